"""The first screen: what was found, from what, and how far to trust it."""

from itertools import pairwise
from typing import Any

from sleepbench._analysis.result import Analysis
from sleepbench._analysis.verdict import MEASURED_FROM
from sleepbench._core.evidence import Evidence, number_text
from sleepbench._core.recording import AIRFLOW, EFFORT, present_channels
from sleepbench.methods._indices import CUT_OFFS, MIN_HOURS, SEVERITIES, SHORT_HOURS, severity
from sleepbench.methods._learning import shipped

_NAMES = {
    "AHI": "Apnea-hypopnea index (AHI)",
    "REI": "Respiratory event index (REI)",
    "odi3": "Oxygen desaturation index (ODI, 3 points)",
    "ahi_estimate_ecg": "Estimated AHI",
}
_QUALITY = {
    "good": f"Yes: {SHORT_HOURS:g} h or more of usable signal",
    "short": f"Short: under {SHORT_HOURS:g} h of usable signal, so read it with care",
    "no oximetry": "No: without SpO2, hypopneas go uncounted, so the index is a minimum",
    "too short": f"Too short: under {MIN_HOURS:g} h of usable signal, so no severity is given",
}
_NOT_RULED_OUT = "A low value does not rule out sleep apnea."


def card_of(analysis: Analysis) -> dict[str, Any]:
    summary, recording = analysis.summary, analysis.recording
    start = " ".join(
        str(part)[:10].partition(".")[0]
        for part in (recording.start_date, recording.start_time)
        if part is not None
    )
    facts = {
        "Recording": f"{recording.duration_s / 3600:.1f} h" + (f", from {start}" if start else "")
    }
    key, age = summary.get("main_index"), analysis.settings.scorer.age
    if key is None:
        text = "No index of apnea can be given: that needs airflow, SpO2 or heartbeats."
        return {"name": "", "facts": facts, "cautions": [], "text": text}
    name = _NAMES[summary["ahi_name"] if key == "ahi" else key]
    value, band = _index_text(summary[key], age), summary["severity"]
    hours = f"{summary[f'{key}_hours']:.1f} h of usable {summary[f'{key}_denominator']}"
    facts = {"Measured from": _measured_from(analysis, key), "Divided by": hours, **facts}
    facts["Good enough?"] = _QUALITY[summary["quality"]]
    if (estimate := summary.get(f"{key}_per_estimated_sleep")) is not None:
        facts["Per hour of estimated sleep"] = (
            f"{number_text(estimate, 1)} (an estimate: sleep was judged from heartbeats)"
        )
    mark = " (simulated)" * (recording.evidence == Evidence.SIMULATED)
    limits = CUT_OFFS[age]
    ranges = [
        f"under {limits[0]}",
        *(f"{a}–{b}" for a, b in pairwise(limits)),
        f"{limits[-1]} or more",
    ]
    return {
        "name": name,
        "value": value,
        "band": band,
        "bands": dict(zip(SEVERITIES, ranges, strict=True)),
        "age": age,
        "facts": facts,
        "flagged": summary["quality"] != "good",
        "cautions": _cautions(analysis, key),
        "text": f"{name}: {value} per hour{mark}, over {hours}"
        + (
            f", in the {band} band for {'a child' if age == 'child' else 'an adult'}."
            if band
            else "; that cannot bear a severity."
        ),
    }


def _index_text(per_hour: float, age: str) -> str:
    """To one decimal, but never rounded up into the next band, as 4.96 would be."""
    crosses = severity(round(per_hour, 1), age) != severity(per_hour, age)
    return number_text(round(per_hour, 1) - 0.1 * crosses, 1)


def _measured_from(analysis: Analysis, key: str) -> str:
    if key != "ahi":
        return MEASURED_FROM[key]
    labels = [
        signal.label for signal in present_channels(analysis.recording, *AIRFLOW, "spo2", *EFFORT)
    ]
    return f"breathing (channels {', '.join(labels)})"


def _cautions(analysis: Analysis, key: str) -> list[str]:
    summary, cautions = analysis.summary, []
    if key == "odi3":
        card = shipped("apnea_spo2").card
        cautions.append(
            f"This is an estimate of the AHI from SpO2 alone. "
            f"On {card['odi3_nights']} real nights of adults it was off by "
            f"{card['odi3_ahi_error']:.0f} per hour on average. {_NOT_RULED_OUT}"
        )
    elif key == "ahi_estimate_ecg":
        scores = shipped("apnea_ecg").card["scores"]
        elsewhere = scores.get("ucddb_ahi_error")
        cautions.append(
            f"This is an estimate from heartbeats alone. On real nights it was off by "
            f"{scores['loso_ahi_error']:.0f} per hour on average where it was trained"
            + (f", and by {elsewhere:.0f} at another hospital. " if elsewhere else ". ")
            + f"It does not hold in atrial fibrillation or with a pacemaker. {_NOT_RULED_OUT}"
        )
    elif summary["quality"] == "no oximetry":
        cautions.append(f"The true band may be higher. {_NOT_RULED_OUT}")
    if key != "ahi_estimate_ecg" and (hours := summary.get("spo2_unchanged_hours")):
        cautions.append(
            f"SpO2 never changed for {hours:.1f} h. If the oximeter froze, the index is too low."
        )
    if summary[f"{key}_denominator"] == "monitoring":
        cautions.append("Time awake is counted too, so the index per hour of sleep may be higher.")
    if analysis.settings.scorer.age == "child" and (
        len(analysis.minutes) or analysis.estimated_hypnogram
    ):
        cautions.append(
            "The trained models saw adults only. Their estimates are untested in a child."
        )
    return cautions
