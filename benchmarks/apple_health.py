"""Time and peak memory of reading one night from a large Apple Health export.

Usage: python benchmarks/apple_health.py [GIGABYTES]; the default is 2. The export is invented: ten
years of stages, and heart rate for the rest of its size. It fails above 300 MB. Linux or macOS.
"""

import resource
import subprocess
import sys
import tempfile
import time
from datetime import date, datetime, timedelta
from pathlib import Path

LIMIT_MB, N_NIGHTS, FIRST_DAY = 300, 3650, date(2015, 1, 1)
STAGES = ("AsleepCore", "AsleepDeep", "AsleepREM", "Awake")
HEAD = '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE HealthData [\n]>\n<HealthData>\n'
READ = """
import sys
from sleepbench import InputError, ReadParams, read
try:
    night = read(sys.argv[1], params=ReadParams(night=sys.argv[2]))
except InputError as error:
    assert not sys.argv[2] and "3,650 nights" in str(error), error
else:
    assert night.hypnogram.end_s == 8 * 3600 and night["pulse"].valid_s
"""


def record(kind, start_s, length_s, value):
    start, end = (
        datetime(2000, 1, 1) + timedelta(seconds=s) for s in (start_s, start_s + length_s)
    )
    return (
        f' <Record type="{kind}" sourceName="Ann\u2019s Watch" sourceVersion="10.3" '
        'device="&lt;&lt;HKDevice: 0x1&gt;, name:Apple Watch, manufacturer:Apple Inc.&gt;" '
        f'creationDate="DAY {end:%T} +0100" startDate="DAY {start:%T} +0100" '
        f'endDate="DAY {end:%T} +0100" value="{value}"/>\n'
    )


def write_export(path, n_bytes):
    sleep = "HKCategoryTypeIdentifierSleepAnalysis"
    stages = "".join(
        record(sleep, 720 * n, 720, "HKCategoryValueSleepAnalysis" + STAGES[n % 4])
        for n in range(40)
    )
    pulse = "HKQuantityTypeIdentifierHeartRate"
    n_readings = max(3, round((n_bytes / N_NIGHTS - len(stages)) / len(record(pulse, 0, 0, 60))))
    readings = "".join(record(pulse, 86400 * n // n_readings, 0, 60) for n in range(n_readings))
    with path.open("wb") as file:
        file.write(HEAD.encode())
        for one_day in (readings.encode(), stages.encode()):
            for days in range(N_NIGHTS):
                file.write(one_day.replace(b"DAY", str(FIRST_DAY + timedelta(days)).encode()))
        file.write(b"</HealthData>\n")


def main(gigabytes):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "export.xml")
        write_export(path, gigabytes * 1e9)
        print(f"An invented export of {path.stat().st_size / 1e9:.2f} GB")
        for task, night in (("Read one night", "2020-06-01"), ("List the nights", "")):
            began_s = time.perf_counter()
            subprocess.run([sys.executable, "-c", READ, path, night], check=True)
            print(f"{task}: {time.perf_counter() - began_s:.0f} s")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak_mb = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    print(f"Peak memory, imports included: {peak_mb:.0f} MB (limit {LIMIT_MB})")
    return peak_mb >= LIMIT_MB


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 2))
