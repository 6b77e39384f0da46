"""The RFR detector and automatic scoring, against the same per-minute labels."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from sleepbench._analysis.scores import add_always_normal
from sleepbench._analysis.settings import Settings
from sleepbench._analysis.sweeps import sweep
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Estimate
from sleepbench._core.outcome import Outcome, noting_warnings, set_published
from sleepbench._core.recording import AIRFLOW, EFFORT, Recording
from sleepbench._core.signal import Signal
from sleepbench._datasets.dataset import Dataset, Record
from sleepbench._datasets.each import map_usable
from sleepbench.methods._breathing.rfr import RfrParams, detect_rfr
from sleepbench.methods._breathing.scorer import Scoring, score_breathing
from sleepbench.methods._indices import Rate, rate, severity
from sleepbench.methods._screening import SCREENED_AHI
from sleepbench.studies._labels import name_method
from sleepbench.studies._one_night import one_night
from sleepbench.validation._binary import pooled_score
from sleepbench.validation._bootstrap import bootstrap_summary
from sleepbench.validation._screening import screening_accuracy
from sleepbench.validation._sweep import APNEA_TYPES, PER_MINUTE, count_outcomes

GRID = {"uf_percent": (35, 40, 45, 50, 55, 60), "nf_s": (5, 6, 8, 10, 12, 14, 18)}
_SCORER_ROLES = (*AIRFLOW, *EFFORT, "spo2")


def airflow_of(recording: Recording) -> Signal:
    return recording.airflow or recording["flow"]


def rfr_events(recording: Recording, params: RfrParams) -> pd.DataFrame:
    return detect_rfr(airflow_of(recording), params).events


def example_airflow(records: Dataset, record: str | None = None) -> Outcome:
    """Read one night of airflow, with its belts and SpO2, to try the methods on.

    Args:
        records: The nights, as from `choose_data` or `sleepbench.open_dataset`.
        record: The record's name. With None, the first usable one.

    Returns:
        An outcome with the recording as `night`, its `scored` events, the time `middle_s` of the
        middle one, and `labels` per minute: 1 for apnea, 0 for normal and −1 for unscored.
    """
    return one_night(records, record, _SCORER_ROLES, lambda night: detect_rfr(airflow_of(night)))


def rfr_sweep(
    records: Dataset,
    settings: Settings,
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Outcome:
    """Score the detector of flow reductions (RFR) at each setting of a grid, per minute.

    Args:
        records: The nights, as from `choose_data` or `sleepbench.open_dataset`.
        settings: The methods' parameters.
        grid: The values to try, by parameter name. With None, forty-two settings.
        jobs: How many records to work on at once.
        scheduler: The address of a Dask scheduler, in place of `jobs`.

    Returns:
        The outcome of `sleepbench.sweep`, whose figures begin with `rfr_`.
    """
    outcome = sweep(
        rfr_events,
        settings.rfr,
        GRID if grid is None else grid,
        records,
        match=PER_MINUTE,
        only=["flow", "pressure"],
        name="RFR",
        jobs=jobs,
        scheduler=scheduler,
        tuned=RfrParams.PRESETS["tuned"],
    )
    name_method(outcome, "Threshold on airflow, per minute")
    set_published(outcome, "rfr_sensitivity", "95.3%, per event")
    set_published(outcome, "rfr_ppv", "94.4%, per event")
    return outcome


@noting_warnings
def scorer_accuracy(records: Dataset, settings: Settings) -> Outcome:
    """Judge automatic scoring's minutes against the labels, and its index against each AHI.

    Args:
        records: The nights, as from `choose_data` or `sleepbench.open_dataset`.
        settings: The methods' parameters.

    Returns:
        An outcome with the tables `nights` and `rejected`, `scorer_accuracy` and
        `scorer_ahi_error`; and for an AHI of 15 or more, `scorer_night_sensitivity` and
        `scorer_night_specificity`, each where a night on its side of 15 is present.
    """
    records, measured = map_usable(partial(_score, settings), records, "Automatic scoring")
    rows, rejected = zip(*measured, strict=True)
    nights = pd.DataFrame(rows)
    reasons = (
        pd.concat(rejected).value_counts().rename_axis("Reason").reset_index(name="Candidates")
    )
    outcome = Outcome(
        records.origin(),
        {
            "nights": _for_reading(nights, settings),
            "rejected": reasons,
            "slowest_fs": nights["fs"].min(),
        },
    )
    for score, name in (("accuracy", "accuracy"), ("sensitivity", "sensitivity"), ("ppv", "PPV")):
        estimate = pooled_score(nights, nights["subject"], score)
        outcome.add_share(f"scorer_{score}", f"Per-minute {name}", estimate)
    add_always_normal(outcome, "scorer", "per minute", nights)
    error = bootstrap_summary((nights["index"] - nights["ahi"]).abs(), nights["subject"])
    outcome.add("scorer_ahi_error", "Mean absolute error of the AHI", error, "per hour", 1)
    _add_screening(outcome, nights.dropna(subset=["ahi", "index"]))
    name_method(outcome, "Automatic scoring")
    return outcome


def _add_screening(outcome: Outcome, nights: pd.DataFrame) -> None:
    if nights.empty:
        return
    result = screening_accuracy(
        nights["ahi"], nights["index"], nights["subject"], cut_off=SCREENED_AHI
    )
    for score, side in (("sensitivity", "positive"), ("specificity", "negative")):
        calls = result.confusion.loc[side]
        if total := calls.sum():
            outcome.add_share(
                f"scorer_night_{score}",
                f"Per-person {score} for an AHI of {SCREENED_AHI:g} or more "
                f"({calls[side]} of {total} nights)",
                Estimate(getattr(result, score), *getattr(result, f"{score}_ci")),
                digits=0,
            )


def score_record(settings: Settings, record: Record) -> tuple[Recording, Scoring, Rate]:
    """The night, our scoring of it, and our index."""
    night = record.read(_SCORER_ROLES)
    scoring = score_breathing(night, settings.scorer, settings.desaturation)
    index = rate(scoring.events, scoring.usable, night.hypnogram)
    if not index.hours:
        raise InputError(f"it has no usable airflow during {index.denominator}")
    for note in scoring.notes:
        warn(note)
    return night, scoring, index


def _score(settings: Settings, record: Record) -> tuple[dict[str, Any], pd.Series]:
    night, scoring, index = score_record(settings, record)
    row = {"record": record.name, "subject": record.subject, "ahi": record.ahi}
    row |= {"index": index.per_hour, "fs": airflow_of(night).fs, **index._asdict()}
    return row | count_outcomes(night, scoring.events, APNEA_TYPES, PER_MINUTE), scoring.rejected[
        "reason"
    ]


def _for_reading(nights: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    def band(per_hour: float) -> str:
        return severity(per_hour, settings.scorer.age) or ""

    return pd.DataFrame(
        {
            "Record": nights["record"],
            "Reference AHI": nights["ahi"],
            "Reference severity": nights["ahi"].map(band),
            "Automatic index": nights["index"],
            "Automatic severity": nights["index"].map(band),
            "Divided by": nights["hours"].map("{:.1f} h of ".format) + nights["denominator"],
        }
    )
