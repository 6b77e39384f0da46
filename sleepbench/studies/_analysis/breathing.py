"""The steps of an analysis that read airflow and the pulse wave."""

from sleepbench._core.errors import warn
from sleepbench._core.events import APNEAS, RESPIRATORY_EVENTS, overlapped
from sleepbench._core.stages import reusing_stages
from sleepbench._methods.breathing.apneic import apneic_events
from sleepbench._methods.breathing.rfr import detect_rfr
from sleepbench._methods.breathing.scorer import score_breathing
from sleepbench._methods.indices import in_sleep, valid_seconds
from sleepbench._methods.oximetry.desaturation import clean_spo2
from sleepbench._methods.ppg.dap import detect_dap
from sleepbench.studies._analysis.result import Analysis


def scored_events(analysis: Analysis) -> bool:
    recording, settings = analysis._with_stand_ins(), analysis.settings
    if recording._airflow is None:
        return False
    if analysis.derived.get("effort") in recording.signals:
        warn("apneas are typed by effort from the accelerometer, as there is no belt")
    scoring = score_breathing(recording, settings.scorer, settings.desaturation)
    for note in scoring.notes:
        warn(note)
    analysis._add_events(scoring.events)
    analysis.rejected = scoring.rejected
    index = analysis._add_index("ahi", scoring.events, scoring.usable)
    counts = in_sleep(scoring.events, recording.hypnogram)["type"].value_counts()
    # Where no apnea could be typed, a count of 0 for each type would be a claim.
    untyped = APNEAS[:3] if set(counts.index) - {"hypopnea"} == {"apnea"} else ()
    analysis.summary |= {
        "ahi_name": "AHI" if index.denominator == "sleep" else "REI",
        **{
            f"{kind}_count": None if kind in untyped else counts.get(kind, 0)
            for kind in RESPIRATORY_EVENTS
        },
    }
    return True


def flow_reductions(analysis: Analysis) -> bool:
    recording = analysis.recording
    if (flow := recording._airflow) is None:
        return False
    with reusing_stages():  # Its own, as its stages are large and no later step needs them.
        found = detect_rfr(flow, analysis.settings.rfr)
    usable_s = valid_seconds(found.envelope)
    analysis._add_events(found.events)
    analysis._add_index("rfr_index", found.events, usable_s)
    if spo2 := recording.get("spo2"):
        apneic = apneic_events(found.events, spo2, analysis.settings.apneic)
        has_spo2 = valid_seconds(clean_spo2(spo2))[: usable_s.size]
        analysis._add_events(apneic)
        analysis._add_index("apneic_index", apneic, usable_s[: has_spo2.size] & has_spo2)
    return True


def pulse_drops(analysis: Analysis) -> bool:
    if (ppg := analysis.recording.get("ppg")) is None:
        return False
    with reusing_stages():
        found = detect_dap(ppg, analysis.settings.dap)
    analysis._add_events(found.events)
    analysis._add_index(
        "dap_index", found.events, ~overlapped(found.artefacts, 1, round(ppg.duration_s))
    )
    return True
