import hashlib
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from sleepbench import InputError, open_dataset
from sleepbench._datasets.dataset import locate
from sleepbench._datasets.manifest import bundled_names

FILES = {
    "a.csv": b"time_s,spo2\n0,95\n1,96\n",
    "a_stages.txt": b"W\nN2\n",
    "b_stages.txt": b"W\nREM\n",
}


@pytest.fixture
def server(write, monkeypatch):
    """A loopback server and its manifest. `faults` spoils a file's next replies."""
    faults, hits = {}, Counter()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path[1:]
            hits[name] += 1
            fault = faults[name].pop() if faults.get(name) else None
            self.send_response(503 if fault == "busy" else 200)
            self.send_header("Content-Length", str(len(FILES[name])))
            self.end_headers()
            self.wfile.write(
                {"cut": FILES[name][:2], "wrong": FILES[name][::-1]}.get(fault, FILES[name])
            )

        def log_message(self, *_):
            pass

    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        sums = "".join(f'"{n}" = "{hashlib.sha256(c).hexdigest()}"\n' for n, c in FILES.items())
        manifest = write(
            "set/mine.toml",
            f'format_version = 1\nurl = "http://127.0.0.1:{http.server_port}/"\n[files]\n{sums}'
            '[[records]]\nname = "a"\nsignals = "a.csv"\nannotations = "a_stages.txt"\n'
            '[[records]]\nname = "b"\nannotations = "b_stages.txt"\n',
        )
        yield SimpleNamespace(manifest=manifest, folder=manifest.parent, faults=faults, hits=hits)
        http.shutdown()


def test_waveforms_come_only_when_asked_for(cli, server):
    assert cli("data", "fetch", server.manifest, "--annotations-only").code == 0
    assert not open_dataset(server.manifest)["a"].has_signals
    assert cli("data", "fetch", server.manifest, "--waveforms").code == 0
    assert open_dataset(server.manifest)["a"].read()["spo2"].values.tolist() == [95, 96]


def test_a_failed_request_is_tried_again(cli, server):
    server.faults["a_stages.txt"] = ["busy"]
    assert cli("data", "fetch", server.manifest).code == 0
    assert server.hits["a_stages.txt"] == 2


@pytest.mark.parametrize("fault", ["cut", "wrong", "busy"])
def test_a_bad_download_replaces_nothing_and_a_rerun_resumes(cli, server, fault):
    (server.folder / "a_stages.txt").write_text("W\nW\n")
    server.faults["a_stages.txt"] = [fault]
    failed = cli("data", "fetch", server.manifest, "--retries", 0)
    assert (failed.code, (server.folder / "a_stages.txt").read_text()) == (1, "W\nW\n")
    assert "mine/a_stages.txt" in failed.err
    assert cli("data", "verify", server.manifest).code == 1
    assert cli("data", "fetch", server.manifest).code == 0
    assert server.hits == {"a_stages.txt": 2, "b_stages.txt": 1}
    assert cli("data", "verify", server.manifest).code == 0
    assert {path.name for path in server.folder.iterdir()} == {"mine.toml", *server.hits}


def test_a_partly_present_set_says_what_is_missing_or_altered(server):
    (server.folder / "b_stages.txt").write_text("W\nW\n")
    notes = " ".join(open_dataset(server.manifest).origin().notes)
    assert "absent or without signals (1): a" in notes
    assert "differ from their published checksums (1): mine/b_stages.txt" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 'one'", "format_version"),
        ("format_version = 99", "newer sleepbench"),
        ("format_version = 1\nlicense = 'x'", "Did you mean 'licence'"),
        ("format_version = 1\nfolder = '..'", "leaves the data folder"),
        *[
            (f"format_version = 1\n[[records]]\nname = 'a'\nsignals = '{path}'", "leaves the data")
            for path in ("../a.edf", "/a.edf", "C:a.edf", r"x\..\..\a.edf")
        ],
    ],
)
def test_a_bad_manifest_is_refused(write, text, message):
    with pytest.raises(InputError, match=rf"m\.toml: .*{message}"):
        open_dataset(write("m.toml", text))


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_manifests_credit_their_source_and_list_every_file(name):
    manifest, _ = locate(name)
    assert all([manifest.citation, manifest.licence, manifest.homepage])
    assert {path for entry in manifest.records for path in entry.paths} <= set(manifest.files)


def test_ten_test_records_come_from_unseen_subjects():
    records = locate("apnea-ecg")[0].records
    seen = {record.subject for record in records if record.group == "learning"}
    unseen = [int(record.name[1:]) for record in records if record.subject not in seen]
    assert unseen == [2, 6, 9, 10, 13, 23, 24, 26, 31, 32]


def test_the_real_files_match_their_checksums(cli, data_dir):
    assert cli("data", "verify", "--data", data_dir).code == 0
