"""Each notebook in a real JupyterLab: run it, move a slider, see a figure and a score change."""

import json
import os
import re
import socket
import subprocess
import sys
import time

import pytest
from nbformat import v4
from playwright.sync_api import expect

from sleepbench.report._html import to_html
from sleepbench.report._markup import FIGURE_TYPE

BUTTONS = [
    "Download plot",
    "Zoom",
    "Pan",
    "Zoom in",
    "Zoom out",
    "Autoscale",
    "Reset axes",
]
SLIDERS = {
    "edr_apnea": "Fall (%)",
    "dap_roc": "Up (%)",
    "portable_vs_psg": "Nudge (s)",
    "hypnogram_comparison": "Classes",
    "oximetry_screening": "Reference (%)",
    "night_report": "Reference (%)",
}
PATIENCE_MS = 90_000  # only a failure waits this long
# Counts the copies of plotly.js, and has every widget miss anywidget's limit on any machine.
WATCH_MODULES = """() => {
  window.largeModules = 0;
  const {createObjectURL} = URL, timeout = AbortSignal.timeout.bind(AbortSignal);
  URL.createObjectURL = blob => (largeModules += blob.size > 1e6, createObjectURL(blob));
  AbortSignal.timeout = ms => timeout(ms == 2000 ? 0 : ms);
}"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def lab(home):
    """With an empty home, but for a stranger's python3 kernel."""
    for name, content in {
        ".local/share/jupyter/kernels/python3/kernel.json": {
            "argv": ["false"],
            "display_name": "x",
        },
        # Cells out of sight are not drawn by default, so nothing could be found in them.
        ".jupyter/lab/user-settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings": {
            "windowingMode": "none"
        },
    }.items():
        (home / name).parent.mkdir(parents=True)
        (home / name).write_text(json.dumps(content))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = [
        f"--port={port}",
        "--ip=127.0.0.1",
        "--no-browser",
        "--allow-root",
        "--IdentityProvider.token=t",
        "--expose-app-in-browser",
    ]
    offline = [
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    command = [sys.executable, "-m", "sleepbench", "lab", "--dir", home / "mine", "--data", home]
    with subprocess.Popen(
        [*command, *options, *offline], env=os.environ | {"HOME": str(home)}
    ) as server:
        for _ in range(300):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}"
        server.terminate()


def open_notebook(browser, lab, name):
    page = browser.new_page(viewport={"width": 1300, "height": 1100})
    page.set_default_timeout(PATIENCE_MS)
    page.goto(f"{lab}/lab/workspaces/{name}/tree/{name}.ipynb?token=t")
    page.get_by_text("(sleepbench) | Idle").wait_for()
    return page


def close(page):
    page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
    page.close()


def panel_with(page, words):
    panels = page.locator(".jp-OutputArea-output", has=page.locator(".sb-scores"))
    return panels.filter(has_text=words).first


def chart_of(panel):
    return panel.locator(".js-plotly-plot", has_text="from the start").first


def check_slider(page, label, share=0.25):
    panel = panel_with(page, label)
    scores, figure = panel.locator(".sb-scores"), chart_of(panel).element_handle()
    before = scores.inner_text(), figure.evaluate("plot => JSON.stringify(plot.data)")
    track = panel.locator(".widget-slider", has_text=label).first.locator(".noUi-base")
    track.click(position={"x": share * track.bounding_box()["width"], "y": 1})
    expect(scores).not_to_have_text(before[0], use_inner_text=True, timeout=PATIENCE_MS)
    page.wait_for_function(
        "([plot, old]) => JSON.stringify(plot.data) != old", arg=[figure, before[1]]
    )
    assert buttons_of(chart_of(panel)) == BUTTONS


