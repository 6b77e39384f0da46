"""Sixty DAP settings on 8 h at 100 Hz, against one."""

import itertools
import time

from sleepbench import simulate_night
from sleepbench._core.stages import reusing_stages
from sleepbench._methods.ppg.dap import DapParams, detect_dap
from sleepbench.studies.dap_roc._drops import GRID

ppg = simulate_night(8, roles=["ppg"])["ppg"]
detect_dap(ppg)
for settings in [(45, 30)], list(itertools.product(*GRID.values())):
    started = time.perf_counter()
    with reusing_stages():
        for up, lp in settings:
            detect_dap(ppg, DapParams(up_percent=up, lp_cycles=lp))
    print(f"{len(settings)} settings: {time.perf_counter() - started:.2f} s")
