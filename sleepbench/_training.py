"""Rebuilds the shipped models, each with a card that records its data and its scores."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any

from sleepbench._analysis.labelled import apnea_nights, minute_table
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError
from sleepbench._core.outcome import Outcome
from sleepbench._datasets.dataset import Dataset, Folder, eight_nights, open_dataset
from sleepbench._io.output import plain
from sleepbench.methods._ecg import apnea_minutes
from sleepbench.methods._ecg.apnea_minutes import AhiScale
from sleepbench.methods._learning import Model, fit
from sleepbench.methods._oximetry import minutes as spo2_minutes
from sleepbench.methods._staging import stager
from sleepbench.studies.edr_apnea._classifier import learning_set, score_minutes
from sleepbench.studies.hypnogram_comparison._from_heart import (
    from_the_heart,
    heart_nights,
    staged_sets,
)
from sleepbench.studies.oximetry_screening._cohort import cohort, spo2_night
from sleepbench.studies.oximetry_screening._elsewhere import other_sets
from sleepbench.studies.oximetry_screening._indices import odi


def _required(records: Dataset) -> Dataset:
    if records.n_subjects < 5:
        raise InputError(
            f"training needs {records.name}; run: sleepbench data fetch --waveforms {records.name}"
        )
    return records


def _with_card(model: Model, *outcomes: Outcome, **more: Any) -> Model:
    scores = {key: m.value for outcome in outcomes for key, m in outcome.metrics.items()}
    origin = outcomes[0].origin
    data = {"data": origin.source, "evidence": origin.evidence, "fingerprint": origin.fingerprint}
    return replace(model, card=plain(model.card | data | {"scores": scores} | more))


def _apnea_ecg(data_dir: Folder) -> Model:
    settings = Settings()
    records = _required(open_dataset("apnea-ecg", data_dir).group("learning"))
    model = fit(apnea_nights(records, settings.beats)[1], apnea_minutes.RECIPE)
    outcomes = [learning_set(data_dir, settings)]
    scale = AhiScale(outcomes[0]["ahi_factor"])
    # Scored once the model is fixed, so that reports can quote its error at another hospital.
    if others := open_dataset("ucddb", data_dir).with_signals():
        others, nights = apnea_nights(others, settings.beats)
        minutes = minute_table(nights, [model.predict(night.features) for night in nights])
        outcomes.append(score_minutes("ucddb", "ucddb", minutes, others, others.origin(), scale))
    return _with_card(model, *outcomes, ahi_factor=scale.factor)


def _stages(data_dir: Folder) -> Model:
    _required(open_dataset("slpdb", data_dir))
    _required(open_dataset("ucddb", data_dir).with_signals())
    _, nights = heart_nights(staged_sets(data_dir), Settings())
    model = fit([heart.night for heart in nights], stager.RECIPE)
    return _with_card(model, from_the_heart(data_dir, Settings())["model"])


def _apnea_spo2(data_dir: Folder) -> Model:
    settings = Settings()
    records = _required(open_dataset("hugcdn2014-oxi", data_dir).with_signals())
    model = fit(
        [spo2_night(record, record.read(["spo2"])) for record in records.records],
        spo2_minutes.RECIPE,
    )
    # The night report quotes the ODI's error, which rests on other laboratories' nights.
    _required(eight_nights(data_dir))
    others = [record for records in other_sets(data_dir) for record in records.records]
    errors = [abs(odi(r.read(["spo2"])["spo2"], settings.desaturation) - r.ahi) for r in others]
    return _with_card(
        model, cohort(data_dir, settings), odi3_ahi_error=fmean(errors), odi3_nights=len(errors)
    )


TRAINERS: Mapping[str, Callable[[Folder], Model]] = {
    "apnea_ecg": _apnea_ecg,
    "apnea_spo2": _apnea_spo2,
    "stages": _stages,
}
