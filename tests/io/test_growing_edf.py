"""The file that a live recording writes."""

import errno
import subprocess
import sys
import tracemalloc
from datetime import datetime, timedelta, timezone

import edfio
import numpy as np
import pytest

from sleepbench._core.errors import InputError, collect_warnings
from sleepbench._io.edf import growing
from sleepbench._io.edf.growing import GrowingEdf, LiveChannel, check_new
from sleepbench._io.edf.reader import open_edf
from sleepbench._io.source import ReadParams

START = datetime(2026, 3, 1, 22, 30, 5, 250_000, timezone(timedelta(hours=1)))
SPO2, UNKNOWN = LiveChannel("SpO2", "%", 0, 100), LiveChannel("x")
WAVE = np.sin(np.arange(400) / 3)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(growing.os, "fsync", lambda _: None)
    return tmp_path / "night.edf"


def stored(path):
    return open_edf(path, ReadParams()).channels[0].load()


def step_of(path):
    signal = edfio.read_edf(path).signals[0]
    return np.ptp(signal.physical_range) / np.ptp(signal.digital_range)


def record(path, values, channel=UNKNOWN, fs=1, at_once=7):
    with collect_warnings() as said, GrowingEdf(path, [channel], fs, START) as edf:
        for first in range(0, len(values), at_once):
            edf.put(first, values[first : first + at_once])
            edf.flush()
    return stored(path)[: len(values)], " ".join(said)


@pytest.mark.parametrize("fs", [1 / 120, 0.25, 1, 25.6, 100 / 3, 12.3457, 256])
def test_every_flush_leaves_a_file_with_all_samples(path, fs):
    with GrowingEdf(path, [SPO2], fs, START) as edf:
        for n in range(3):
            edf.put(n, [[90 + n]])
            edf.flush()
            values = stored(path)
            assert values[: n + 1].tolist() == [90, 91, 92][: n + 1]
            assert np.isnan(values[n + 1 :]).all()
            strict = edfio.read_edf(path)
            assert strict.signals[0].data[n] == pytest.approx(90 + n)
            assert strict.signals[0].sampling_frequency == pytest.approx(fs, rel=1e-7)


def test_start_and_evidence_come_back(path):
    with GrowingEdf(path, [SPO2], 1, START, "simulated") as edf:
        edf.put(0, [[97]])
    rest = open_edf(path, ReadParams()).rest
    assert (rest.start_date, rest.start_time) == (START.date(), START.time())
    assert (rest.utc_offset_s, rest.evidence) == (3600, "simulated")


def test_samples_after_a_gap_of_hours_keep_their_time(path):
    with GrowingEdf(path, [SPO2], 2.5, START) as edf:
        edf.put(0, [[97], [np.nan], [96]])
        edf.put(18_001, [[95]])
    assert np.flatnonzero(~np.isnan(stored(path))).tolist() == [0, 2, 18_001]
    assert open_edf(path, ReadParams()).rest.events.empty
    (gap,) = edfio.read_edf(path).annotations
    assert (gap.onset, gap.duration) == pytest.approx((1.2, 7199.2))


@pytest.mark.parametrize("first_sample", [0, 10**9])
def test_an_impossible_sample_number_is_refused(path, first_sample):
    with GrowingEdf(path, [SPO2], 1, START) as edf:
        edf.put(0, [[97]])
        with pytest.raises(InputError, match="cannot follow"):
            edf.put(first_sample, [[96]])
    assert stored(path).tolist() == [97]


def test_nothing_is_overwritten(path):
    with GrowingEdf(path, [SPO2], 1, START) as edf:
        path.write_text("mine")
        with pytest.raises(InputError, match=r"night\.edf: it exists"):
            edf.put(0, [[97]])
    assert path.read_text() == "mine"
    link = path.with_name("link.edf")
    link.symlink_to("nowhere")
    for taken in (path, link):
        with pytest.raises(InputError, match="exists"):
            check_new(taken)
    with pytest.raises(InputError, match="cannot be written"):
        check_new(path / "below.edf")


