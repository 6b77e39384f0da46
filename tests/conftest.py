import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from sleepbench._cli.main import main
from sleepbench._core.startup import start_quickly

start_quickly()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"browser", "reports", "psg"} & set(item.fixturenames):
            item.add_marker(pytest.mark.end_to_end)


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("SLEEPBENCH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real recordings: set SLEEPBENCH_DATA")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def real(data_dir):
    """Gives the path of a real file or folder, and skips the test where it is absent."""

    def find(relative):
        if not (data_dir / relative).exists():
            pytest.skip(f"needs {relative} in SLEEPBENCH_DATA")
        return data_dir / relative

    return find


@pytest.fixture
def no_data(monkeypatch, tmp_path):
    (tmp_path / "no-data").mkdir()
    monkeypatch.setenv("SLEEPBENCH_DATA", str(tmp_path / "no-data"))


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and gives its exit code and output."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return run


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a new file, and gives its path."""

    def to_file(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return to_file


@pytest.fixture(scope="module")
def browser():
    executable = shutil.which("chromium") or shutil.which("google-chrome")
    if executable is None:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=executable, args=quiet)


@pytest.fixture
def open_report(browser):
    """Opens an HTML file, and checks that it draws every figure, offline, without complaint."""

    def load(path, width=1000):
        page = browser.new_page(viewport={"width": width, "height": 900})
        complaints = []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda r: r.url.startswith("http") and complaints.append(r.url))
        page.goto(path.as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.plotly-graph-div')]"
            ".every(figure => figure.querySelector('.trace, .hm'))",
            timeout=20_000,
        )
        assert not complaints
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    return load


@pytest.fixture(scope="session")
def cases():
    """Small files in the layouts of real exports. Every value in them is invented."""
    return Path(__file__).parent / "cases"
