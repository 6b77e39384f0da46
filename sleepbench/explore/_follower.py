"""The panel that follows a file while it is being recorded."""

import threading
import time
from pathlib import Path
from weakref import WeakValueDictionary

import ipywidgets as widgets
import pandas as pd
from markupsafe import Markup

from sleepbench._core.errors import collect_warnings
from sleepbench._core.evidence import elapsed_text
from sleepbench._core.recording import Recording
from sleepbench._io.clock import shift_start
from sleepbench._io.reading import read
from sleepbench._live.alarms import alarms_so_far
from sleepbench.explore._controls import button
from sleepbench.explore._figure import LiveFigure
from sleepbench.explore._tail import read_tail
from sleepbench.methods._oximetry.alarms import AlarmParams
from sleepbench.plots import traces
from sleepbench.report._markup import part

_SPAN_S = 300.0
_PAUSE_S = 2.0
_STALE_S = 10.0
_REST_PER_WORK = 4  # The recorder may share this computer, and must not be starved.
_LATEST_ALARMS = 8
_NOTE = (
    "This is not a medical monitor. Do not rely on it to keep anyone safe. "
    "If the time of the last check stands still, this page has lost its connection."
)
_followers: WeakValueDictionary[Path, "Follower"] = WeakValueDictionary()


class Follower(widgets.VBox):
    def __init__(self, path: Path, params: AlarmParams) -> None:
        self._path, self._params = path, params
        self._drawn: tuple[int, int] | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, daemon=True)
        self.status, self.summary, self.alarms = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self.chart = LiveFigure()
        self.night = widgets.VBox([self.summary, self.chart, self.alarms])
        self.stop_button = button("Stop following", self.stop)
        note = widgets.HTML(part("style") + part("paragraph", _NOTE))
        super().__init__([note, self.status, self.night, widgets.HBox([self.stop_button])])
        self.refresh()

    def start(self) -> None:
        """Running a cell again would otherwise leave its old panel at work, unseen."""
        if earlier := _followers.get(self._path):
            earlier.stop()
        _followers[self._path] = self
        self._thread.start()

    def stop(self) -> None:
        """Stop following. The recording itself goes on."""
        self._stopping.set()
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join()
        self.stop_button.disabled = True
        self._warn("No longer following. This does not stop the recorder. Run the cell to resume.")

    def close(self) -> None:
        self._stopping.set()
        super().close()

    def _keep_up(self) -> None:
        worked_s = 0.0
        while not self._stopping.wait(max(_PAUSE_S, _REST_PER_WORK * worked_s)):
            began_s = time.monotonic()
            self.refresh()
            worked_s = time.monotonic() - began_s

    def refresh(self) -> None:
        """Look at the file, and read it if it has changed."""
        try:
            stat = self._path.stat()
            idle_s = time.time() - stat.st_mtime
            if (stat.st_size, stat.st_mtime_ns) != self._drawn:
                with collect_warnings():  # a growing file's header may lag behind its records
                    self._draw()
                self._drawn = (stat.st_size, stat.st_mtime_ns)
        except FileNotFoundError:
            self._hide(f"Waiting for {self._path}, which does not exist.")
        except Exception as error:  # it would end the thread, and freeze a page that looks live
            self._hide(f"This cannot be shown: {error}.")
        else:
            self.night.layout.display = None
            self._show_growth(idle_s)

    def _show_growth(self, idle_s: float) -> None:
        if idle_s > _STALE_S:
            self._warn(
                f"{self._path.name} has stopped growing: nothing new for {elapsed_text(idle_s)}. "
                f"The link is down, or the recorder has ended. {_checked()}"
            )
        else:
            self.status.value = part("paragraph", f"{self._path.name} is growing. {_checked()}")

    def _warn(self, words: str) -> None:
        self.status.value = Markup('<p class="sb-banner" role="alert">{}</p>').format(words)

    def _hide(self, reason: str) -> None:
        """What was drawn goes, lest it pass for new."""
        self._drawn, self.night.layout.display = None, "none"
        self._warn(f"{reason} {_checked()}")

    def _draw(self) -> None:
        tail, offset_s = read_tail(self._path, _SPAN_S)
        night = read(self._path, only=("spo2", "pulse"))
        alarms = alarms_so_far(night, self._params)
        start_s = max(0.0, tail.duration_s - _SPAN_S)
        lane = {"Alarms": alarms.assign(onset_s=alarms["onset_s"] - offset_s)}
        figure = traces(
            tail.signals,
            start_s,
            start_s + _SPAN_S,
            events=lane if night.get("spo2") else None,
            clock=shift_start(None, tail.start_time, offset_s)[1],
        )
        if tail.start_time is None:
            figure.update_xaxes(title_text=f"Seconds after {elapsed_text(offset_s)}")
        self.chart.draw(figure.update_traces(showlegend=True, selector={"type": "bar"}))
        length = f"{elapsed_text(offset_s + tail.duration_s)} recorded"
        words = f"{length}. The last {_SPAN_S / 60:g} minutes are shown; missing time is grey."
        self.summary.value = part("badge", tail.evidence) + Markup(" {}").format(words)
        self.alarms.value = _alarms_html(alarms, night)


def _checked() -> str:
    return f"Last checked at {time.strftime('%H:%M:%S')}."


def _alarms_html(alarms: pd.DataFrame, night: Recording) -> Markup:
    spo2 = night.get("spo2")
    if spo2 is None or not spo2.valid_s:
        return part("paragraph", "There is no usable SpO2, so no alarm can be raised.")
    words = f"Alarms so far: {len(alarms)}, in {elapsed_text(spo2.valid_s)} of SpO2 readings."
    if alarms.empty:
        return part("paragraph", words)
    if alarms["provisional"].any():
        words += " A provisional one rests on a mean so far, and may change."
    headings = ["Began", "Alarm", "Length (s)", "Lowest SpO2 (%)"]
    rows = [_alarm_row(alarm, night) for alarm in alarms.to_dict("records")[::-1]]
    latest, earlier = (
        part("table", headings, some, [False, False, True, True])
        for some in (rows[:_LATEST_ALARMS], rows[_LATEST_ALARMS:])
    )
    more = part("folded", "Earlier alarms", earlier) if rows[_LATEST_ALARMS:] else Markup()
    return part("paragraph", words) + latest + more


def _alarm_row(alarm: dict, night: Recording) -> list[str]:
    _, clock = shift_start(None, night.start_time, alarm["onset_s"])
    return [
        f"{clock:%H:%M:%S}" if clock else elapsed_text(alarm["onset_s"]),
        alarm["type"].removesuffix("_alarm") + " (provisional)" * alarm["provisional"],
        f"{alarm['duration_s']:.0f}",
        f"{alarm['nadir']:.0f}",
    ]
