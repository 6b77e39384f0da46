import subprocess
import sys
import time

import pandas as pd
import pytest

from sleepbench import MatchParams, Recording, Settings, simulate_night, sweep, write_edf
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.studies.dap_roc._airflow import rfr_events

NIGHTS = 12


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nights")
    for seed in range(NIGHTS):
        signals = simulate_night(0.6, 5 * seed, seed, roles=["ecg", "flow", "spo2"]).signals
        write_edf(Recording(signals=signals), folder / f"n{seed:02}.edf")
    return folder


def contents(folder):
    return {
        path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")
    }


def swept(**workers):
    records = simulated_dataset([10, 40, 25], hours=0.5)
    options = {"match": MatchParams(by="epoch"), "only": ["flow"], **workers}
    outcome = sweep(rfr_events, Settings().rfr, {"uf_percent": [30, 50]}, records, **options)
    return outcome["table"].to_dict(), outcome.origin.notes


def test_a_rerun_does_only_what_changed(cli, write, tmp_path):
    def night(name, low):
        rows = "".join(f"{i},{low if i % 60 < 20 else 96}\n" for i in range(900))
        return write(name, "time_s,spo2\n" + rows)

    run = [
        "analyze",
        night("a.csv", 90),
        night("b.csv", 90),
        "--out",
        tmp_path / "out",
        "--no-html",
    ]
    assert "2 analysed" in cli(*run).out
    first = contents(tmp_path / "out")
    assert "0 analysed, 2 unchanged" in cli(*run).out
    assert contents(tmp_path / "out") == first
    night("b.csv", 85)
    assert "1 analysed, 1 unchanged" in cli(*run).out
    assert pd.read_csv(tmp_path / "out/cohort.csv")["spo2_min"].tolist() == [90, 85]
    (tmp_path / "out/a/events.csv").unlink()
    assert "1 analysed, 1 unchanged" in cli(*run).out
    assert "2 analysed" in cli(*run, "-p", "alarms.long_s=15").out


def test_another_version_redoes_the_work_but_never_over_a_user_s_file(
    cli, write, tmp_path, monkeypatch
):
    path = write("a.csv", "time_s,spo2\n" + "".join(f"{i},96\n" for i in range(900)))
    run = ["analyze", path, "--out", tmp_path / "out", "--no-html"]
    cli(*run)
    monkeypatch.setattr("sleepbench._io.output.__version__", "99")
    assert "1 analysed" in cli(*run).out
    notes = write("out/a/my notes.txt", "mine")
    assert "my notes.txt" in cli(*run, "--child").err
    assert notes.read_text() == "mine"


@pytest.mark.end_to_end
def test_two_jobs_give_the_same_bytes_as_one(cli, nights, tmp_path):
    for jobs in 1, 2:
        assert (
            cli("analyze", nights, "--out", tmp_path / str(jobs), "--no-html", "--jobs", jobs).code
            == 0
        )
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    assert swept(jobs=2) == swept()


@pytest.mark.end_to_end
def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(cli, nights, tmp_path):
    from distributed import LocalCluster

    cli("analyze", nights, "--out", tmp_path / "here", "--no-html")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=0, **loopback) as cluster:
        address, out = cluster.scheduler_address, tmp_path / "there"
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host=127.0.0.1"]
        workers = [
            subprocess.Popen([*worker, "--nthreads=1", "--no-nanny", "--no-dashboard"])
            for _ in range(2)
        ]
        try:
            cluster.wait_for_workers(2, timeout=60)
            command = [
                sys.executable,
                "-m",
                "sleepbench",
                "analyze",
                nights,
                "--out",
                out,
                "--no-html",
            ]
            with subprocess.Popen([*command, "--scheduler", address]) as run:
                while len(list(out.glob("n*"))) < 3 and run.poll() is None:
                    time.sleep(0.005)
                workers[0].kill()
                assert len(list(out.glob("n*"))) < NIGHTS
                assert run.wait(timeout=120) == 0
            assert swept(scheduler=address) == swept()
        finally:
            for process in workers:
                process.kill()
                process.wait()
    assert contents(out) == contents(tmp_path / "here")


def test_a_manifest_gives_each_night_its_scoring_and_keeps_names_inside_the_results(
    cli, write, tmp_path
):
    write(
        "a.csv", "time_s,Sat\n" + "".join(f"{i},{90 if i % 60 < 20 else 96}\n" for i in range(1800))
    )
    write("a.txt", "0\n" * 20 + "2\n" * 40)
    manifest = write(
        "ward.toml",
        'read = { stages = "0=W,2=N2" }\nrecords = [\n'
        '{ name = "../../up", subject = "P", ahi = 55, '
        'signals = "a.csv", annotations = "a.txt" },\n'
        '{ name = "plain", signals = "a.csv" },\n{ signals = "absent.csv" },\n]',
    )
    assert cli("analyze", manifest, "--out", tmp_path / "out", "--no-html").code == 1
    cohort = pd.read_csv(tmp_path / "out/cohort.csv")
    assert cohort["status"].tolist() == ["ok", "ok", "failed"]
    assert cohort["odi3_denominator"][:2].tolist() == ["sleep", "monitoring"]
    assert cohort["odi3_hours"][:2].tolist() == pytest.approx([1 / 3, 0.5])
    assert (cohort["subject"][0], cohort["ahi_reference"][0]) == ("P", 55)
    assert len(list(tmp_path.glob("out/*/summary.json"))) == 2
