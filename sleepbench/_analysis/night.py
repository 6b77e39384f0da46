"""Runs whatever one recording's channels allow."""

from sleepbench._analysis import breathing, heart, motion, oximetry, sleep, verdict
from sleepbench._analysis.result import Analysis
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, collect_warnings, warn
from sleepbench._core.recording import AIRFLOW, EFFORT, Recording
from sleepbench._core.stages import reusing_stages

ROLES_USED = ("ecg", "ppg", *AIRFLOW, *EFFORT, "spo2", "pulse", "acc_x", "acc_y", "acc_z", "sound")
# Later steps use what earlier ones found.
_STEPS = (
    heart.ecg,
    heart.pulse,
    heart.apnea_from_beats,
    sleep.scored_stages,
    sleep.stages_from_beats,
    motion.effort,
    motion.position,
    motion.sound,
    oximetry.desaturations,
    breathing.scored_events,
    breathing.flow_reductions,
    breathing.pulse_drops,
    oximetry.alarms_and_measures,
    oximetry.apnea_from_spo2,
    motion.index_by_position,
    verdict.main_index,
)


def analyze(recording: Recording, settings: Settings | None = None) -> Analysis:
    """Everything that the channels allow. A step that cannot run leaves a warning in the result.

    Raises `InputError`, with the reasons, if no step could run.
    """
    analysis = Analysis(recording, settings or Settings(), beats_s=recording.beats_s)
    analysis.summary |= {"evidence": recording.evidence.value, "duration_s": recording.duration_s}
    ran, refusals = False, []
    with collect_warnings() as analysis.warnings, reusing_stages():
        for step in _STEPS:
            try:
                ran |= step(analysis)
            except InputError as error:
                refusals.append(str(error))
                warn(str(error))
    if not ran:
        raise InputError(
            "; ".join(dict.fromkeys(refusals))
            or "it has no airflow, SpO2, ECG, beats, PPG, accelerometer or sound; see its channels "
            "with `sleepbench info`, and name one with --channel ROLE=LABEL"
        )
    return analysis
