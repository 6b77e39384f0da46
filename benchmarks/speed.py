"""One simulated night of 8 h, by us and by the peers. Name cases to run only those.

Each time is the best of three after a run to warm up; psgscoring gets the better of two. Where a
ratio has a target, its two sides take turns and the median counts, as a shared machine's speed
changes from one second to the next. Linear algebra keeps to one thread. Runs on Linux.
"""

import io
import itertools
import subprocess
import sys
import tempfile
import timeit
import warnings
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path

import _peers
import numpy as np
from threadpoolctl import threadpool_limits

from sleepbench import Recording, Settings, analyze, simulate_night, write_edf
from sleepbench._cli.main import app
from sleepbench._core.stages import reusing_stages
from sleepbench._datasets.device import DeviceFaults, replay
from sleepbench.methods._breathing.scorer import score_breathing
from sleepbench.methods._ecg.beats import find_beats
from sleepbench.methods._ecg.edr import derive_edr
from sleepbench.methods._ecg.rr import rr_series
from sleepbench.methods._filters import resample
from sleepbench.methods._oximetry.alarms import AlarmParams
from sleepbench.methods._oximetry.desaturation import DesaturationParams, find_desaturations
from sleepbench.methods._oximetry.measures import measure_spo2
from sleepbench.methods._ppg.dap import DapParams, detect_dap
from sleepbench.methods._staging.wavelet import wavelet_bands
from sleepbench.studies.dap_roc._drops import GRID
from sleepbench.validation._sync import align

# The command, which then prints its own peak: getrusage would count this parent's memory too.
COMMAND = """
import atexit
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
from sleepbench._cli.main import main
main()
"""
UNIT = [sys.executable, "-c", "import numpy, pandas"]


def measure(name, work, runs=4):
    """Prints a row, and returns its seconds."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        best_s = min(timeit.repeat(work, "gc.enable()", repeat=runs, number=1)[-3:])
    print(f"{name:<54}{best_s:>8.3f} s", flush=True)
    return best_s


def ratio(name, work, other_name, other, turns=7):
    """Prints both median times, and returns the median of the first over the second."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        times_s = np.array(
            [
                [timeit.timeit(side, "gc.enable()", number=1) for side in (work, other)]
                for _ in range(1 + turns)
            ]
        )[1:]
    for label, time_s in zip((name, f"  {other_name}"), np.median(times_s, axis=0), strict=True):
        print(f"{label:<54}{time_s:>8.3f} s", flush=True)
    return np.median(times_s[:, 0] / times_s[:, 1])


def figure(name, value, target):
    print(f"  {name:<52}{value:>8.1f}  {target}")


def peak_mb(*arguments):
    run = subprocess.run(
        [sys.executable, "-c", COMMAND, *arguments], capture_output=True, check=True
    )
    return int(run.stdout.split()[-1]) * 1024 / 1e6


def edr(night):
    for ecg in night["ecg"], resample(night["ecg"], 256):
        ours, peer = lambda e=ecg: derive_edr(find_beats(e)), lambda e=ecg: _peers.neurokit_edr(e)
        share = ratio(f"Beats and EDR, {ecg.fs:g} Hz", ours, "NeuroKit2", peer)
        figure("times faster", 1 / share, "floor 2.5, aim 4")


def scoring(night):
    def ours():
        with reusing_stages():
            score_breathing(night)
            for points in 3, 4:
                find_desaturations(night["spo2"], DesaturationParams(drop_points=points))
            measure_spo2(night["spo2"], AlarmParams(), None).to_dict()

    ours_s, raw = measure("Respiratory scoring and oximetry", ours), _peers.as_raw(night, 25)
    for name, peer in ("pipeline", _peers.psgscoring_pipeline), ("core", _peers.psgscoring_core):
        peer_s = measure(f"  psgscoring, {name}", lambda peer=peer: peer(raw), runs=2)
        figure("times faster", peer_s / ours_s, "floor 10, aim 30")


def command(night):
    with tempfile.TemporaryDirectory() as folder:
        write_edf(replace(night, beats_s=None), edf := Path(folder, "night.edf"))
        arguments = ["analyze", str(edf), "--no-html", "--out"]
        fresh = ([*arguments, f"{folder}/{run}"] for run in itertools.count())
        with_report = ([word for word in run if word != "--no-html"] for run in fresh)
        for name, runs, target in (
            ("analyze --no-html", fresh, "floor 6.5, aim 4"),
            ("analyze with its report", with_report, "floor 15, aim 9"),
        ):
            work, unit = lambda r=runs: peak_mb(*next(r)), lambda: subprocess.run(UNIT)
            figure("units", ratio(name, work, "a unit: importing numpy and pandas", unit), target)
        figure("peak memory without the report, MB", peak_mb(*next(fresh)), "aim 300")
        measure("  in a running process", lambda: app(next(fresh), standalone_mode=False))
    measure("--help (floor 0.5 s, aim 0.2)", lambda: peak_mb("--help"))


def scaling(night):
    night = replace(night, beats_s=None, hypnogram=None)
    tenfold = tuple(signal.with_values(np.tile(signal.values, 10)) for signal in night.signals)
    # Ten short runs against one long one: the best of single short runs would catch a shared
    # machine's quiet moments, which a long run cannot.
    long, ten = replace(night, signals=tenfold), lambda: [analyze(night) for _ in range(10)]
    # The heart's models would refuse more than a night with no stated time in bed.
    in_bed = Settings().changed({"in_bed.start": 0, "in_bed.end": 80})
    assert analyze(long, in_bed).summary.keys() == analyze(night).summary.keys()
    share = ratio("analyze(), 80 h", lambda: analyze(long, in_bed), "8 h, ten times", ten, turns=5)
    figure("times as long as 8 h", 10 * share, "floor 11.5, aim 10")


def sync(night):
    flow = replay(night["flow"], DeviceFaults(offset_s=100, drift_ppm=50), 0)
    measure("Aligning two recordings", lambda: align(night, Recording(signals=(flow,))))


def wavelet(night):
    rr = rr_series(night.beats_s, night.duration_s)
    measure("Wavelet bands", lambda: wavelet_bands(rr))


def dap(night):
    def sweep(settings):
        with reusing_stages():
            for up, lp in settings:
                detect_dap(night["ppg"], DapParams(up_percent=up, lp_cycles=lp))

    grid = list(itertools.product(*GRID.values()))
    one_s = measure("DAP, one setting", lambda: sweep(grid[:1]))
    figure("times as long", measure(f"  {len(grid)} settings", lambda: sweep(grid)) / one_s, "")


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # The simulated night has dropouts.
    cases = {case.__name__: case for case in (edr, scoring, command, scaling, sync, wavelet, dap)}
    simulated = simulate_night(8, 30, 1)
    threadpool_limits(1)
    for name in sys.argv[1:] or cases:
        cases[name](simulated)
