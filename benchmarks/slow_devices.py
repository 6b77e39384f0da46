"""Alignment of a slow watch, on real beats and SpO2 that are thinned as a watch would (implanted).

Each night is paired with its own watch, and with strangers' watches whose start stamps agree.
An offset is wrong if the truth lies outside its stated error, or if the watch is a stranger's.
The limits were set on HuGCDN2014-OXI; the other data sets are the test.
Usage: slow_devices.py [STRANGERS_PER_NIGHT] [DATA_SET ...], with SLEEPBENCH_DATA set.
"""

import sys
import warnings
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from sleepbench import Recording, Signal, methods, validation
from sleepbench._core.errors import DataWarning
from sleepbench._datasets.dataset import open_dataset
from sleepbench.validation._sync import AlignmentError

ROLES = {"hugcdn2014-rr": "pulse", "hugcdn2014-oxi": "spo2", "apnea-ecg": "pulse", "slpdb": "pulse"}
NOISE_SD = {"pulse": 1.5, "spo2": 0.7}
STEPS_S = (60, 120, 300)
BEDTIME = datetime(2024, 3, 1, 23)


def stamped(signal, after_s):
    start = BEDTIME + timedelta(seconds=after_s)
    return Recording(signals=(signal,), start_date=start.date(), start_time=start.time())


def each_second(night, role):
    """The night's pulse or SpO2 at 1 Hz."""
    if role == "pulse":
        return 60 / methods.rr_series(night.beats_s, fs=1).values
    spo2 = night["spo2"]
    values = spo2.values[:: round(spo2.fs)]
    return np.where(values >= 50, values, np.nan)


def watch(values, role, step_s, rng):
    """Noisy whole numbers with holes, and the true time of the first."""
    offset_s = int(rng.integers(step_s, 1800))
    width_s = rng.choice([10, 30, step_s])
    means = pd.Series(values).rolling(width_s, min_periods=width_s // 2).mean().to_numpy()
    # The stamp marks the end, the middle or the start of what was averaged.
    readings = means[offset_s + int(rng.choice([0, 0.5, 1]) * width_s) :: step_s]
    readings = np.round(readings + rng.normal(0, NOISE_SD[role], readings.size))
    readings[rng.random(readings.size) < 0.1] = np.nan
    for start in rng.integers(0, readings.size, 2):
        readings[start : start + 1200 // step_s] = np.nan
    return Signal(readings, 1 / step_s, role, role=role), offset_s


def trial(values, worn, role, step_s, rng):
    """`worn` is the night on which the watch was worn. Half the time, it is the reference."""
    readings, offset_s = watch(worn, role, step_s, rng)
    is_own = worn is values
    stamp_s = offset_s + rng.uniform(-20, 20) + 3600 * rng.choice([0, 0, -5, 1, 8])
    if is_own and rng.random() < 0.25:  # a clock that was never set
        stamp_s += rng.uniform(600, 3000)
    pair = [stamped(Signal(values, 1, role, role=role), 0), stamped(readings, stamp_s)]
    sign = rng.choice([1, -1])
    try:
        found = validation.align(*pair[::sign])
    except AlignmentError:
        return {"result": "refused"}
    miss_s = abs(found.offset_s - sign * offset_s)
    result = "right" if is_own and miss_s <= found.offset_error_s else "wrong"
    return {"result": result, "miss_s": miss_s, "stated_s": found.offset_error_s}


def trials(name, strangers, rng):
    role = ROLES[name]
    # Apnea-ECG's test records are left alone; c05 and c06 are one recording.
    records = [r for r in open_dataset(name).records if r.name[0] != "x" and r.name != "c06"]
    nights = [
        (record.subject, each_second(night, role))
        for record in records
        if (night := record.read()).beats_s is not None or role != "pulse"
    ]
    for subject, values in nights:
        others = [night for who, night in nights if who != subject]
        for step_s in STEPS_S:
            chosen = [others[i] for i in rng.permutation(len(others))[:strangers]]
            for worn in (values, values, *chosen):
                row = {"data": name, "step_s": step_s, "own": worn is values}
                yield row | trial(values, worn, role, step_s, rng)


def main(strangers="10", *names):
    warnings.simplefilter("ignore", DataWarning)
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(row for name in names or ROLES for row in trials(name, int(strangers), rng))
    print("Real signals, implanted watch")
    print(pd.crosstab([rows["own"], rows["data"], rows["step_s"]], rows["result"], margins=True))
    print(rows[rows["own"]].groupby("step_s")[["miss_s", "stated_s"]].agg(["median", "max"]))
    print(rows[rows["result"] == "wrong"].to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
