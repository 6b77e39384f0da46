"""The panel that follows a growing file."""

import os
import time
from datetime import datetime

import numpy as np
import pytest

import sleepbench as sb
from sleepbench import explore
from sleepbench._io.edf.growing import GrowingEdf, LiveChannel
from sleepbench.explore import _follower
from sleepbench.explore._tail import read_tail

CHANNELS = [LiveChannel("SpO2", "%", 0, 100), LiveChannel("Pulse", "bpm", 0, 255)]


def oximetry(seconds, dip_at_s=100, bpm_in_dip=60):
    values = np.tile([97.0, 60.0], (seconds, 1))
    values[dip_at_s : dip_at_s + 20] = 85, bpm_in_dip
    return values


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.edf"


@pytest.fixture
def record(path):
    with GrowingEdf(path, CHANNELS, 1, datetime(2025, 3, 1, 23)) as file:
        yield lambda first, values: (file.put(first, values), file.flush())


def looked_at(path):
    return _follower.Follower(path, sb.Settings().alarms)


def test_it_keeps_the_alarms_that_have_left_the_chart(path, record):
    record(0, oximetry(200))
    panel = looked_at(path)
    assert "not a medical monitor" in panel.children[0].value
    assert "Alarms so far: 1," in panel.alarms.value
    assert "long alarm" in panel.chart.figure
    record(900, oximetry(200, bpm_in_dip=100))
    panel.refresh()
    assert "is growing" in panel.status.value
    assert "0:18:20 recorded" in panel.summary.value
    for words in ("23:01:40", ">long<", "23:16:40", "multiple (provisional)"):
        assert words in panel.alarms.value
    assert "long alarm" not in panel.chart.figure
    assert "multiple alarm" in panel.chart.figure
    assert '"23:16"' in panel.chart.figure


def test_the_tail_is_the_end_of_the_whole(path, record):
    record(0, oximetry(1000, dip_at_s=900))
    tail, offset_s = read_tail(path, 300)
    assert offset_s > 600
    np.testing.assert_array_equal(
        tail["spo2"].values, sb.read(path)["spo2"].values[round(offset_s) :]
    )


def test_it_says_when_the_file_has_stopped_growing(path, record):
    record(0, oximetry(200))
    os.utime(path, (time.time() - 60,) * 2)
    assert "has stopped growing" in looked_at(path).status.value


def test_no_readings_do_not_pass_for_no_alarms(path, record):
    record(0, np.zeros((60, 2)))
    assert "no usable SpO2" in looked_at(path).alarms.value


def test_it_waits_for_the_file_looks_again_by_itself_and_stops(path, monkeypatch):
    monkeypatch.setattr(_follower, "_PAUSE_S", 0.01)
    earlier, panel = explore.follow(path), explore.follow(path)
    assert "No longer following" in earlier.status.value
    assert "Waiting for" in panel.status.value
    path.write_text("<b>not a night</b>")
    deadline = time.monotonic() + 30
    while "not an EDF file" not in panel.status.value:
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert panel.night.layout.display == "none"
    panel.stop_button.click()
    assert "No longer following" in panel.status.value
    assert not panel._thread.is_alive()
