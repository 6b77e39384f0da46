"""8 h of Chung's stream, simulated, through a loopback socket into `sleepbench record`.

Fails under 50 times real time, if memory grows, or if a sample is wrong. Needs Linux.
"""

import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from sleepbench import read

HOURS, FS = 8, 256
LEAST_SPEED, MOST_GROWTH_MB = 50, 10


def peak_mb(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def record(out, minute):
    """The seconds that it took, and the recorder's peak memory after each hour."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        source = f"socket://127.0.0.1:{server.getsockname()[1]}"
        command = [sys.executable, "-m", "sleepbench", "record", source, "--out", out]
        command += ["--duration", str(HOURS * 3600), "-p", "read.evidence=simulated"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            with server.accept()[0] as client:
                began_s, peaks_mb = time.perf_counter(), []
                for _ in range(HOURS):
                    client.sendall(minute * 60)
                    peaks_mb.append(peak_mb(process.pid))
            if process.wait():
                sys.exit("the recorder failed")
    return time.perf_counter() - began_s, peaks_mb


def main():
    codes = np.random.default_rng(0).integers(0, 4096, (60 * FS, 8)).astype("<u2")
    minute = b"".join(b"\xff\x62" + frame.tobytes() for frame in codes)
    with tempfile.TemporaryDirectory() as folder:
        out, sent = Path(folder, "night.edf"), Path(folder, "minute.bin")
        took_s, peaks_mb = record(out, minute)
        sent.write_bytes(minute)
        expected = np.tile(read(sent)["ECG"].values, HOURS * 60)
        error_uv = np.abs(read(out, only=["ECG"])["ECG"].values - expected).max()
    speed, step_uv = HOURS * 3600 / took_s, np.diff(np.unique(expected)).min()
    print(f"{HOURS} h in {took_s:.1f} s: {speed:,.0f} times real time")
    print("Peak memory after each hour, in MB:", *(f"{peak:.0f}" for peak in peaks_mb))
    print(f"Largest error of the ECG: {error_uv:.2f} µV; the sensor's step is {step_uv:.2f} µV")
    is_flat = peaks_mb[-1] - peaks_mb[0] <= MOST_GROWTH_MB
    sys.exit(not (speed >= LEAST_SPEED and is_flat and error_uv <= step_uv))


if __name__ == "__main__":
    main()
