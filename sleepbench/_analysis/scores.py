"""Scores of a model's calls, per minute and per night, as figures of an outcome."""

import math
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.outcome import Outcome
from sleepbench._datasets.dataset import Dataset, Record
from sleepbench.methods._indices import severity
from sleepbench.methods._screening import INCONCLUSIVE, LIKELY, SCREENED_AHI, UNLIKELY, Middle
from sleepbench.validation._agreement.screening import share_of_nights
from sleepbench.validation._binary import outcomes, pooled_score

# HuGCDN gives no AHI, only groups: under 5, or over 25.
_HAS_APNEA = {"C": False, "D": True, "ND": True}


def add_minute_scores(
    outcome: Outcome, key: str, label: str, minutes: pd.DataFrame, threshold: float = 0.5
) -> None:
    """From `apnea`, `p` and `subject`. A minute with no probability counts as called normal."""
    counts = outcomes(minutes["apnea"], minutes["p"] >= threshold)
    for score in ("accuracy", "sensitivity", "specificity"):
        estimate = pooled_score(counts, minutes["subject"], score)
        outcome.add_share(f"{key}_{score}", (f"Per-minute {score}", label), estimate)
        if score == "accuracy":
            add_always_normal(outcome, key, label, counts.assign(subject=minutes["subject"].array))


def add_always_normal(outcome: Outcome, key: str, label: str, counts: pd.DataFrame) -> None:
    """The accuracy to beat, from each row's `subject` and its true and false calls."""
    normal = counts.assign(
        tp=0, fp=0, fn=counts["tp"] + counts["fn"], tn=counts["tn"] + counts["fp"]
    )
    estimate = pooled_score(normal, counts["subject"], "accuracy")
    outcome.add_share(f"{key}_always_normal", ("Accuracy of always saying normal", label), estimate)


def night_scores(records: Dataset, minutes: pd.DataFrame) -> pd.DataFrame:
    """Each night whose side of the cut-off is known, with its mean probability as `score`."""
    scores = minutes.groupby("record")["p"].mean()
    rows = [
        (r.name, f"{records.name}/{r.subject}", records.name, ill, scores.get(r.name, math.nan))
        for r in records.records
        if (ill := _has_apnea(r)) is not None
    ]
    return pd.DataFrame(rows, columns=["record", "subject", "site", "ill", "score"])


def _has_apnea(record: Record) -> bool | None:
    return _HAS_APNEA.get(record.group) if math.isnan(record.ahi) else record.ahi >= SCREENED_AHI


def answers_left_out(nights: pd.DataFrame, narrowest: Middle, by: str) -> pd.DataFrame:
    """Each night's `answer`, by cut-offs that were set without its site or its subject."""
    answers = pd.Series(INCONCLUSIVE, nights.index)
    for name, own in nights.groupby(by):
        others = nights[nights[by] != name]
        answers[own.index] = own["score"].map(
            narrowest.widened(others["score"], others["ill"]).answer
        )
    return nights.assign(answer=answers)


def add_screening(outcome: Outcome, key: str, nights: pd.DataFrame) -> None:
    """How many nights got an answer, and how often it was right."""
    given, right = nights["answer"] != INCONCLUSIVE, _is_right(nights)
    likely, unlikely = nights["answer"] == LIKELY, nights["answer"] == UNLIKELY
    shares = {
        "answered": ("Nights that got an answer", given, np.ones(len(nights), bool)),
        "wrong": ("Answers that were wrong", ~right, given),
        "likely_right": ("“Likely” was right", right, likely),
        "unlikely_right": ("“Unlikely” was right", right, unlikely),
        "sensitivity": ("Nights with apnea that were called likely", likely, nights["ill"]),
        "specificity": ("Nights without it that were called unlikely", unlikely, ~nights["ill"]),
    }
    for name, (label, hit, among) in shares.items():
        hits, subjects = hit[among].to_numpy(), nights["subject"][among].to_numpy()
        label = f"{label} ({hits.sum()} of {hits.size})"
        outcome.add_share(f"{key}_{name}", label, share_of_nights(hits, subjects), digits=0)
    for name, column in ("people", "subject"), ("sites", "site"):
        outcome.add(
            f"{key}_{name}", f"{name.capitalize()} judged", nights[column].nunique(), digits=0
        )


def add_band_right(outcome: Outcome, label: str, nights: pd.DataFrame, index: str) -> None:
    """How often `index` lies in the AHI's band. It may give a severity only from four in five."""
    known = nights.dropna(subset=["ahi"])
    right = (known["ahi"].map(severity) == known[index].map(severity)).to_numpy()
    share = share_of_nights(right, known["subject"].to_numpy())
    outcome.add_share("band_right", f"{label} ({right.sum()} of {right.size})", share, digits=0)


def _is_right(nights: pd.DataFrame) -> pd.Series:
    return nights["answer"] == np.where(nights["ill"], LIKELY, UNLIKELY)


def screening_card(nights: pd.DataFrame, narrowest: Middle, population: str) -> dict[str, Any]:
    """What a shipped model keeps: cut-offs from all nights, and the record of those left out."""
    return {
        "middle": list(narrowest.widened(nights["score"], nights["ill"])),
        "given": nights["answer"].value_counts().to_dict(),
        "right": _is_right(nights).groupby(nights["answer"]).sum().to_dict(),
        "nights": len(nights),
        "people": nights["subject"].nunique(),
        "sites": nights["site"].nunique(),
        "population": population,
    }
