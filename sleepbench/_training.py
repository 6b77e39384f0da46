"""Rebuilds the shipped models, each with a card that records its data and its scores."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from sleepbench._analysis.labelled import apnea_nights, minute_table
from sleepbench._analysis.scores import screening_card
from sleepbench._analysis.settings import Settings
from sleepbench._analysis.sites import SITES, open_site, read_sites
from sleepbench._core.errors import InputError
from sleepbench._core.outcome import Outcome
from sleepbench._datasets.dataset import Dataset, Folder, eight_nights, how_to_get, open_dataset
from sleepbench._io.output import plain
from sleepbench.methods._ecg import apnea_minutes
from sleepbench.methods._ecg.apnea_minutes import AhiScale
from sleepbench.methods._learning import Model, fit
from sleepbench.methods._oximetry import minutes as spo2_minutes
from sleepbench.methods._screening import NARROWEST
from sleepbench.methods._staging import stager
from sleepbench.studies.edr_apnea import across_hospitals
from sleepbench.studies.edr_apnea._classifier import learning_set, reference_ahi
from sleepbench.studies.hypnogram_comparison._from_heart import (
    from_the_heart,
    heart_nights,
    staged_sets,
)
from sleepbench.studies.oximetry_screening import other_laboratories, three_answers
from sleepbench.studies.oximetry_screening._cohort import cohort

_HEART_PEOPLE = "adults in sleep laboratories, few of them with mild apnea"
_SPO2_PEOPLE = "adults who were either healthy or clearly ill, with almost no mild cases"


def _required(records: Dataset, data_dir: Folder) -> Dataset:
    if records.n_subjects < 5:
        raise InputError(
            f"training needs {records.name}. {how_to_get(records.name, data_dir, waveforms=True)}"
        )
    return records


def _with_card(model: Model, *outcomes: Outcome, **more: Any) -> Model:
    scores = {key: m.value for outcome in outcomes for key, m in outcome.metrics.items()}
    origin = outcomes[0].origin
    data = {"data": origin.source, "evidence": origin.evidence, "fingerprint": origin.fingerprint}
    return replace(model, card=plain(model.card | data | {"scores": scores} | more))


def _apnea_ecg(data_dir: Folder) -> Model:
    settings = Settings()
    for name in SITES:
        _required(open_site(name, data_dir), data_dir)
    sites = read_sites(data_dir, settings.beats)
    model = fit([night for site in sites.values() for night in site.nights], apnea_minutes.RECIPE)
    records, nights = sites["apnea-ecg"]
    minutes = minute_table(nights, [model.predict(night.features) for night in nights])
    outcome = across_hospitals(data_dir, settings)
    return _with_card(
        model,
        outcome,
        *outcome["hospitals"],
        ahi_factor=AhiScale.fit(minutes, reference_ahi(records)).factor,
        screening=screening_card(outcome["nights"], NARROWEST["apnea_ecg"], _HEART_PEOPLE),
    )


def _apnea_ecg_challenge(data_dir: Folder) -> Model:
    settings, records = Settings(), _required(open_site("apnea-ecg", data_dir), data_dir)
    _, nights = apnea_nights(records, settings.beats, features=apnea_minutes.challenge_features)
    outcome = learning_set(data_dir, settings)
    model = fit(nights, apnea_minutes.CHALLENGE_RECIPE)
    return _with_card(model, outcome, ahi_factor=outcome["ahi_factor"])


def _stages(data_dir: Folder) -> Model:
    for name in "slpdb", "ucddb":
        _required(open_site(name, data_dir), data_dir)
    _, nights = heart_nights(staged_sets(data_dir), Settings())
    model = fit([heart.night for heart in nights], stager.RECIPE)
    return _with_card(model, from_the_heart(data_dir, Settings())["model"])


def _apnea_spo2(data_dir: Folder) -> Model:
    _required(open_dataset("hugcdn2014-oxi", data_dir).with_signals(), data_dir)
    _required(eight_nights(data_dir), data_dir)
    outcome = cohort(data_dir, Settings())
    # The nights of other laboratories are judged by the SpO2 model that is shipped now.
    answers = three_answers(outcome, other_laboratories(data_dir, Settings()))
    screening = screening_card(answers["nights"], NARROWEST["apnea_spo2"], _SPO2_PEOPLE)
    model = fit(outcome["features"], spo2_minutes.RECIPE)
    return _with_card(model, outcome, answers, screening=screening)


TRAINERS: Mapping[str, Callable[[Folder], Model]] = {
    "apnea_ecg": _apnea_ecg,
    "apnea_ecg_challenge": _apnea_ecg_challenge,
    "apnea_spo2": _apnea_spo2,
    "stages": _stages,
}
