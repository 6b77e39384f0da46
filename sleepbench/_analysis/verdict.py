"""The main index of a night, and whether it can bear a severity."""

import math

from sleepbench._analysis.result import Analysis
from sleepbench._core.errors import warn
from sleepbench.methods._indices import MIN_HOURS, SHORT_HOURS, severity

# What stands for the AHI, from the best measure that a recording allows to the weakest.
MEASURED_FROM = {"ahi": "airflow", "odi3": "SpO2 alone", "ahi_estimate_ecg": "heartbeats alone"}
_MIN_OXIMETRY = 0.8  # of the time with airflow


def main_index(analysis: Analysis) -> bool:
    """The best index with enough usable time, else the best that has a value at all."""
    summary = analysis.summary
    present = [key for key in MEASURED_FROM if key in summary]
    if not present:
        return False
    key = max(
        present, key=lambda k: (summary[f"{k}_hours"] >= MIN_HOURS, math.isfinite(summary[k]))
    )
    hours, age = summary[f"{key}_hours"], analysis.settings.scorer.age
    quality = "good" if hours >= SHORT_HOURS else "short" if hours >= MIN_HOURS else "too short"
    if quality != "good":
        warn(f"only {hours:.1f} h of {summary[f'{key}_denominator']} had a usable signal")
    band = None if quality == "too short" else severity(summary[key], age)
    if key == "ahi" and _lacks_oximetry(analysis) and quality != "too short":
        warn(
            "SpO2 is absent or often invalid, so hypopneas go uncounted and the index is a minimum"
        )
        quality, band = "no oximetry", None if band == "normal" else band
    summary |= {
        "main_index": key,
        "severity": band,
        "severity_bands": age,
        "quality": quality,
    }
    return False


def _lacks_oximetry(analysis: Analysis) -> bool:
    return analysis.summary.get("odi3_hours", 0) < _MIN_OXIMETRY * analysis.summary["ahi_hours"]