@pytest.mark.parametrize("name", SLIDERS)
def test_a_slider_changes_a_figure_and_a_score(lab, browser, name):
    page = open_notebook(browser, lab, name)
    page.evaluate(
        "void jupyterapp.commands.execute('notebook:run-all-cells').then(ok => window.ran = true)"
    )
    page.wait_for_function("window.ran", timeout=3 * PATIENCE_MS)
    expect(
        page.locator(".jp-OutputArea-output[data-mime-type*='error'], .sb-banner[role=alert]")
    ).to_have_count(0)
    expect(page.locator(".sb-finding")).to_have_count(1)
    assert "Traceback" not in page.inner_text(".jp-Notebook")
    check_slider(page, SLIDERS[name])
    if name == "dap_roc":
        check_sweep_click_and_zoom(page)
    close(page)


def test_a_slow_browser_loads_plotly_once_says_so_and_survives_a_reload(lab, browser, home):
    cells = [
        "from sleepbench import explore\nexplore.panel('dap')",
        "explore.panel('rfr')",
        "import os, time\nwhile not os.path.exists('go'): time.sleep(0.05)",
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3 (sleepbench)"}}
    notebook = v4.new_notebook(cells=list(map(v4.new_code_cell, cells)), metadata=kernel)
    (home / "mine/slow.ipynb").write_text(v4.writes(notebook))
    page = open_notebook(browser, lab, "slow")
    page.evaluate(WATCH_MODULES)
    processor = page.context.new_cdp_session(page)
    processor.send("Emulation.setCPUThrottlingRate", {"rate": 4})
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    expect(page.get_by_text("Loading the chart")).to_have_count(2, timeout=PATIENCE_MS)
    (home / "mine/go").touch()
    expect(page.get_by_text("Loading the chart")).to_have_count(0, timeout=PATIENCE_MS)
    processor.send("Emulation.setCPUThrottlingRate", {"rate": 1})
    check_slider(page, "Up (%)")
    assert page.evaluate("largeModules") == 1

    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    page.add_init_script(f"({WATCH_MODULES})()")
    page.reload()
    check_slider(page, "Up (%)", share=0.6)
    assert page.evaluate("largeModules") == 1

    page.evaluate("void (Plotly.react = () => Promise.reject(new Error('no memory')))")
    panel_with(page, "Up (%)").get_by_role("button", name="Reset", exact=True).click()
    page.get_by_role("alert").filter(has_text="The chart cannot be shown: no memory").wait_for()
    close(page)


def buttons_of(figure):
    return figure.locator(".modebar-btn").evaluate_all("all => all.map(b => b.dataset.title)")


def test_a_report_s_figure_has_only_buttons_that_work_offline(open_report, write):
    figure = {"data": [{"type": "scatter", "y": [1, 2]}], "layout": {"height": 300}}
    cell = v4.new_code_cell(outputs=[v4.new_output("display_data", {FIGURE_TYPE: figure})])
    notebook = v4.new_notebook(cells=[v4.new_markdown_cell("# Mine"), cell])
    page = open_report(write("report.html", to_html(notebook)))
    assert buttons_of(page.locator(".js-plotly-plot")) == BUTTONS


def check_sweep_click_and_zoom(page):
    panel = panel_with(page, re.compile(r"Click a point of the sweep.*Up \(%\)", re.S))
    figure = chart_of(panel)
    figure.wait_for()
    point = (
        panel.locator(".js-plotly-plot")
        .first.locator(".scatterlayer .trace")
        .nth(5)
        .locator(".point")
        .first
    )
    point.click(force=True)
    expect(panel.locator(".widget-slider", has_text="Up (%)")).to_contain_text(
        "60", timeout=PATIENCE_MS
    )
    figure.evaluate("plot => Plotly.relayout(plot, {'xaxis.range[0]': 10, 'xaxis.range[1]': 10.5})")
    expect(panel).to_contain_text("Seconds from the start", timeout=PATIENCE_MS)


def test_lab_keeps_her_edits(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr("jupyterlab.labapp.LabApp.launch_instance", lambda _: None)
    monkeypatch.setenv("JUPYTER_PATH", "")
    edited = write("dap_roc.ipynb", "mine")
    assert cli("lab", "--dir", tmp_path).code == 0
    assert edited.read_text() == "mine"
    assert {path.stem for path in tmp_path.glob("*.ipynb")} == {"start_here", *SLIDERS}
