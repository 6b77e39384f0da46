"""`data fetch` against a loopback server, which for the public sets has the publishers' folders."""

import hashlib
import json
import os
import re
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from sleepbench import InputError, open_dataset
from sleepbench._core.bundled import bundled
from sleepbench._datasets import fetch
from sleepbench._datasets.dataset import locate
from sleepbench._datasets.manifest import bundled_names

GITHUB = "raw.githubusercontent.com"
FOLDERS = {
    "nox": f"{GITHUB}/boupetch/rsleep/c41da24/tests/testthat/data",
    "oximeters-hypoxia": f"{GITHUB}/ubicomplab/oximetry-phone-cam-data/c483ae8/data/gt",
    "paced-breathing": (
        f"{GITHUB}/FedericaPaoli1/Respiration-rate-and-heart-rate-detection/ecaffd5/signals"
    ),
}
RESPIRATION = ["a01r", "a02r", "a03r", "a04r", "b01r", "c01r", "c02r", "c03r"]


def published_at(name, file):
    """Each publisher's layout, stated apart from the manifests so that it can check them."""
    if name == "dod":
        group, scorer, night = file.split("/")
        inner = f"results/{group}/base_models" if scorer == "SimpleNet" else f"scorers/{group}"
        repository = f"{GITHUB}/Dreem-Organization/dreem-learning-evaluation/1e4c142"
        return f"{repository}/{inner}/{scorer}/{night}"
    if name == "boas":
        return f"{GITHUB}/OpenNeuroDatasets/ds005555/d92bac2/{file.split('_')[0]}/eeg/{file}"
    return f"{FOLDERS.get(name, f'physionet.org/files/{name}/1.0.0')}/{file}"


