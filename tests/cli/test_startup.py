"""What a command loads before it has any work. benchmarks/speed.py has the times."""

import subprocess
import sys

from sleepbench import simulate_night, write_edf


def output_of(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_the_command_line_loads_no_numerical_library():
    assert "numpy" not in output_of("import sys, sleepbench._cli.main; print(*sys.modules)")


def test_the_filters_load_without_statistics_which_still_work_afterwards():
    code = """
import sys
from sleepbench._core.startup import import_filters_alone
import_filters_alone()
print("scipy.signal" in sys.modules, "scipy.stats" in sys.modules)
import numpy as np
from scipy import signal, stats
print(*signal.find_peaks_cwt(np.hanning(101), np.arange(5, 30)), stats.norm.cdf(0))
"""
    assert output_of(code) == ["True", "False", "50", "0.5"]


def test_a_night_without_its_report_loads_no_library_that_it_does_not_use(tmp_path):
    write_edf(simulate_night(hours=0.5), tmp_path / "night.edf")
    code = f"""
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from sleepbench._cli.main import main
main(["analyze", {str(tmp_path / "night.edf")!r}, "--no-html", "--out", {str(tmp_path / "out")!r}])
"""
    loaded = set(output_of(code))
    assert "scipy.signal" in loaded
    assert not loaded & {"scipy.stats", "sklearn", "statsmodels", "joblib", "plotly", "zmq"}
