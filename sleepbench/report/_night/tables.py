"""The tables of the night report. Each appears only where the channels support it."""

import numpy as np
import pandas as pd

from sleepbench._analysis.heart import PULSE_MEDIAN_S
from sleepbench._analysis.oximetry import SPO2_BANDS
from sleepbench._analysis.result import Analysis
from sleepbench._analysis.wording import index_text
from sleepbench._core.arrays import Mask, ratio
from sleepbench._core.events import POSITIONS, RESPIRATORY_EVENTS, of_type, overlapped
from sleepbench._core.evidence import number_text
from sleepbench._core.hypnogram import SCHEMES
from sleepbench._core.recording import EFFORT
from sleepbench.methods._filters import flat_stretches
from sleepbench.methods._indices import MIN_SHARE_HOURS, in_sleep, rate_during, valid_seconds
from sleepbench.methods._learning import shipped
from sleepbench.methods._staging.summary import measure_name, measure_sleep
from sleepbench.report._night.timeline import NAMES

_OXIMETRY = {
    "odi3": ("ODI, 3 points (per hour)", 1),
    "odi4": ("ODI, 4 points (per hour)", 1),
    "spo2_mean": ("Mean SpO2 (%)", 1),
    "spo2_min": ("Lowest SpO2 (%)", 0),
    "spo2_max": ("Highest SpO2 (%)", 0),
    "t90_min": ("Time under 90% (min)", 1),
    "t90_percent": ("Time under 90% (% of the time)", 1),
    "t88_min": ("Time at or under 88% (min)", 1),
}
_USES = {
    "ecg": "heartbeats",
    "ppg": "pulse wave",
    "flow": "airflow",
    "pressure": "airflow (nasal pressure)",
    "spo2": "SpO2",
    **dict.fromkeys(EFFORT, "effort"),
    **dict.fromkeys(("acc_x", "acc_y", "acc_z"), "position, effort"),
}


def tables_of(analysis: Analysis) -> dict[str, pd.DataFrame]:
    """By caption."""
    tables = (
        _indices(analysis)
        | _events(analysis)
        | _oximetry(analysis)
        | _pulse(analysis)
        | sleep_tables(analysis)
    )
    return {caption: table for caption, table in tables.items() if len(table)}


def _in_two_columns(values: dict[str, str]) -> pd.DataFrame:
    rows = list(values.items()) + [("", "")] * (len(values) % 2)
    half = len(rows) // 2
    cells = [(*left, *right) for left, right in zip(rows[:half], rows[half:], strict=True)]
    return pd.DataFrame(cells, columns=["Measure", "Value", "Measure", "Value"])


def _indices(analysis: Analysis) -> dict[str, pd.DataFrame]:
    summary = analysis.summary
    if summary.get("main_index") != "ahi":
        return {}
    name = summary["ahi_name"]

    def value(key: str, otherwise: str) -> str:
        per_hour = summary.get(key)
        if per_hour is None or np.isnan(per_hour):
            return otherwise
        return index_text(per_hour, analysis.settings.scorer.age)

    rows = {
        f"{name}, 3% or arousal (rule 1A)": value("ahi3", "not given"),
        f"{name}, 4% (rule 1B)": value(
            "ahi4", "adults only" if analysis.settings.scorer.age == "child" else "needs SpO2"
        ),
        "Apnea index (no hypopneas)": value("apnea_index", "not given"),
    }
    for key, position in (("ahi_supine", "supine"), ("ahi_non_supine", "non-supine")):
        if (hours := summary.get(f"{key}_hours")) is None:
            rows[f"{name}, supine and non-supine"] = "no position"
        else:
            rows[f"{name}, {position} ({hours:.1f} h)"] = value(key, "too little time")
    rule = analysis.settings.scorer.hypopnea_rule
    caption = f"Breathing, per hour of {summary['ahi_denominator']} (by rule {rule} unless stated)"
    return {caption: _in_two_columns(rows)}


def _pulse(analysis: Analysis) -> dict[str, pd.DataFrame]:
    summary = analysis.summary
    if "pulse_min_bpm" not in summary:
        return {}
    names = {"Lowest": "min", "Mean": "mean", "Highest": "max"}
    row = {name: number_text(summary[f"pulse_{key}_bpm"], 0) for name, key in names.items()}
    caption = f"Pulse (bpm), whole recording; extremes of a {PULSE_MEDIAN_S} s median"
    return {caption: pd.DataFrame([row])}


def _bands(analysis: Analysis) -> pd.DataFrame:
    seconds = {
        f"{low} or more" if np.isinf(high) else f"{low} to <{high}" if low else f"Under {high}": (
            analysis.summary[key]
        )
        for key, (low, high) in SPO2_BANDS.items()
    }
    minutes = pd.Series(seconds) / 60
    rows = {"Minutes": minutes, "% of the time": 100 * minutes / minutes.sum()}
    return pd.DataFrame(rows).T.rename_axis("SpO2 (%)")


