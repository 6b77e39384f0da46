"""The main index of a night, its screening answer, and whether a severity can be given."""

import math
from dataclasses import asdict

from sleepbench._analysis.result import Analysis, caution, doubts
from sleepbench.methods._indices import MIN_HOURS, SHORT_HOURS, severity
from sleepbench.methods._screening import (
    INCONCLUSIVE,
    LIKELY,
    SCREENED_AHI,
    UNLIKELY,
    Screening,
    screen,
)

# What stands for the AHI, from the best measure that a recording allows to the weakest.
MEASURED_FROM = {"ahi": "airflow", "odi3": "SpO2 alone", "ahi_estimate_ecg": "heartbeats alone"}
# Each value of `quality`, and what it means for the reading.
QUALITIES = {
    "good": f"{SHORT_HOURS:g} h or more of usable signal",
    "short": f"under {SHORT_HOURS:g} h of usable signal, too little to rule apnea out",
    "too short": f"under {MIN_HOURS:g} h of usable signal",
    "no oximetry": "without SpO2, hypopneas go uncounted, so the index is a minimum",
    "frozen oximetry": "the oximeter seems to have frozen",
    "contradicted": "the night's measures contradict each other",
    "irregular rhythm": "the heart's rhythm was irregular for much of the time",
    "time in bed unknown": "the time in bed is not known",
    "adults only": "the models were trained on adults only",
}
_HEART = "ahi_estimate_ecg"
_RECORD = ("right", "given", "nights", "people", "sites", "population")
_MIN_OXIMETRY = 0.8  # of the time with airflow
# Two indices contradict each other if their bands differ, and by this factor and this many an hour.
_APART_FACTOR, _APART_PER_HOUR = 2.0, {"adult": 10.0, "child": 5.0}


def main_index(analysis: Analysis) -> bool:
    """The best index with enough usable time, else the best that has a value at all."""
    summary = analysis.summary
    summary |= dict.fromkeys(
        ["screening", *(f"screening_{name}" for name in ("source", "reason", *_RECORD))]
    )
    present = [key for key in MEASURED_FROM if key in summary]
    if not present:
        return False
    key = max(
        present, key=lambda k: (summary[f"{k}_hours"] >= MIN_HOURS, math.isfinite(summary[k]))
    )
    summary |= {
        "main_index": key,
        "severity": None,
        "severity_bands": analysis.settings.scorer.age,
        "screening": INCONCLUSIVE,
        "screening_source": MEASURED_FROM[key],
    }
    if (hours := summary[f"{key}_hours"]) < SHORT_HOURS and not _is_withheld(analysis, key):
        text = f"only {hours:.1f} h of {summary[f'{key}_denominator']} had a usable signal"
        caution(analysis, text, {key: "too short"} if hours < MIN_HOURS else None)
    if analysis.settings.scorer.age == "child" and (key != "ahi" or len(analysis.minutes)):
        text = "the models were trained on adults only: they give no answer for a child, and their "
        text += "estimates are untested"
        caution(analysis, text, dict.fromkeys(("odi3", _HEART), "adults only"))
    (_from_airflow if key == "ahi" else _from_model)(analysis, key)
    summary["quality"] = _quality(analysis, key)
    if summary["screening"] == INCONCLUSIVE and not summary["screening_reason"]:
        summary["screening_reason"] = QUALITIES[summary["quality"]]
    return False


def _is_withheld(analysis: Analysis, key: str) -> bool:
    return key in doubts(analysis) and math.isnan(analysis.summary[key])


def _quality(analysis: Analysis, key: str) -> str:
    hours = analysis.summary[f"{key}_hours"]
    if hours < MIN_HOURS and not _is_withheld(analysis, key):
        return "too short"
    return doubts(analysis).get(key, "good" if hours >= SHORT_HOURS else "short")


