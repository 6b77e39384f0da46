"""Ctrl-C and SIGTERM, sent to a real command while its kernels are at work."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import nbformat
import psutil
import pytest
from nbformat import v4

pytestmark = [
    pytest.mark.end_to_end,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
]
ENDLESS = """
import pathlib, signal, subprocess, time
signal.signal(signal.SIGINT, signal.SIG_IGN)
worker = subprocess.Popen(["sleep", "600"])
pathlib.Path("busy").touch()
time.sleep(600)
"""


def wait_until(condition, limit_s=120):
    deadline = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def has_kernel(command):
    with suppress(psutil.Error):
        children = command.children(recursive=True)
        return any("sleepbench._core.startup" in child.cmdline() for child in children)
    return False


@contextmanager
def running(folder, *arguments):
    with psutil.Popen(
        [sys.executable, "-m", "sleepbench", *arguments, "--out", "out"],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background would hand down its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        try:
            yield command
        finally:
            with suppress(psutil.NoSuchProcess):
                for process in [*command.children(recursive=True), command]:
                    process.kill()


def assert_stops(command, send, number):
    children = command.children(recursive=True)
    send(command.pid, number)
    _, errors = command.communicate(timeout=30)
    assert (command.returncode, "Traceback" in errors) == (128 + number, False), errors
    wait_until(lambda: not any(map(is_alive, children)), 10)


@pytest.mark.parametrize(
    ("target", "number"),
    [("kill", signal.SIGINT), ("killpg", signal.SIGINT), ("kill", signal.SIGTERM)],
)
def test_report_stops_and_keeps_the_earlier_page(tmp_path, no_data, write, target, number):
    names = [f"{letter}.ipynb" for letter in "abcde"]  # more than run at once
    for name in names:
        nbformat.write(v4.new_notebook(cells=[v4.new_code_cell(ENDLESS)]), tmp_path / name)
    write("out/a.html", "earlier")
    with running(tmp_path, "report", *names) as command:
        wait_until((tmp_path / "busy").exists)
        assert_stops(command, getattr(os, target), number)
    assert [file.read_text() for file in (tmp_path / "out").iterdir()] == ["earlier"]


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_analyze_stops_while_its_kernel_starts(tmp_path, write, jobs):
    rows = "time_s,SpO2\n" + "".join(f"{t},{95 + t % 3}\n" for t in range(900))
    nights = [write(name, rows) for name in ("a.csv", "b.csv")]
    with running(tmp_path, "analyze", *nights, "--jobs", jobs) as command:
        wait_until(lambda: has_kernel(command))
        assert_stops(command, os.kill, signal.SIGINT)
    left = [path.name for path in (tmp_path / "out").glob("*")]
    assert not left
