"""Agreement of paired measurements."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sleepbench._core.errors import collect_warnings, warn
from sleepbench._core.evidence import Evidence, Origin
from sleepbench._core.outcome import Outcome
from sleepbench.validation._agreement import AgreementParams, association, bland_altman
from sleepbench.validation._agreement.pairs import IS_CONSTANT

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
) -> Outcome:
    """Bland-Altman and its companions. Figures are `KEY_bias` and so on."""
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
    finding = result.sentence(unit)
    if origin.evidence == Evidence.SIMULATED:
        finding = f"In simulated data, {finding[0].lower()}{finding[1:]}"
    summary = {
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
    }
    for statistic, estimate in related.items():
        summary |= {statistic: estimate.value, f"{statistic}_ci": estimate[1:]}
    parts = {"key": key, "name": name, "unit": unit, "result": result, "summary": summary}
    outcome = Outcome(origin, parts | {"finding": finding, "acceptable": params.acceptable})
    # About three figures of the SD.
    digits = int(np.clip(2 - math.floor(math.log10(result.sd or 1)), 0, 8))
    outcome.add(f"{key}_bias", f"{name}: bias", result.bias, unit, digits)
    outcome.add(f"{key}_sd", f"{name}: SD of the differences", result.sd, unit, digits)
    plain = "" if result.kind == "plain" else ", if it were constant"
    outcome.add(f"{key}_lower", f"{name}: lower limit{plain}", result.lower, unit, digits)
    outcome.add(f"{key}_upper", f"{name}: upper limit{plain}", result.upper, unit, digits)
    for statistic, estimate in related.items():
        outcome.add(
            f"{key}_{statistic}",
            f"{name}: {_ASSOCIATIONS[statistic]}",
            estimate,
            digits=4 if statistic == "pearson" else 3,
        )
    return outcome