def _from_airflow(analysis: Analysis, key: str) -> None:
    """A doubted index can still show apnea, but never rules it out."""
    summary = analysis.summary
    if _quality(analysis, key) == "too short":
        return
    band = severity(summary[key], analysis.settings.scorer.age)
    if summary.get("odi3_hours", 0) < _MIN_OXIMETRY * summary["ahi_hours"]:
        text = (
            "SpO2 is absent or often invalid, so hypopneas go uncounted and the index is a minimum"
        )
        caution(analysis, text, {key: "no oximetry"})
    if (odi := _contradicting_odi(analysis)) is not None and odi > summary[key]:
        band = None
    if summary[key] >= SCREENED_AHI:
        summary["screening"] = LIKELY
    elif analysis.settings.scorer.age == "child" and band != "normal":
        summary["screening_reason"] = f"a child can have apnea at an AHI under {SCREENED_AHI}"
    elif _quality(analysis, key) == "good":
        summary["screening"] = UNLIKELY
    summary["severity"] = None if key in doubts(analysis) and band == "normal" else band


def _contradicting_odi(analysis: Analysis) -> float | None:
    """The ODI of the hypopnea rule's own depth, if it is far from the airflow's index."""
    summary, scorer = analysis.summary, analysis.settings.scorer
    key = f"odi{scorer.hypopnea_points:.0f}"
    if summary.get(f"{key}_hours", 0) < MIN_HOURS or "odi3" in doubts(analysis):
        return None
    low, high = sorted([summary["ahi"], summary[key]])
    apart = high >= max(_APART_FACTOR * low, low + _APART_PER_HOUR[scorer.age])
    if not apart or severity(low, scorer.age) == severity(high, scorer.age):
        return None
    cause = (
        "the airflow sensor may have missed events, or SpO2 fell for another reason"
        if summary[key] > summary["ahi"]
        else "many events came without a fall in SpO2, or the airflow sensor was loose"
    )
    caution(
        analysis,
        f"the {summary['ahi_name']} of {summary['ahi']:.0f} and the ODI of {summary[key]:.0f} "
        f"contradict each other: {cause}; look at the signals",
        {"ahi": "contradicted"},
    )
    return float(summary[key])


def _from_model(analysis: Analysis, key: str) -> None:
    """No severity, as no band without airflow has proved right four times in five."""
    summary = analysis.summary
    found = _screened(analysis, key)
    if found and key == "odi3" and (heart := _screened(analysis, _HEART)):
        _compare_answers(analysis, found.answer, heart.answer)
    if math.isfinite(summary[key]):
        name = "the ODI is not the AHI" if key == "odi3" else "the estimated AHI is rough"
        caution(analysis, f"without airflow, {name}: the true AHI may be much higher or much lower")
    quality = _quality(analysis, key)
    if found is None or key in doubts(analysis) or (found.answer, quality) == (UNLIKELY, "short"):
        return
    summary |= {f"screening_{name}": asdict(found)[name] for name in _RECORD}
    summary["screening"] = found.answer
    if found.answer == INCONCLUSIVE:
        summary["screening_reason"] = "the night lies between the cut-offs for likely and unlikely"


def _screened(analysis: Analysis, key: str) -> Screening | None:
    """The model's answer, unless there is too little signal or a reason to doubt it."""
    summary, minutes = analysis.summary, analysis.minutes
    if key not in summary or _quality(analysis, key) not in ("good", "short"):
        return None
    model = "apnea_spo2" if key == "odi3" else "apnea_ecg"
    if summary.get(f"usable_minutes_{model.removeprefix('apnea_')}", 0) < 60 * MIN_HOURS:
        text = f"under {MIN_HOURS:g} h could be judged from {MEASURED_FROM[key]}"
        caution(analysis, text, {key: "too short"})
        return None
    return screen(model, minutes[f"p_{model}"].to_numpy())


def _compare_answers(analysis: Analysis, spo2: str, heart: str) -> None:
    """Apnea without desaturation exists, so the heart can unsettle "unlikely", but not "likely"."""
    if {spo2, heart} == {LIKELY, UNLIKELY}:
        text = f"SpO2 and the heartbeats contradict each other: apnea is {spo2} by SpO2, "
        text += f"and {heart} by the heart"
        caution(analysis, text, {"odi3": "contradicted"} if spo2 == UNLIKELY else None)
