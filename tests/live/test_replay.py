"""A recording played on a loopback socket."""

import socket
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import sleepbench as sb
from sleepbench._live import replay


def rows_of(*signals):
    return replay.Rows(sb.Recording("night", signals))


def test_the_text_reads_back_with_its_units_and_its_missing_samples(tmp_path):
    ecg = np.random.default_rng(0).normal(size=1024)
    ecg[300:400] = np.nan
    rows = rows_of(sb.Signal(ecg, 256, "ECG,\nII", "mV"), sb.Signal([97, np.nan, 95], 1, "SpO2"))
    (tmp_path / "n.csv").write_bytes(rows.header + rows.text(0, 500) + rows.text(500, rows.count))
    back = sb.read(tmp_path / "n.csv")
    assert (back["ecg"].label, back["ecg"].unit, back["ecg"].fs) == ("ECG II", "mV", 256)
    np.testing.assert_allclose(back["ecg"].values, ecg, rtol=1e-8)
    np.testing.assert_array_equal(back["spo2"].values, np.repeat([97, np.nan, 95, np.nan], 256))


def test_a_new_client_gets_the_header_and_the_clock_has_gone_on(monkeypatch):
    monkeypatch.setattr(replay, "_OPENING_S", 0)
    rows, now = rows_of(sb.Signal(np.arange(100), 1, "Flow")), SimpleNamespace(s=0)

    def connect():
        with socket.create_connection(server.getsockname(), timeout=30) as client:
            return client.makefile("rb")

    with replay.listen(0) as server:
        assert server.getsockname()[0] == "127.0.0.1"
        arguments = (rows, server, 10, lambda: now.s)
        player = threading.Thread(target=replay.play, args=arguments, daemon=True)
        player.start()
        with connect() as first:
            assert [first.readline(), first.readline()] == [b"time_s,Flow\n", b"0,0\n"]
        now.s = 5
        with connect() as second:
            assert second.readline() == b"time_s,Flow\n"
            now.s = 10
            rest = second.readlines()
        player.join(30)
    assert rest[-49:] == [b"%d,%d\n" % (i, i) for i in range(51, 100)]
    assert b"0,0\n" not in rest
    assert not player.is_alive()


def test_a_port_in_use_is_named():
    with replay.listen(0) as taken, pytest.raises(sb.InputError, match="cannot listen on 127"):
        replay.listen(taken.getsockname()[1])


def test_a_scoring_cannot_be_played():
    with pytest.raises(sb.InputError, match="no signals"):
        rows_of()


@pytest.mark.parametrize(
    ("options", "words"),
    [({"speed": 0}, "above 0"), ({"speed": np.nan}, "above 0"), ({"only": ["ecg"]}, "no 'ecg'")],
)
def test_bad_options_are_refused_before_it_listens(write, options, words):
    from sleepbench._cli.replay import replay as command

    with pytest.raises(sb.InputError, match=words):
        command(write("ring.csv", "time_s,spo2\n0,97\n1,96\n2,96\n"), **options)
