"""The first screen: what was found, from what, and how far to trust it."""

import re
from collections.abc import Sequence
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
_MASKED = "; that time is masked"
_GOOD_ENOUGH = {"good": "Yes", "short": "Short", "too short": "Too short"}


def card_of(analysis: Analysis, data_notes: Sequence[str] = ()) -> dict[str, Any]:
    summary, age = analysis.summary, analysis.settings.scorer.age
    cautions = _cautions(analysis, data_notes)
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
        "oximetry": _oximetry(analysis),
        "notes": [note] if key == "ahi" and (note := pressure_note(analysis)) else [],
        # With airflow the index leads; without, the answer does.
        "screening": None
        if key == "ahi"
        else {"question": QUESTION, "answer": summary["screening"], "grounds": grounds(summary)},
    }
    return card | {"facts": _facts(analysis, card), "text": _text(analysis, card)}


def _cautions(analysis: Analysis, data_notes: Sequence[str]) -> list[str]:
    """The verdict's own, then every other warning: which one matters is for the reader to judge."""
    summary = analysis.summary
    texts = [*summary.get("cautions", ()), *analysis.warnings, *data_notes]
    if summary.get("main_index") == "ahi" and summary["ahi_denominator"] == "monitoring":
        texts.append("time awake is counted too, so the index per hour of sleep may be higher")
    texts = list(dict.fromkeys(texts))
    # Each channel has such a warning, and a line for each would bury the others.
    if masked := [text.removesuffix(_MASKED) for text in texts if text.endswith(_MASKED)]:
        texts = [text for text in texts if not text.endswith(_MASKED)]
        texts.append("; ".join(masked) + _MASKED)
    return [_sentence(text) for text in texts]


def _sentence(text: str) -> str:
    begins_with_file = re.match(r"[^:;,]*\.\w+: |\S+\.\w", text)
    return f"{text[0] if begins_with_file else text[0].upper()}{text[1:].rstrip('.')}."


def _oximetry(analysis: Analysis) -> dict[str, str]:
    summary = analysis.summary
    if not summary.get("spo2_valid_s"):
        return {}
    odi = index_text(summary["odi3"], analysis.settings.scorer.age)
    return {
        _NAMES["odi3"]: f"{odi} per hour",
        "Lowest SpO2" + " in sleep" * (summary["odi3_denominator"] == "sleep"): (
            f"{summary['spo2_min']:.0f}%"
        ),
        "Time under 90%": f"{summary['t90_s'] / 60:.1f} min ({summary['t90_percent']:.1f}%)",
    }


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
        if card["name"] not in card["oximetry"]:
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
        return f"{index}; too uncertain for a severity."
    whom = "a child" if card["age"] == "child" else "an adult"
    return f"{index}, in the {card['band']} band for {whom}."


def _measured_from(analysis: Analysis, key: str) -> str:
    if key != "ahi":
        return MEASURED_FROM[key]
    labels = [
        signal.label for signal in present_channels(analysis.recording, *AIRFLOW, "spo2", *EFFORT)
    ]
    return f"breathing (channels {', '.join(labels)})"
