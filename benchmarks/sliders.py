"""From moving each control to its new scores and figure, on a simulated night of 8 h."""

import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from sleepbench import Recording, explore, simulate_night, write_edf
from sleepbench._datasets.device import DeviceFaults, replay


def other_values(control):
    if hasattr(control, "options"):
        return [option for option in control.options if option not in (control.value, "log")][:3]
    step = -control.step if control.value + 3 * control.step > control.max else control.step
    return [control.value + count * step for count in (1, 2, 3)]


def time_controls(name, panel):
    for key, control in panel.sides[0].inputs.items():
        first, times_ms = control.value, []
        for value in ["flow"] if key == "sync.channel" else other_values(control):
            started = time.perf_counter()
            control.value = value
            times_ms.append(1000 * (time.perf_counter() - started))
            assert not panel.message.value, panel.message.value[-200:]
        control.value = first
        print(f"{name:8} {key:32} {statistics.median(times_ms):5.0f} ms")


with tempfile.TemporaryDirectory() as folder:
    night, psg, device = simulate_night(8, 30, 1), Path(folder, "a.edf"), Path(folder, "b.edf")
    write_edf(replace(night, beats_s=None), psg)
    flow = replay(night["flow"], DeviceFaults(offset_s=100, drift_ppm=50), 0)
    write_edf(Recording(signals=(flow,), hypnogram=night.hypnogram), device)
    for name in ("edr", "dap", "rfr", "pair", "stages", "wavelet", "alarms"):
        panel = explore.panel(name, data_dir=folder)
        if name in ("pair", "stages"):
            panel.picker.second.value = str(device)
        panel.picker.path.value = str(psg)
        time_controls(name, panel)
