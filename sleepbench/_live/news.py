"""What the terminal is told of the alarms in a growing file."""

from pathlib import Path

from sleepbench._core.errors import collect_warnings
from sleepbench._core.evidence import elapsed_text
from sleepbench._io.reading import read
from sleepbench._live.alarms import alarms_so_far
from sleepbench.methods._oximetry.alarms import AlarmParams

_CLEANING_S = 10.0  # how far back a probe that comes off may void readings


class AlarmNews:
    """Reads the file itself, and so sees the very samples that `analyze` will."""

    def __init__(self, path: Path, params: AlarmParams) -> None:
        self.told: dict[float, str] = {}  # by onset
        self._path, self._params = path, params
        self._under_way: set[float] = set()

    def latest(self, is_over: bool = False) -> list[str]:
        """A line when an alarm begins, one when it is settled, and one if it changes later."""
        with collect_warnings():
            recording = read(self._path, only=("spo2", "pulse"))
            alarms = alarms_so_far(recording, self._params)
        wait_s = max(self._params.pulse_within_s, self._params.bridge_s, _CLEANING_S)
        columns = ("onset_s", "duration_s", "type", "nadir", "provisional")
        lines = []
        for onset_s, duration_s, kind, nadir, provisional in alarms[list(columns)].to_numpy():
            at = elapsed_text(onset_s)
            if is_over or onset_s + duration_s + wait_s < recording.duration_s:
                text = (
                    f"{kind.replace('_', ' ')} at {at} for {duration_s:.0f} s, "
                    f"lowest SpO2 {nadir:.0f}%{' (provisional)' * provisional}"
                )
                if self.told.get(onset_s) != text:
                    lines.append("revised: " * (onset_s in self.told) + text)
                    self.told[onset_s] = text
            elif onset_s not in self._under_way:
                self._under_way.add(onset_s)
                lines.append(f"alarm under way since {at}, SpO2 down to {nadir:.0f}%")
        for onset_s in sorted({*self.told, *self._under_way} - {*alarms["onset_s"]}):
            self.told.pop(onset_s, None)
            self._under_way.discard(onset_s)
            lines.append(f"withdrawn: the alarm at {elapsed_text(onset_s)}, given later readings")
        return lines
