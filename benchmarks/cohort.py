"""`analyze` on 200 simulated nights of 8 h, with one job and with two.

They have every channel, unless roles are given, as in `cohort.py flow spo2`.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from sleepbench import Recording, simulate_night, write_edf

NIGHTS, PEOPLE = 200, 5


def run(nights, out, jobs):
    """Seconds, and the parent's memory in MB after a quarter of the run and at its end."""
    command = [sys.executable, "-m", "sleepbench", "analyze", nights, "--out", out, "--no-html"]
    started, memory_mb = time.perf_counter(), []
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with psutil.Popen([*command, "--jobs", str(jobs)], **quiet) as parent:
        while parent.poll() is None:
            memory_mb.append(parent.memory_info().rss / 1e6)
            time.sleep(0.2)
    if parent.returncode:
        sys.exit(f"analyze failed with {parent.returncode}")
    quarter = len(memory_mb) // 4
    return time.perf_counter() - started, max(memory_mb[:quarter]), max(memory_mb)


with tempfile.TemporaryDirectory() as folder:
    nights = Path(folder, "nights")
    for seed in range(PEOPLE):
        night = simulate_night(8, 10 * seed, seed, roles=sys.argv[1:] or None)
        write_edf(Recording(signals=night.signals), nights / f"{seed}.edf")
    for index in range(PEOPLE, NIGHTS):
        os.link(nights / f"{index % PEOPLE}.edf", nights / f"{index}.edf")
    results = {jobs: run(nights, Path(folder, f"out{jobs}"), jobs) for jobs in (1, 2)}
    for jobs, (seconds, early_mb, peak_mb) in results.items():
        print(
            f"{jobs} job(s): {seconds:.0f} s; parent {early_mb:.0f} MB early, {peak_mb:.0f} MB peak"
        )
    print(f"Two jobs are {results[1][0] / results[2][0]:.2f} times as fast")
    print(f"A rerun takes {run(nights, Path(folder, 'out1'), 1)[0]:.0f} s")