@pytest.fixture
def server(monkeypatch):
    """Serves `files`. `faults` holds the status and Retry-After of a file's next replies."""
    state = SimpleNamespace(files={}, faults={}, log=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path[1:]
            state.log.append(name)
            usual = (200 if name in state.files else 404, None)
            status, wait = state.faults[name].pop() if state.faults.get(name) else usual
            self.send_response(status)
            if wait is not None:
                self.send_header("Retry-After", wait)
            self.end_headers()
            self.wfile.write(state.files.get(name, b""))

        def log_message(self, *_):
            pass

    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        state.url = f"http://127.0.0.1:{http.server_port}/"
        yield state
        http.shutdown()


def checksums(files):
    lines = (f'"{name}" = "{hashlib.sha256(body).hexdigest()}"\n' for name, body in files.items())
    return "[files]\n" + "".join(lines)


@pytest.fixture
def five_files(server, write, monkeypatch):
    """A manifest of the files a to e. Pauses are not taken, but logged among the requests."""
    monkeypatch.setattr(fetch, "time", SimpleNamespace(sleep=server.log.append, time=time.time))
    server.files.update({name: name.encode() for name in "abcde"})
    head = f'url = "{server.url}"\nfile_size_mb = {{ a = 30, "[b-d]" = 2 }}\n'
    return write("set/five.toml", head + checksums(server.files))


@pytest.fixture
def publish(server, write, tmp_path):
    """Serves `content(set, file)` where it is published, and gives a data folder with no data.

    The folder holds copies of the bundled manifests, with our host and our files' checksums.
    """

    def make(content):
        for name in bundled_names():
            manifest = locate(name, tmp_path)[0]
            if manifest.url:
                files = {f: body for f in manifest.files if (body := content(name, f))}
                server.files.update({published_at(name, f): body for f, body in files.items()})
                text = (bundled("data_manifests") / f"{name}.toml").read_text("utf-8")
                head = text.partition("[files]")[0].replace("https://", server.url)
                write(f"data/{name}/manifest.toml", head + checksums(files))
            url = locate(name, tmp_path / "data")[0].url
            assert not url or url.startswith(server.url)
        return tmp_path / "data"

    return make


def test_a_plain_fetch_finds_every_file_and_brings_the_default_signals(cli, publish):
    data = publish(lambda name, file: f"{name}/{file}".encode())
    done = cli("data", "fetch", "--data", data, "--retries", 0)
    assert done.code == 0, done.err
    assert re.match(r"Files to download: 1,?\d{3}, about 25\d MB\n", done.out)
    with_signals = open_dataset("apnea-ecg", data).with_signals()
    assert [record.name for record in with_signals.records] == ["a01", *RESPIRATION]
    assert len(open_dataset("dod", data).records) == 80
    assert not [*data.glob("slpdb/*.dat"), *data.glob("ucddb/*.rec")]


@pytest.mark.parametrize(("flag", "signals"), [("--waveforms", 78), ("--annotations-only", 0)])
def test_a_flag_overrules_the_default_signals(cli, publish, flag, signals):
    data = publish(lambda _, file: file.endswith(".dat") and b"samples")
    assert cli("data", "fetch", "apnea-ecg", flag, "--data", data).code == 0
    assert len(list(data.glob("apnea-ecg/*.dat"))) == signals


def test_a_set_with_no_address_has_no_default_files(no_data):
    assert fetch.default_files(locate("hugcdn2014-oxi")[0]) == []


def test_the_stated_size_is_that_of_what_is_still_needed(cli, five_files):
    five_files.with_name("b").write_text("b")
    first, second = (cli("data", "fetch", five_files).out for _ in range(2))
    assert first.startswith("Files to download: 4, about 34 MB plus 1 of unknown size\n")
    assert "to download" not in second


def test_missing_files_are_asked_for_once_and_do_not_stop_the_others(cli, server, five_files):
    server.files = {"e": b"e"}
    done = cli("data", "fetch", five_files)
    assert (done.code, server.log) == (1, list("abcde"))
    assert f"five/a: there is no such file at {server.url}a" in done.err
    assert five_files.with_name("e").exists()


def test_a_server_that_keeps_failing_is_left_alone(cli, server, five_files):
    server.faults = {name: [(500, None)] for name in "abcde"}
    assert cli("data", "fetch", five_files, "--retries", 0).code == 1
    assert server.log == list("abc")


@pytest.mark.parametrize(("header", "wait_s"), [("7", 7), ("soon", 1), ("-5", 1)])
def test_retry_after_sets_the_pause(cli, server, five_files, header, wait_s):
    server.faults["a"] = [(429, header)]
    assert cli("data", "fetch", five_files).code == 0
    assert server.log == ["a", wait_s, *"abcde"]


def test_retry_after_may_be_a_date_and_holds_for_the_next_file(cli, server, five_files):
    server.faults["a"] = [(503, formatdate(time.time() + 100, usegmt=True))]
    cli("data", "fetch", five_files, "--retries", 0)
    assert server.log == ["a", pytest.approx(80, abs=20), *"bcde"]


def test_a_long_retry_after_ends_the_fetch_and_says_when_to_return(cli, server, five_files):
    server.faults["a"] = [(429, "3600")]
    done = cli("data", "fetch", five_files)
    assert (done.code, server.log) == (1, ["a"])
    assert "come back in 60 minutes" in done.err


@pytest.mark.skipif(os.name != "posix", reason="needs a umask")
@pytest.mark.parametrize(("umask", "mode"), [(0o002, 0o664), (0o027, 0o640)])
def test_files_get_the_umask(cli, five_files, umask, mode):
    before = os.umask(umask)
    try:
        cli("data", "fetch", five_files)
    finally:
        os.umask(before)
    assert five_files.with_name("a").stat().st_mode & 0o777 == mode


@pytest.mark.parametrize(
    "line", ["default_signals = ['x']", "file_size_mb = { x = 'big' }", "url_paths = { x = 1 }"]
)
def test_a_bad_download_key_is_refused(write, line):
    with pytest.raises(InputError, match=r"m\.toml: .*'x'"):
        locate(write("m.toml", line))


@pytest.mark.end_to_end
def test_report_writes_real_figures_from_what_it_fetched(cli, publish, real, data_dir, tmp_path):
    real("apnea-ecg/a01r.apn")

    def content(name, file):
        """Where the full waveforms are absent, the excerpts are served in their place."""
        path = data_dir / name / file
        excerpt = data_dir / "excerpts" / name / file
        if excerpt.exists() and not path.with_suffix(".dat").exists():
            path = excerpt
        return name == "apnea-ecg" and path.exists() and path.read_bytes()

    data, out = publish(content), tmp_path / "reports"
    done = cli("report", "night_report", "--fetch", "--data", data, "--out", out)
    assert done.code == 0, done.err
    assert done.out.startswith("Files to download")
    result = json.loads((out / "results.json").read_text())["experiments"]["night_report"]
    assert {result["figures"][key]["evidence"] for key in result["headline"]} == {"real"}
