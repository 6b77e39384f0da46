"""The first screen: what was found, from what, and how far to trust it."""

from itertools import pairwise
from typing import Any

from sleepbench._analysis.result import Analysis
from sleepbench._analysis.verdict import MEASURED_FROM, QUALITIES
from sleepbench._analysis.wording import NO_INDEX, QUESTION, grounds, has_value, index_text
from sleepbench._core.evidence import Evidence, number_text
from sleepbench._core.recording import AIRFLOW, EFFORT, present_channels
from sleepbench.methods._indices import CUT_OFFS, SEVERITIES
from sleepbench.report._night.methods import pressure_note

_NAMES = {
    "AHI": "Apnea-hypopnea index (AHI)",
    "REI": "Respiratory event index (REI)",
    "odi3": "Oxygen desaturation index (ODI, 3 points)",
    "ahi_estimate_ecg": "Estimated AHI",
}
_GOOD_ENOUGH = {"good": "Yes", "short": "Short", "too short": "Too short"}


def card_of(analysis: Analysis) -> dict[str, Any]:
    summary, age = analysis.summary, analysis.settings.scorer.age
    cautions = [_sentence(text) for text in summary.get("cautions", ())]
    if (key := summary.get("main_index")) is None:
        return {"name": "", "facts": _recording(analysis), "cautions": cautions, "text": NO_INDEX}
    limits = CUT_OFFS[age]
    ranges = [
        f"under {limits[0]}",
        *(f"{a}–{b}" for a, b in pairwise(limits)),
        f"{limits[-1]} or more",
    ]
    card = {
        "name": _NAMES[summary["ahi_name"] if key == "ahi" else key],
        "value": index_text(summary[key], age),
        "band": summary["severity"],
        "bands": dict(zip(SEVERITIES, ranges, strict=True)),
        "age": age,
        "flagged": summary["quality"] != "good",
        "cautions": cautions,
        "notes": _notes(analysis, key),
        # With airflow the index leads; without, the answer does.
        "screening": None
        if key == "ahi"
        else {"question": QUESTION, "answer": summary["screening"], "grounds": grounds(summary)},
    }
    return card | {"facts": _facts(analysis, card), "text": _text(analysis, card)}


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}."


def _recording(analysis: Analysis) -> dict[str, str]:
    recording = analysis.recording
    start = " ".join(
        str(part)[:10].partition(".")[0]
        for part in (recording.start_date, recording.start_time)
        if part is not None
    )
    if recording.utc_offset_s == 0:
        start += " UTC (as are all times here)"
    text = f"{recording.duration_s / 3600:.1f} h" + (f", from {start}" if start else "")
    return {"Recording": text}


def _hours(summary: dict[str, Any]) -> str:
    key = summary["main_index"]
    return f"{summary[f'{key}_hours']:.1f} h of usable {summary[f'{key}_denominator']}"


def _facts(analysis: Analysis, card: dict[str, Any]) -> dict[str, str]:
    summary = analysis.summary
    key, quality = summary["main_index"], summary["quality"]
    facts = {"Measured from": _measured_from(analysis, key)}
    if card["screening"]:
        facts[card["name"]] = f"{card['value']} per hour" if has_value(summary) else "not given"
        if card["band"]:
            facts["Probable severity"] = card["band"]
    if has_value(summary):
        facts["Divided by"] = _hours(summary)
    facts |= _recording(analysis)
    if key == "ahi_estimate_ecg" and summary.get("in_bed_source"):
        start_h, end_h = summary["in_bed_start_s"] / 3600, summary["in_bed_end_s"] / 3600
        facts["In bed"] = f"from {start_h:.1f} to {end_h:.1f} h after the start"
    facts["Good enough?"] = f"{_GOOD_ENOUGH.get(quality, 'No')}: {QUALITIES[quality]}"
    if (estimate := summary.get(f"{key}_per_estimated_sleep")) is not None:
        facts["Per hour of estimated sleep"] = (
            f"{number_text(estimate, 1)} (an estimate: sleep was judged from heartbeats)"
        )
    return facts


def _text(analysis: Analysis, card: dict[str, Any]) -> str:
    summary = analysis.summary
    mark = " (simulated)" * (analysis.recording.evidence == Evidence.SIMULATED)
    index = f"{card['name']}: {card['value']} per hour{mark}, over {_hours(summary)}"
    if card["screening"]:
        parts = [f"{QUESTION}: {summary['screening']}{mark}.", grounds(summary)]
        return " ".join(filter(None, [*parts, f"{index}." * has_value(summary)]))
    if not card["band"]:
        return f"{index}; that cannot bear a severity."
    whom = "a child" if card["age"] == "child" else "an adult"
    return f"{index}, in the {card['band']} band for {whom}."


def _measured_from(analysis: Analysis, key: str) -> str:
    if key != "ahi":
        return MEASURED_FROM[key]
    labels = [
        signal.label for signal in present_channels(analysis.recording, *AIRFLOW, "spo2", *EFFORT)
    ]
    return f"breathing (channels {', '.join(labels)})"


def _notes(analysis: Analysis, key: str) -> list[str]:
    """How the index was counted. What is doubtful about this night is among the cautions."""
    if key != "ahi":
        return []
    notes = [pressure_note(analysis)]
    if analysis.summary["ahi_denominator"] == "monitoring":
        notes.append("Time awake is counted too, so the index per hour of sleep may be higher.")
    return list(filter(None, notes))
