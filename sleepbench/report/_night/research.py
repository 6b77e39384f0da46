"""The studies' own measures, each explained. They are no part of a clinical report."""

import pandas as pd

from sleepbench._analysis.result import Analysis
from sleepbench._core.events import of_type
from sleepbench._core.evidence import number_text

_MEASURES = {
    "odi2": ("ODI, 2 points (per hour)", 1, "Counts shallower falls in SpO2 than the usual ODI."),
    "hypoxic_burden": (
        "Hypoxic burden (%·min per hour)",
        0,
        "The area of the falls in SpO2 that go with events: their depth times their length.",
    ),
    "delta_levy": (
        "Delta index, Lévy",
        2,
        "How much SpO2 swings: the mean change between 12 s averages. Raised from 0.6.",
    ),
    "delta_aires": (
        "Delta index, Sleep@Home",
        2,
        "The Sleep@Home study's version: the changes from second to second, summed over 10 s. "
        "It has no cut-off.",
    ),
    "alarm_index": ("Alarms (per hour)", 1, "The Sleep@Home study's three alarms together."),
    "dap_index": (
        "Pulse-wave drops (per hour)",
        1,
        "Brief shrinkings of the oximeter's pulse wave, as when an arousal narrows the vessels.",
    ),
}


def measures(analysis: Analysis) -> pd.DataFrame:
    summary = analysis.summary
    rows = [
        (name, number_text(summary[key], digits), meaning)
        for key, (name, digits, meaning) in _MEASURES.items()
        if key in summary
    ]
    if "alarm_index" in summary:
        long_s = analysis.settings.alarms.long_s
        alarms = {
            "long": f"SpO2 stays below its reference for over {long_s:g} s.",
            "fast": "SpO2 falls quickly below its reference.",
            "multiple": "A long or a fast alarm that comes with an unusual pulse.",
        }
        rows += [
            (
                f"{kind.capitalize()} alarms (whole recording)",
                str(len(of_type(analysis.events, f"{kind}_alarm"))),
                meaning,
            )
            for kind, meaning in alarms.items()
        ]
    return pd.DataFrame(rows, columns=["Measure", "Value", "What it is"])
