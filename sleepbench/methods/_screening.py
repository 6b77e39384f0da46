"""Three answers to "is the AHI 15 or more?", from a night without airflow.

Each model's card holds two cut-offs on the night's mean probability of apnea, and how its answers
fared on people whom neither the model nor the cut-offs had seen.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench.methods._learning import shipped

LIKELY, UNLIKELY, INCONCLUSIVE = "likely", "unlikely", "inconclusive"
SCREENED_AHI = 15
_TAIL = 0.025  # of the nights on the wrong side, which a cut-off may pass


class Middle(NamedTuple):
    """The mean probabilities of apnea between which a night is inconclusive."""

    low: float
    high: float

    def answer(self, score: float) -> str:
        return UNLIKELY if score < self.low else LIKELY if score >= self.high else INCONCLUSIVE

    def widened(self, scores: pd.Series, ill: pd.Series) -> "Middle":
        """So far that it takes in nearly all of these nights that it would get wrong."""
        low, high = scores[ill].quantile(_TAIL), scores[~ill].quantile(1 - _TAIL)
        return Middle(float(np.fmin(self.low, low)), float(np.fmax(self.high, high)))


# The data has few mild cases, and alone would give too narrow a middle. An AHI of 15 takes up about
# a fifth of a night's minutes, so the middle always reaches well to either side of that (ours).
NARROWEST = {"apnea_ecg": Middle(0.12, 0.35), "apnea_spo2": Middle(0.10, 0.30)}


@dataclass(frozen=True)
class Screening:
    """An answer, with its record on real nights that were left out of training.

    Of `nights` nights of `people` people at `sites` hospitals, `given` got this answer, and it was
    `right` on that many. `population` says who they were.
    """

    answer: str
    right: int
    given: int
    nights: int
    people: int
    sites: int
    population: str


def screen(model: str, probability: Floats) -> Screening:
    """The answer of "apnea_ecg" or "apnea_spo2" from its probability for each minute."""
    record, usable = shipped(model).card["screening"], probability[~np.isnan(probability)]
    answer = Middle(*record["middle"]).answer(usable.mean() if usable.size else np.nan)
    counts = (record[kind].get(answer, 0) for kind in ("right", "given"))
    return Screening(
        answer,
        next(counts),
        next(counts),
        record["nights"],
        record["people"],
        record["sites"],
        record["population"],
    )
