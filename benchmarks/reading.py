"""One channel of a 500 MB EDF against pyedflib, and 8 h of 100 Hz CSV against pandas.

Times are the best of five, with the file in the page cache. Memory is measured on Linux only.
"""

import subprocess
import sys
import tempfile
import threading
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
import pyedflib

from sleepbench import read

HOURS, EDF_FS, EDF_CHANNELS, CSV_FS = 8, 256, 34, 100


def write_edf(path):
    labels = ["ECG", *(f"EEG {index}" for index in range(1, EDF_CHANNELS))]
    record = np.random.default_rng(0).integers(-9999, 9999, EDF_CHANNELS * EDF_FS, dtype=np.int16)
    with pyedflib.EdfWriter(str(path), EDF_CHANNELS) as writer:
        writer.setSignalHeaders(
            pyedflib.highlevel.make_signal_headers(labels, sample_frequency=EDF_FS)
        )
        for _ in range(HOURS * 3600):
            writer.blockWriteDigitalShortSamples(record)


def write_csv(path, channels):
    minute = np.random.default_rng(0).normal(90, 2, (60 * CSV_FS, len(channels)))
    cells = [",".join(f"{value:.3f}" for value in row) for row in minute]
    with path.open("w") as file:
        file.write(",".join(["time_s", *channels]) + "\n")
        rows = range(HOURS * 3600 * CSV_FS)
        file.writelines(f"{row / CSV_FS:.2f},{cells[row % len(cells)]}\n" for row in rows)


def read_with_pyedflib(path):
    with pyedflib.EdfReader(str(path)) as reader:
        return reader.readSignal(0)


def peak_private_mb(path):
    """Of this whole process, imports included. Mapped pages of the file are not private."""
    reading = threading.Thread(target=read, args=[path], kwargs={"only": ["ecg"]})
    reading.start()
    peak_kb = 0
    while reading.is_alive():
        status = Path("/proc/self/status").read_text()
        peak_kb = max(peak_kb, int(status.partition("RssAnon:")[2].split()[0]))
    return peak_kb * 1024 / 1e6


def compare(case, target, ours, peer):
    pairs = [[timeit.timeit(reader, number=1) for reader in (ours, peer)] for _ in range(5)]
    ours_s, peer_s = np.min(pairs, axis=0)
    print(f"{case:<28}{ours_s:>8.2f}{peer_s:>8.2f}{ours_s / peer_s:>8.2f}{target:>8}")


def main(folder):
    edf, csv = folder / "night.edf", folder / "night.csv"
    print(f"{'':<28}{'ours, s':>8}{'peer, s':>8}{'ratio':>8}{'target':>8}")
    for channels in ["ecg"], ["ecg", "ppg", "flow", "spo2"]:
        write_csv(csv, channels)
        compare(f"CSV, {len(channels) + 1} columns", 2, lambda: read(csv), lambda: pd.read_csv(csv))
    write_edf(edf)
    case = f"EDF, one channel of {edf.stat().st_size / 1e6:.0f} MB"
    compare(case, 1.5, lambda: read(edf, only=["ecg"]), lambda: read_with_pyedflib(edf))
    if sys.platform == "linux":
        peak_mb = float(subprocess.check_output([sys.executable, __file__, edf]))
        print(f"EDF, peak private memory: {peak_mb:.0f} MB (target 200)")


if __name__ == "__main__":
    if sys.argv[1:]:
        print(peak_private_mb(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as name:
            main(Path(name))
