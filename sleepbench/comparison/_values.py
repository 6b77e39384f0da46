"""Agreement of paired measurements."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sleepbench._core.errors import collect_warnings, warn
from sleepbench._core.evidence import Evidence, Origin
from sleepbench._core.outcome import Outcome
from sleepbench._io.roles import fold
from sleepbench.validation._agreement import AgreementParams, BlandAltman, association, bland_altman
from sleepbench.validation._agreement.arms import arms, arms_by_band
from sleepbench.validation._agreement.pairs import IS_CONSTANT, make_pairs

_SPO2 = re.compile(r"s[pa] ?o ?2|\bso2|\b(o2 ?|oxygen )sat|\bsaturation|\bosat")
_NOT_A_LEVEL = re.compile(r"\b(below|under|odi\d?|t\d\d|ct\d\d|index|coverage)\b")
_IF_PLAIN = {"plain": "", "percentile": ", if differences were normal"}
_ASSOCIATIONS = {
    "pearson": "Pearson's r",
    "spearman": "Spearman's rho",
    "concordance": "Lin's concordance",
    "icc": "ICC(2,1)",
    "deming_slope": "Deming slope",
    "deming_intercept": "Deming intercept",
    "passing_bablok_slope": "Passing-Bablok slope",
    "passing_bablok_intercept": "Passing-Bablok intercept",
    "paired_t_p": "p of the paired t-test",
}


def agreement(
    key: str,
    name: str,
    origin: Origin,
    reference: ArrayLike,
    device: ArrayLike,
    params: AgreementParams,
    *,
    subjects: ArrayLike | None = None,
    unit: str = "",
    with_association: bool = True,
    is_spo2: bool | None = None,
    device_name: str = "Device",
) -> Outcome:
    """Bland-Altman and its companions. Figures are `KEY_bias` and so on.

    SpO2 also gets Arms. Unless `is_spo2` says, it is recognised by the key, name or unit.
    `device_name` is what the finding and the chart call the device.
    """
    with collect_warnings() as messages:
        result = bland_altman(reference, device, subjects, params)
        related = (
            association(reference, device, subjects, params.serial) if with_association else {}
        )
    for message in messages:
        # A report may compare a dozen measures, of which only one is constant.
        warn(f"{name}: {message}" if IS_CONSTANT in message else message)
    if result.dropped:
        warn(f"{name}: {result.dropped} rows with a missing value are left out; {result.n} remain")
    finding = result.sentence(unit).replace("The device", f"The {device_name.lower()}", 1)
    if origin.evidence == Evidence.SIMULATED:
        finding = f"In simulated data, {finding[0].lower()}{finding[1:]}"
    summary: dict[str, Any] = {
        "bias": result.bias.value,
        "sd": result.sd,
        "loa": [result.lower.value, result.upper.value],
        "bias_ci": result.bias[1:],
        "loa_ci": [result.lower[1:], result.upper[1:]],
        "n": result.n,
        "subjects": result.n_subjects,
        "dropped": result.dropped,
        "design": result.design,
        "limits_used": {"kind": result.kind, "reason": result.reason, **result.details},
        "checks": result.checks.to_dict("records"),
        "within_acceptable": result.within_acceptable,
        "finding": finding,
        "percentile_limits": [limit.value for limit in result.percentiles] or None,
        "percentile_limits_ci": [limit[1:] for limit in result.percentiles] or None,
    }
    for side in ("reference", "device"):
        values = result.pairs[side]
        summary |= {f"{side}_mean": float(values.mean()), f"{side}_sd": float(values.std())}
    for statistic, estimate in related.items():
        summary |= {statistic: estimate.value, f"{statistic}_ci": estimate[1:]}
    parts = {"key": key, "name": name, "unit": unit, "result": result, "summary": summary}
    parts["device_name"] = device_name
    outcome = Outcome(origin, parts | {"finding": finding, "acceptable": params.acceptable})
    # About three figures of the SD.
    digits = int(np.clip(2 - math.floor(math.log10(result.sd or 1)), 0, 8))
    bias = "bias, which scaling sets to zero" if unit == "SD" else "bias"
    outcome.add(f"{key}_bias", f"{name}: {bias}", result.bias, unit, digits)
    outcome.add(f"{key}_sd", f"{name}: SD of the differences", result.sd, unit, digits)
    plain = _IF_PLAIN.get(result.kind, ", if it were constant")
    outcome.add(f"{key}_lower", f"{name}: lower limit{plain}", result.lower, unit, digits)
    outcome.add(f"{key}_upper", f"{name}: upper limit{plain}", result.upper, unit, digits)
    for side, limit in zip(("lower", "upper"), result.percentiles, strict=False):
        label = f"{name}: {side} percentile limit"
        outcome.add(f"{key}_percentile_{side}", label, limit, unit, digits)
    if _holds_spo2(f"{key} {name} {unit}", result) if is_spo2 is None else is_spo2:
        with collect_warnings():  # They were given above.
            pairs = make_pairs(reference, device, subjects, params.serial)
        overall = arms(pairs)
        summary |= {"arms": overall.value, "arms_ci": overall[1:]}
        summary["arms_by_range"] = arms_by_band(pairs)
        outcome.add(f"{key}_arms", f"{name}: Arms", overall, unit, digits)
    for statistic, estimate in related.items():
        outcome.add(
            f"{key}_{statistic}",
            f"{name}: {_ASSOCIATIONS[statistic]}",
            estimate,
            digits=4 if statistic == "pearson" else 3,
        )
    return outcome


def _holds_spo2(words: str, result: BlandAltman) -> bool:
    """A unit of % is not enough, as sleep efficiency has it too."""
    usual, words = result.pairs["reference"].median(), fold(words)
    is_named = _SPO2.search(words) and not _NOT_A_LEVEL.search(words)
    return bool(is_named and (50 <= usual <= 100 or 0.5 <= usual <= 1))