@pytest.mark.parametrize(("room", "last", "kept"), [(1200, 96, 5), (800, 500, 3)])
def test_a_full_disk_leaves_the_file_whole(path, monkeypatch, room, last, kept):
    write = growing._write

    def write_until_full(file, offset, content):
        write(file, offset, content[: max(0, room - offset)])
        if offset + len(content) > room:
            raise OSError(errno.ENOSPC, "No space left on device")

    with collect_warnings(), GrowingEdf(path, [SPO2], 1, START) as edf:
        edf.put(0, [97] * 3)
        monkeypatch.setattr(growing, "_write", write_until_full)
        edf.put(3, [97] * 20 + [last])
        with pytest.raises(InputError, match=f"night.edf: .*No space.*first {kept} s are kept"):
            edf.flush()
    assert stored(path).tolist() == [97] * kept
    assert edfio.read_edf(path).num_data_records == kept
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("channel", [SPO2, LiveChannel("Pulse")])
def test_whole_numbers_stay_exact_as_the_range_widens(path, channel):
    values = np.array([*range(101), 127, 255, -3, 9999, *range(101)], dtype=float)
    back, said = record(path, values, channel)
    assert back.tolist() == values.tolist()
    assert ("127 at 101 s is outside 0 to 100" in said) == (channel is SPO2)


def test_an_oximeter_s_lasting_error_code_costs_no_exactness(path):
    back, said = record(path, [97] * 9 + [65535] * 80 + [89], SPO2)
    np.testing.assert_array_equal(back, [97] * 9 + [np.nan] * 80 + [89])
    assert "65535" in said


@pytest.mark.parametrize("fs", [1, 100])
@pytest.mark.parametrize(
    "values",
    [
        np.append(np.zeros(100), WAVE * 5e-5),
        np.append(np.full(100, 0.37), WAVE * 900),
        np.rint(8_400_000 + 2000 * WAVE),
        np.rint(8_388_607 * WAVE),
        np.append(WAVE, 1e5 + WAVE[:60]),
        4e9 * WAVE,
        1.04 ** np.arange(400),
    ],
    ids=["tiny", "flat", "offset", "24 bits", "new level", "32 bits", "growing"],
)
def test_an_unknown_range_comes_from_the_data(path, values, fs):
    back, _ = record(path, values, fs=fs, at_once=20)
    assert np.abs(back - values).max() <= step_of(path) < np.ptp(values) / 8000


@pytest.mark.parametrize("place", [0, 50, 300])
@pytest.mark.parametrize("wild", [1e7, -np.inf])
def test_one_wild_value_is_reported_and_costs_no_resolution(path, place, wild):
    values = np.append(np.full(100, 0.37), WAVE)
    values[place] = wild
    back, said = record(path, values, at_once=20)
    assert np.flatnonzero(np.isnan(back)).tolist() == [place]
    assert np.nanmax(np.abs(back - values)) < 2e-4
    assert f"{wild:.9g} at {place} s" in said


def test_a_drifting_channel_is_rarely_rewritten(path, monkeypatch):
    rewrites, whole = [], growing.whole
    monkeypatch.setattr(growing, "whole", lambda target: rewrites.append(1) or whole(target))
    record(path, np.arange(20_000) / 7, fs=100, at_once=100)
    assert 0 < len(rewrites) <= 8


def test_a_reader_that_opened_before_a_rewrite_gets_true_values(path):
    with collect_warnings(), GrowingEdf(path, [SPO2], 1, START) as edf:
        edf.put(0, [97, 96])
        opened = open_edf(path, ReadParams())
        edf.put(2, [900])
    assert opened.channels[0].load().tolist() == [97, 96]


def test_memory_does_not_grow_with_the_file(path):
    rows = np.zeros((2560, 8))
    tracemalloc.start()
    with GrowingEdf(path, [UNKNOWN] * 8, 256, START) as edf:
        for first in [*range(0, 40 * 2560, 2560), 256 * 3600]:
            edf.put(first, rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 2


@pytest.mark.end_to_end
def test_a_killed_writer_leaves_all_that_it_flushed(path):
    program = """
import datetime, itertools, sys
from sleepbench._io.edf.growing import GrowingEdf, LiveChannel
edf = GrowingEdf(sys.argv[1], [LiveChannel("x")], 4, datetime.datetime(2026, 1, 1))
for n in itertools.count():
    edf.put(n, [n % 1000])
    edf.flush()
    print(n, flush=True)
"""
    with subprocess.Popen([sys.executable, "-c", program, path], stdout=subprocess.PIPE) as writer:
        for _ in range(256):
            writer.stdout.readline()
        writer.kill()
    with collect_warnings():
        assert stored(path)[:256].tolist() == list(range(256))
