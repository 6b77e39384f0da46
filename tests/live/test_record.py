"""The command, through a pseudo-terminal and a loopback socket."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import edfio
import numpy as np
import pytest

from sleepbench import InputError, Recording, Settings, Signal, analyze, read
from sleepbench._core.evidence import elapsed_text
from sleepbench._live import recorder
from sleepbench._live.replay import Rows, listen, play

pytestmark = [pytest.mark.end_to_end, pytest.mark.filterwarnings("ignore::sleepbench.DataWarning")]
WAIT_S = 60


def night(seconds=900):
    times_s = np.arange(seconds)
    spo2 = np.interp(times_s % 200, [40, 60, 80], [97, 86, 97]).round()
    pulse = np.where((times_s > 450) & (times_s < 470), 95.0, 60.0)
    flow = 300 * np.sin(np.arange(10 * seconds) / 6)
    signals = Signal(flow, 10, "Flow"), Signal(spo2, 1, "SpO2", "%"), Signal(pulse, 1, "Pulse")
    return Recording(signals=signals)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "night.edf"


@pytest.fixture
def record(out):
    started = []

    def start(source, *options):
        command = [sys.executable, "-m", "sleepbench", "record", source, "--out", out, *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(subprocess.Popen(command, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()


@pytest.fixture
def server():
    with listen(0) as listening:
        listening.settimeout(WAIT_S)
        yield listening


def address(server):
    return f"socket://127.0.0.1:{server.getsockname()[1]}"


def wait_for_samples(path, seconds):
    deadline_s = time.monotonic() + WAIT_S
    while not path.exists() or read(path)["spo2"].valid_s < seconds:
        assert time.monotonic() < deadline_s
        time.sleep(0.1)


def test_a_replayed_night_comes_back_with_the_alarms_of_its_analysis(server, record, out):
    process = record(address(server), "--duration", "900")
    play(Rows(night()), server, speed=1000)
    said = process.communicate(timeout=WAIT_S)[0]
    assert process.returncode == 0, said
    for sent, stored in zip(night().signals, edfio.read_edf(out).signals, strict=True):
        step = np.ptp(stored.physical_range) / np.ptp(stored.digital_range)
        expected = np.repeat(sent.values, round(10 / sent.fs))
        np.testing.assert_allclose(read(out)[sent.label].values, expected, atol=step, rtol=0)
    alarms = analyze(read(out)).events.query("type.str.endswith('alarm')")
    assert set(alarms["type"]) == {"long_alarm", "multiple_alarm"}
    for alarm in alarms.itertuples():
        text = f"{alarm.type.replace('_', ' ')} at {elapsed_text(alarm.onset_s)} for "
        text += f"{alarm.duration_s:.0f} s, lowest SpO2 86%"
        assert text + " (provisional)" * (alarm.type == "multiple_alarm") + "\n" in said
    assert f"alarms: {len(alarms)}" in said
    assert "not a medical monitor" in said


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_cut_link_leaves_a_gap_and_a_signal_ends_with_a_summary(server, record, out, ending):
    process, rows = record(address(server)), Rows(night())
    with server.accept()[0] as client:
        client.sendall(rows.header + rows.text(0, 3000) + b"300,1,9")
    with server.accept()[0] as client:
        client.sendall(rows.header + rows.text(4000, 5000))
        wait_for_samples(out, 400)
        process.send_signal(ending)
        said = process.communicate(timeout=WAIT_S)[0]
    assert process.returncode == 0, said
    assert "link lost" in said
    assert "lost in gaps: 1,000; lines or frames skipped or damaged: 1;" in said
    expected = np.repeat(night()["SpO2"].values[:500], 10)
    expected[3000:4000] = np.nan
    np.testing.assert_allclose(read(out)["spo2"].values, expected, atol=0.01)


def test_a_killed_recorder_leaves_what_came_through_a_pseudo_terminal(record, out):
    sensor, port = os.openpty()
    with os.fdopen(sensor, "wb", buffering=0) as line, os.fdopen(port, "rb"):
        process = record(os.ttyname(port), "-p", "read.columns=spo2,pulse", "-p", "read.fs=1")
        assert any(said.startswith("connected") for said in process.stdout)
        line.write(b"97,60\r\n96,61\r\n" * 100)
        wait_for_samples(out, 200)
        process.kill()
        process.wait()
    np.testing.assert_allclose(read(out)["spo2"].values, [97, 96] * 100, atol=0.01)
    assert analyze(read(out)).summary["odi3"] == 0


def test_a_silent_link_is_opened_again(server, out, monkeypatch):
    monkeypatch.setattr(recorder, "_FIRST_SILENCE_S", 0.1)
    said = []
    taking = recorder.Recorder(address(server), out, Settings(), said.append, said.append)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(taking.run)
        try:
            with server.accept()[0], server.accept()[0]:
                assert any("silent" in line for line in said)
        finally:
            taking.stop()
        with pytest.raises(InputError, match="nothing came"):
            running.result()
    assert not out.exists()


def test_an_existing_file_is_refused_before_connecting(server, record, out):
    out.write_bytes(b"last night")
    process = record(address(server))
    assert "exists already" in process.communicate(timeout=WAIT_S)[0]
    assert (process.returncode, out.read_bytes()) == (2, b"last night")
    server.setblocking(False)
    with pytest.raises(BlockingIOError):
        server.accept()
