"""Sleep@Home's alarms in a night that is not over yet."""

import pandas as pd

from sleepbench._core.events import make_events
from sleepbench._core.recording import Recording
from sleepbench.methods._oximetry.alarms import AlarmParams, find_alarms


def alarms_so_far(recording: Recording, params: AlarmParams) -> pd.DataFrame:
    """The alarms as an event table, with a boolean column `provisional`.

    A multiple alarm is provisional, as it rests on the mean pulse so far. So is every alarm while
    the reference is still being measured. The last alarm may still grow.
    """
    spo2 = recording.get("spo2")
    if spo2 is None or not spo2.valid_s:
        return make_events().assign(nadir=0.0, severity=0, provisional=False)
    alarms = find_alarms(spo2, recording.get("pulse"), params)
    lacks_reference = spo2.valid_s < params.reference_s
    return alarms.assign(provisional=(alarms["type"] == "multiple_alarm") | lacks_reference)
