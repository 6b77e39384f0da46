"""The exports of watches and sleep trackers."""

from sleepbench._io.devices import apple_health, withings
from sleepbench._io.devices.json_exports import Layout, json_format
from sleepbench._io.devices.tracks import OVERLAY, STAGES
from sleepbench._io.source import Format

_FITBIT_ZONE = (
    "Fitbit does not state the zone of its heart rate, which is read as local time here but is "
    "often UTC; if it is, give -p read.zone=UTC for this file"
)
# Fitbit's own totals count "restless" as time awake.
_FITBIT_SLEEP = json_format(
    rb'"dateOfSleep"|"shortData"|"levels"\s*:\s*\{',
    Layout(STAGES, "data", "dateTime", "level", "seconds", codes="restless=W"),
    Layout(OVERLAY, "shortData", "dateTime", "level", "seconds"),
)
_FITBIT_PULSE = json_format(
    rb'"value"\s*:\s*\{[^{}]{0,200}"bpm"',
    Layout("Pulse", "", "dateTime", "value.bpm", step_s=5, date_order="mdy", caution=_FITBIT_ZONE),
)
_GARMIN_CODES = "0=DEEP,1=LIGHT,2=REM,3=W,-1=?"
_GARMIN = json_format(
    rb'"(dailySleepDTO|startGMT|spo2Reading)"',
    Layout(
        STAGES, "|sleepLevels", "startGMT", "activityLevel", "endGMT", 0, _GARMIN_CODES, utc=True
    ),
    Layout("SpO2", ".*", "epochTimestamp", "spo2Reading", "epochDuration", 60, utc=True),
    Layout("Pulse", "|sleepHeartRate", "startGMT", "value", step_s=120, utc=True),
    unless_named="stress|battery|hrv|restless|movement",
)
_OURA_CODES = "1=DEEP,2=LIGHT,3=REM,4=W"
_OURA = json_format(
    rb'"(sleep_phase_5_min|bedtime_start)"|"(heart_rate|hrv)"\s*:\s*\{\s*"(interval|items|timestamp)"',
    Layout(STAGES, ".*", "bedtime_start", "sleep_phase_5_min", "", 300, _OURA_CODES, series=True),
    Layout("Pulse", "heart_rate", "timestamp", "items", "interval", series=True),
    Layout("HRV", "hrv", "timestamp", "items", "interval", series=True),
)

FORMATS: tuple[Format, ...] = (
    _FITBIT_SLEEP,
    _FITBIT_PULSE,
    _GARMIN,
    _OURA,
    *apple_health.FORMATS,
    withings.FORMAT,
)
