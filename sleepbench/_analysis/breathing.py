"""The steps of an analysis that read airflow and the pulse wave."""

from dataclasses import replace

from sleepbench._analysis.ahead import found_by
from sleepbench._analysis.result import Analysis, add_events, add_index, caution, with_stand_ins
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import collect_warnings, warn
from sleepbench._core.events import APNEAS, RESPIRATORY_EVENTS, of_type, overlapped
from sleepbench._core.recording import Recording
from sleepbench.methods._breathing.apneic import apneic_events
from sleepbench.methods._breathing.rfr import RfrResult, detect_rfr
from sleepbench.methods._breathing.scorer import NOT_TYPED, TYPING_FS, Scoring, score_breathing
from sleepbench.methods._indices import in_sleep, rate, valid_seconds
from sleepbench.methods._motion.sensors import accelerometers, slowest_fs
from sleepbench.methods._oximetry.desaturation import clean_spo2
from sleepbench.methods._ppg.dap import DapResult, detect_dap


def scored_events(analysis: Analysis) -> bool:
    recording, settings = with_stand_ins(analysis), analysis.settings
    if recording.airflow is None:
        return False
    recording = _without_slow_effort(analysis, recording)
    scoring = score_breathing(recording, settings.scorer, settings.desaturation)
    for note in scoring.notes:
        if NOT_TYPED in note:
            caution(analysis, note)
        else:
            warn(note)
    add_events(analysis, scoring.events)
    analysis.rejected = scoring.rejected
    index = add_index(analysis, "ahi", scoring.events, scoring.usable)
    counts = in_sleep(scoring.events, recording.hypnogram)["type"].value_counts()
    # Where no apnea could be typed, a count of 0 for each type would be a claim.
    no_effort = any(NOT_TYPED in note for note in scoring.notes)
    untyped = APNEAS[:3] if no_effort or set(counts.index) - {"hypopnea"} == {"apnea"} else ()
    analysis.summary |= {
        "ahi_name": "AHI" if index.denominator == "sleep" else "REI",
        "pressure_square_rooted": (
            settings.scorer.linearise_pressure if recording.get("pressure") else None
        ),
        **{
            f"{kind}_count": None if kind in untyped else counts.get(kind, 0)
            for kind in RESPIRATORY_EVENTS
        },
        **_indices_by_rule(analysis, recording, scoring),
    }
    return True


def _indices_by_rule(
    analysis: Analysis, recording: Recording, scoring: Scoring
) -> dict[str, float | None]:
    """The apnea index, and the night scored by the 3% rule (1A) and by the 4% rule (1B)."""
    settings, stages = analysis.settings, recording.hypnogram

    def by_rule(rule: str) -> float:
        found = scoring
        if rule != settings.scorer.hypopnea_rule:
            params = settings.scorer.changed(hypopnea_rule=rule)
            with collect_warnings():  # The first scoring has given them.
                found = score_breathing(recording, params, settings.desaturation)
        return rate(found.events, found.usable, stages).per_hour

    # The 4% rule is for adults, and without SpO2 it would count the apneas alone.
    has_4 = settings.scorer.age == "adult" and analysis.summary.get("odi4_hours", 0) > 0
    return {
        "ahi3": by_rule("1A"),
        "ahi4": by_rule("1B") if has_4 else None,
        "apnea_index": rate(of_type(scoring.events, *APNEAS), scoring.usable, stages).per_hour,
    }


def _without_slow_effort(analysis: Analysis, recording: Recording) -> Recording:
    """Effort from an accelerometer always has the same rate, which hides a slow sensor."""
    if (effort := analysis.derived.get("effort")) not in recording.signals:
        return recording
    if (fs := slowest_fs(accelerometers(recording))) >= 0.999 * TYPING_FS:
        warn("apneas are typed by effort from the accelerometer, as there is no belt")
        return recording
    warn(f"the accelerometer is sampled at {fs:g} Hz, too slowly for its effort to type apneas")
    return replace(recording, signals=tuple(s for s in recording.signals if s is not effort))


def search_flow(recording: Recording, settings: Settings) -> RfrResult | None:
    return None if recording.airflow is None else detect_rfr(recording.airflow, settings.rfr)


def flow_reductions(analysis: Analysis) -> bool:
    recording = analysis.recording
    if (found := found_by(search_flow)) is None:
        return False
    usable_s = valid_seconds(found.envelope)
    add_events(analysis, found.events)
    add_index(analysis, "rfr_index", found.events, usable_s)
    if spo2 := recording.get("spo2"):
        apneic = apneic_events(found.events, spo2, analysis.settings.apneic)
        has_spo2 = valid_seconds(clean_spo2(spo2))[: usable_s.size]
        add_events(analysis, apneic)
        add_index(analysis, "apneic_index", apneic, usable_s[: has_spo2.size] & has_spo2)
    return True


def search_pulse_wave(recording: Recording, settings: Settings) -> DapResult | None:
    return None if (ppg := recording.get("ppg")) is None else detect_dap(ppg, settings.dap)


def pulse_drops(analysis: Analysis) -> bool:
    if (found := found_by(search_pulse_wave)) is None:
        return False
    ppg = analysis.recording["ppg"]
    add_events(analysis, found.events)
    add_index(
        analysis, "dap_index", found.events, ~overlapped(found.artefacts, 1, round(ppg.duration_s))
    )
    return True
