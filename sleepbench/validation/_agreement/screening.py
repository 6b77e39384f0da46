"""Whether the device's index puts each night on the same side of a clinical cut-off."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.errors import InputError, unknown_name, warn
from sleepbench._core.evidence import Estimate
from sleepbench.methods._indices import CUT_OFFS, SEVERITIES, severity
from sleepbench.validation._agreement.pairs import complete_rows
from sleepbench.validation._binary import confusion


def _nights(
    reference: ArrayLike, device: ArrayLike, subjects: ArrayLike | None = None
) -> tuple[Floats, Floats, np.ndarray]:
    x, y, who, dropped = complete_rows(reference, device, subjects)
    if not x.size:
        raise InputError("no night has an index from both the reference and the device")
    if dropped:
        warn(f"{dropped} of {x.size + dropped} nights have a missing value and are left out")
    return x, y, who


def severity_table(
    reference_ahi: ArrayLike, device_ahi: ArrayLike, age: str = "adult"
) -> pd.DataFrame:
    """Counts of nights, with the reference's classes down and the device's across."""
    if age not in CUT_OFFS:
        raise unknown_name("age", age, CUT_OFFS)
    reference, device = (
        np.array([severity(value, age) for value in column])
        for column in _nights(reference_ahi, device_ahi)[:2]
    )
    return confusion(reference, device, list(SEVERITIES))


def cut_off_table(
    reference_ahi: ArrayLike,
    device_ahi: ArrayLike,
    cut_offs: Iterable[float],
    subjects: ArrayLike | None = None,
) -> pd.DataFrame:
    """A night at or above a cut-off is positive. Shares are fractions, with Wilson's intervals."""
    reference, device, who = _nights(reference_ahi, device_ahi, subjects)
    rows = []
    for cut_off in cut_offs:
        ill = reference >= cut_off
        flagged = device >= cut_off
        right = ill == flagged
        sensitivity, specificity = (
            share_of_nights(right[ill], who[ill]),
            share_of_nights(right[~ill], who[~ill]),
        )
        rows.append(
            {
                "cut_off": cut_off,
                "positives": int(ill.sum()),
                "negatives": int((~ill).sum()),
                "sensitivity": sensitivity,
                "specificity": specificity,
                "accuracy": share_of_nights(right, who),
                "ppv": share_of_nights(right[flagged], who[flagged]),
                "npv": share_of_nights(right[~flagged], who[~flagged]),
                "lr_positive": _ratio(sensitivity, _complement(specificity)),
                "lr_negative": _ratio(_complement(sensitivity), specificity),
            }
        )
    return pd.DataFrame(rows)


def share_of_nights(right: Mask, subjects: np.ndarray) -> Estimate:
    """On the number of independent nights that these are worth (Rao and Scott, 1992)."""
    from statsmodels.stats.proportion import proportion_confint

    if not right.size:
        return Estimate(np.nan)
    codes, share = pd.factorize(subjects)[0], float(right.mean())
    sizes = np.bincount(codes)
    worth = right.size**2 / (sizes @ sizes)  # If each subject's nights were copies.
    if 0 < share < 1 and sizes.size > 1:
        scatter = np.sum(np.bincount(codes, right - share) ** 2) * sizes.size / (sizes.size - 1)
        worth = np.clip(
            share * (1 - share) * right.size**2 / max(scatter, 1e-12), worth, right.size
        )
    low, high = proportion_confint(share * worth, worth, method="wilson")
    return Estimate(share, min(float(low), share), max(float(high), share))


def _complement(share: Estimate) -> Estimate:
    return Estimate(1 - share.value, 1 - share.high, 1 - share.low)


def _ratio(top: Estimate, bottom: Estimate) -> Estimate:
    """The two intervals, joined on the log scale (Zou and Donner, 2008)."""
    if np.isnan(top.value) or not bottom.value > 0:
        return Estimate(np.nan)
    if not top.value:
        return Estimate(0.0, 0.0, top.high / bottom.low)
    down = np.hypot(np.log(top.value / top.low), np.log(bottom.high / bottom.value))
    up = np.hypot(np.log(top.high / top.value), np.log(bottom.value / bottom.low))
    return Estimate(1.0, float(np.exp(-down)), float(np.exp(up))).times(top.value / bottom.value)
