"""The index's answer: one row per sensor, from the figures of a run."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from sleepbench._core.evidence import Evidence, count_text
from sleepbench.report._baseline import Figure, Results

Figures = Mapping[str, Figure]

# What "good enough" means here. The index states these limits, which are ours.
LIMITS = {"people": 20, "wrong_percent": 10, "right_percent": 80, "kappa": 0.76}


class Sensor(NamedTuple):
    name: str
    tested: str
    experiment: str
    key: str  # of the figure whose evidence, people and sites are the row's
    result: str  # with figures' keys in braces
    verdict: Callable[[Figures], str]
    per_person: str = ""  # how the keys of sensitivity and specificity begin


def _at_least(figure: Figure, part: str, limit: float) -> bool:
    return figure[part] is not None and figure[part] >= limit


def _three_answers(figures: Figures) -> str:
    wrong = figures["screening_wrong"]
    if wrong["value"] is None or wrong["value"] > LIMITS["wrong_percent"]:
        return "Not good enough"
    sure = wrong["high"] is not None and wrong["high"] <= LIMITS["wrong_percent"]
    return f"{'Can' if sure else 'Can probably'} screen clear cases; mild ones hardly tested"


def _per_person(figures: Figures) -> str:
    scores = [figures[f"scorer_night_{score}"] for score in ("sensitivity", "specificity")]
    for part, verdict in ("low", "Good enough in these people"), ("value", "Probably good enough"):
        if all(_at_least(score, part, LIMITS["right_percent"]) for score in scores):
            return verdict
    return "Not good enough"


def _like_scorers(key: str) -> Callable[[Figures], str]:
    def verdict(figures: Figures) -> str:
        if _at_least(figures[key], "value", LIMITS["kappa"]):
            return "Stages about as well as a human scorer"
        return "Not good enough for stages"

    return verdict


def _not_for_apnea(_: Figures) -> str:
    return "Not tested as a screen for apnea"


_ANSWERS = "Answers {screening_answered} of nights, {screening_wrong} of them wrongly"
SENSORS = (
    Sensor(
        "Oximeter",
        "AHI of 15 or more, from SpO2 alone",
        "oximetry_screening",
        "screening_wrong",
        _ANSWERS,
        _three_answers,
        "screening",
    ),
    Sensor(
        "ECG",
        "AHI of 15 or more, from heartbeats, at hospitals left out",
        "edr_apnea",
        "screening_wrong",
        _ANSWERS,
        _three_answers,
        "screening",
    ),
    Sensor(
        "Airflow with SpO2",
        "Automatic scoring, on nights used in development",
        "dap_roc",
        "scorer_ahi_error",
        "AHI off by {scorer_ahi_error}",
        _per_person,
        "scorer_night",
    ),
    Sensor(
        "EEG headband",
        "Sleep stages",
        "hypnogram_comparison",
        "headband_kappa",
        "Kappa {headband_kappa}",
        _like_scorers("headband_kappa"),
    ),
    Sensor(
        "ECG",
        "Sleep stages, at another hospital",
        "hypnogram_comparison",
        "heart_sites_kappa",
        "Kappa {heart_sites_kappa}",
        _like_scorers("heart_sites_kappa"),
    ),
    Sensor(
        "Finger pulse wave",
        "Pulse rate, in intensive care",
        "portable_vs_psg",
        "ppg_pulse_sd",
        "Differs from the ECG's with an SD of {ppg_pulse_sd}",
        _not_for_apnea,
    ),
    Sensor(
        "Chest accelerometer",
        "Breathing effort, against a belt",
        "portable_vs_psg",
        "effort_pca",
        "r² of {effort_pca}, from only {effort_minutes}",
        _not_for_apnea,
    ),
)


def sensor_rows(results: Results) -> Iterator[dict[str, Any]]:
    """A sensor whose experiment did not run has no row; one that it could not test says so."""
    for sensor in (sensor for sensor in SENSORS if sensor.experiment in results):
        figures = results[sensor.experiment]["figures"]
        row = sensor._asdict() | {"evidence": "", "who": "", "result": "", "scores": []}
        evidence = figures.get(sensor.key, {}).get("evidence")
        if evidence in (None, Evidence.SIMULATED):
            yield row | {"verdict": "Not tested: no real data in this run"}
            continue
        try:
            yield row | _judged(sensor, figures) | {"evidence": evidence}
        except KeyError:  # too few kinds of night, or results kept from an earlier release
            yield row | {"verdict": "Not judged: the run lacks the figures"}


def _judged(sensor: Sensor, figures: Figures) -> dict[str, Any]:
    # The screening figures also rest on nights that only trained a model.
    people, sites = (
        round(figures[own]["value"])
        if (own := f"{sensor.per_person}_{count}") in figures
        else figures[sensor.key][count]
        for count in ("people", "sites")
    )
    scores = ("sensitivity", "specificity") if sensor.per_person else ()
    return {
        "who": f"{count_text(people, 'person')}, {count_text(sites, 'site')}",
        "result": sensor.result.format_map({key: f["text"] for key, f in figures.items()}),
        "scores": [figures[f"{sensor.per_person}_{score}"] for score in scores],
        "verdict": sensor.verdict(figures)
        if people >= LIMITS["people"]
        else "Too few people to say",
    }
