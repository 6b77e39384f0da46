"""An oximeter's root-mean-square difference, Arms (ISO 80601-2-61)."""

from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.evidence import Estimate
from sleepbench.validation._agreement.pairs import Pairs
from sleepbench.validation._bootstrap import MIN_SUBJECTS, jackknife

BANDS = ((70, 100), (70, 80), (80, 90), (90, 100))


def arms(pairs: Pairs, rows: np.ndarray | slice = slice(None)) -> Estimate:
    """Its interval leaves out each subject, or each block of a time series, in turn."""
    squares, groups = pairs.difference[rows] ** 2, pd.factorize(pairs.groups[rows])[0]
    if not squares.size:
        return Estimate(np.nan)
    value = float(np.sqrt(squares.mean()))
    if groups.max() + 1 < MIN_SUBJECTS or not value:
        return Estimate(value)
    (log_value,) = jackknife(groups, lambda kept: np.log(squares[kept].mean()) / 2)
    return Estimate(value, *log_value.estimate(np.exp)[1:])


def arms_by_band(pairs: Pairs) -> list[dict[str, Any]]:
    """By the reference's value. A band holds its lower end, and 100 counts in the last."""
    percent = pairs.reference * (100 if pairs.reference.max() <= 1 else 1)
    percent = percent.round(6)
    bands = []
    for low, high in BANDS:
        rows = (percent >= low) & ((percent < high) | (percent == 100) & (high == 100))
        estimate = arms(pairs, rows)
        bands.append(
            {
                "from": low,
                "to": high,
                "n": int(rows.sum()),
                "subjects": pd.unique(pairs.subjects[rows]).size,
                "bias": float(pairs.difference[rows].mean()) if rows.any() else np.nan,
                "arms": estimate.value,
                "arms_ci": estimate[1:],
            }
        )
    return bands
