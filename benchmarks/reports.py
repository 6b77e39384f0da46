"""All reports, simulated and on SLEEPBENCH_DATA; and a night report's size and time to open."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

ALL_DRAWN = (
    "[...document.querySelectorAll('.plotly-graph-div')].every(f => f.querySelector('.trace'))"
)


def seconds_of(*arguments):
    started_s = time.perf_counter()
    command = [sys.executable, "-m", "sleepbench", *arguments]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started_s


def seconds_to_open(report):
    """In a new browser, until every figure is drawn."""
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page()
        started_s = time.perf_counter()
        page.goto(report.as_uri())
        page.wait_for_function(ALL_DRAWN)
        return time.perf_counter() - started_s


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    for title, data in ("simulated", folder), ("real", os.environ.get("SLEEPBENCH_DATA")):
        if data:
            seconds = seconds_of("report", "--data", data, "--out", folder / title)
            print(f"All reports, {title}: {seconds:.0f} s")
    seconds_of("simulate", folder / "night.edf", "--ahi", "30", "--seed", "1")
    seconds = seconds_of("analyze", folder / "night.edf", "--out", folder / "out")
    report = folder / "out/night/report.html"
    print(f"A night with its report: {seconds:.0f} s, {report.stat().st_size / 1e6:.1f} MB")
    print("It opens in", ", ".join(f"{seconds_to_open(report):.1f}" for _ in range(5)), "s")