def sleep_tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    if scored := analysis.recording.hypnogram:
        caption, summary = "Sleep, as scored", measure_sleep(scored).to_dict()
    elif analysis.estimated_hypnogram:
        scores = shipped("stages").card["scores"]
        caption = (
            "Sleep, estimated from heartbeats (kappa against PSG on real nights: "
            f"{scores['heart_model_kappa']:.2f} in new people, "
            f"{scores['heart_sites_kappa']:.2f} at another hospital)"
        )
        summary = analysis.summary["sleep_estimate"]
    else:
        return {}
    return {
        caption: _in_two_columns(
            {measure_name(k): number_text(v, int(k != "awakenings")) for k, v in summary.items()}
        )
    }


def _oximetry(analysis: Analysis) -> dict[str, pd.DataFrame]:
    summary = analysis.summary
    if "t90_s" not in summary:
        return {}
    values = summary | {f"{key}_min": summary[f"{key}_s"] / 60 for key in ("t90", "t88")}
    rows = {
        name: number_text(values[key], digits)
        for key, (name, digits) in _OXIMETRY.items()
        if key in values
    }
    rows[_OXIMETRY["odi3"][0]] = index_text(summary["odi3"], analysis.settings.scorer.age)
    if (under := analysis.settings.alarms.under_percent) != 90:
        rows[f"Time under {under:g}% (min)"] = number_text(summary["time_under_s"] / 60, 1)
    over = f"{summary['odi3_hours']:.1f} h of usable {summary['odi3_denominator']}"
    tables = {f"Oximetry, over {over}": _in_two_columns(rows)}
    if summary["spo2_valid_s"]:
        tables["Time in each band of saturation"] = _bands(analysis)
    return tables


def _events(analysis: Analysis) -> dict[str, pd.DataFrame]:
    key, hypnogram = analysis.summary.get("main_index"), analysis.recording.hypnogram
    if key not in ("ahi", "odi3"):
        return {}
    events = of_type(analysis.events, *(RESPIRATORY_EVENTS if key == "ahi" else ["desaturation"]))
    usable_s, hours = analysis.usable_s[key], analysis.summary[f"{key}_hours"]
    depth = f" of {analysis.settings.desaturation.drop_points:g} points or more" * (key == "odi3")
    by_type = [
        (
            NAMES[kind] + depth,
            len(own),
            ratio(len(own), hours),
            own["duration_s"].mean(),
            own["duration_s"].max(),
        )
        for kind, own in in_sleep(events, hypnogram).groupby("type")
    ]
    tables = {
        "Events by type": pd.DataFrame(
            by_type, columns=["Type", "Count", "Per hour", "Mean (s)", "Longest (s)"]
        )
    }

    if hypnogram:  # an event that begins in wake belongs to the sleep in which it ends
        ends_s = events["onset_s"] + events["duration_s"] - 1e-6
        events = events.assign(
            onset_s=events["onset_s"].where(hypnogram.asleep_at(events["onset_s"]), ends_s),
            duration_s=0.0,
        )

    def split(title: str, masks: dict[str, Mask]) -> pd.DataFrame:
        rates = {
            name: rate_during(events, usable_s, mask, hypnogram) for name, mask in masks.items()
        }
        rows = [
            (name, r.hours, r.events, r.per_hour if r.hours >= MIN_SHARE_HOURS else np.nan)
            for name, r in rates.items()
            if r.hours
        ]
        return pd.DataFrame(rows, columns=[title, "Hours", "Count", "Per hour"])

    if staged := hypnogram or analysis.estimated_hypnogram:
        classes = min(3, staged.classes)
        stages = staged.collapsed(classes).at(np.arange(usable_s.size) + 0.5)
        caption = "Events by stage" + (
            "" if hypnogram else ", with stages estimated from heartbeats"
        )
        tables[caption] = split("Stage", {stage: stages == stage for stage in SCHEMES[classes]})
    lying = {
        p.capitalize(): overlapped(of_type(analysis.events, p), 1, usable_s.size) for p in POSITIONS
    }
    return tables | {"Events by position": split("Position", lying)}


def signal_quality(analysis: Analysis) -> pd.DataFrame:
    """How much of the recording each channel could serve."""
    usable_s = {
        role: analysis.usable_s.get(key) for role, key in (("spo2", "odi3"), ("ppg", "dap_index"))
    }
    if "edr" in analysis.derived:
        usable_s["ecg"] = valid_seconds(analysis.derived["edr"])
    if not (analysis.recording.get("flow") and analysis.recording.get("pressure")):
        usable_s |= dict.fromkeys(("flow", "pressure"), analysis.usable_s.get("ahi"))
    rows = []
    for signal in (signal for signal in analysis.recording.signals if signal.role):
        mask = usable_s.get(str(signal.role))
        refused = signal.role in ("ecg", *usable_s)
        seconds = (
            signal.valid_s - flat_stretches(signal, 130).sum() / signal.fs
            if mask is None
            else mask.sum()
        )
        share = (
            0.0 if mask is None and refused else 100 * ratio(seconds, analysis.recording.duration_s)
        )
        rows.append(
            (
                signal.label,
                _USES.get(str(signal.role), signal.role),
                f"{signal.fs:g} Hz",
                min(share, 100.0),
            )
        )
    return pd.DataFrame(rows, columns=["Channel", "Used for", "Rate", "Usable (%)"])
