"""Takes the small pictures that reports/README.md shows, from the HTML reports beside it."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

REPORTS = Path(__file__).resolve().parent

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 920, "height": 760})
    for report in sorted(set(REPORTS.glob("*.html")) - {REPORTS / "index.html"}):
        page.goto(report.as_uri())
        page.screenshot(path=REPORTS / "pictures" / f"{report.stem}.png")
