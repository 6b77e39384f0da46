"""Decoding and timing, with the computer's clock in the test's hands."""

import numpy as np
import pytest

from sleepbench import InputError, ReadParams, read
from sleepbench._core.errors import collect_warnings
from sleepbench._live.link import check_source
from sleepbench._live.stream import Stream

HEADER = b"time_s,spo2,pulse\n"
CUT = None


def rows(times):
    return b"".join(b"%.10g,%d,60\n" % (time, 90 + int(time) % 9) for time in times)


def frames(count, order="<u2"):
    codes = np.random.default_rng(0).integers(0, 4096, (count, 8)).astype(order)
    return b"".join(b"\xff\x62" + row.tobytes() for row in codes)


def taken(arrivals, **params):
    """The stream and its samples, from pairs of the computer's time and a chunk or a CUT."""
    stream, blocks = Stream(ReadParams(**params)), []
    with collect_warnings():
        for now_s, chunk in arrivals:
            blocks += stream.cut(now_s) if chunk is CUT else stream.feed(chunk, now_s)
        blocks += stream.end(now_s)
    values = np.full((blocks[-1][0] + len(blocks[-1][1]), len(stream.channels)), np.nan)
    for first, block in blocks:
        values[first : first + len(block)] = block
    return stream, values


def present(values):
    return np.flatnonzero(~np.isnan(values[:, 0])).tolist()


def sleep_at_home(times_ms):
    return b"".join(
        b"2007-05-01 23:10:%02d:%03d 0, %d, 3, %d, 95, 70, 0, 1, 1\r\n"
        % (ms // 1000, ms % 1000, i % 50, 90 + i // 20)
        for i, ms in enumerate(times_ms)
    )


CLOCKS = [b"23:59:58", b"23:59:59", b"00:00:00", b"00:00:01"]
STREAMS = {
    "header": (HEADER + rows([*range(20), *range(30, 50)]), {}),
    "late start": (HEADER + rows(range(74, 99)), {}),
    "semicolons": (
        b"time_ms;flow\r\n" + b"".join(b"%d;%d,5\r\n" % (40 * i, i) for i in range(30)),
        {},
    ),
    "rows alone": (b"97,60\n96,\n95,62\n" * 9, {"columns": "spo2,pulse", "fs": 2}),
    "one column": (b"flow\r\n1\r\n\r\n3\r\n", {"fs": 10}),
    "coarse clock past midnight": (
        b"time,flow\n" + b"".join(b"%s,%d\n" % (CLOCKS[i // 4], i) for i in range(2, 16)),
        {},
    ),
    "Sleep@Home": (sleep_at_home(20 * np.arange(99)), {}),
    "Sleep@Home, uneven": (sleep_at_home(21 * np.arange(99) + np.arange(99) % 3 * 6), {}),
    "Chung": (frames(30)[5:200] + frames(30)[207:] + b"\0" * 40 + frames(9)[:-3], {}),
    "Chung, big-endian": (frames(30, ">u2"), {"byte_order": "big"}),
}


@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_gives_a_file_s_samples_however_it_is_cut(name, tmp_path):
    content, params = STREAMS[name]
    (path := tmp_path / "night.log").write_bytes(content)
    with collect_warnings():
        signals = read(path, params=ReadParams(**params)).signals
    for size in (1, 7, len(content)):
        chunks = [(0, content[at : at + size]) for at in range(0, len(content), size)]
        stream, values = taken(chunks, **params)
        assert [channel.label for channel in stream.channels] == [s.label for s in signals]
        assert stream.fs == signals[0].fs
        np.testing.assert_allclose(values.T, [s.values for s in signals], atol=1e-3)


def test_garbage_and_half_lines_are_counted_and_skipped():
    content = b"booting\n\xff\x00\x13" + HEADER + rows(range(5)) + b"5,9\n\x01\xfe,\x02,3\n"
    stream, values = taken([(0, content + rows(range(6, 9)) + b"9,97,6")])
    assert (present(values), stream.skipped) == ([0, 1, 2, 3, 4, 6, 7, 8], 4)


@pytest.mark.parametrize("wild", [1e9, 500, 0, -7])
@pytest.mark.parametrize("at", [1, 4, 19])
def test_one_wild_stamp_costs_one_sample(wild, at):
    times = [wild if time == at else time for time in range(20)]
    stream, values = taken([(0, HEADER + rows(times))])
    assert (present(values), stream.skipped) == ([t for t in range(20) if t != at], 1)


def test_a_wild_first_stamp_does_not_set_the_clock():
    assert present(taken([(0, HEADER + rows([9999, 1, 2, 3]))])[1]) == [1, 2, 3]


@pytest.mark.parametrize(("resumes_at", "placed_at"), [(30, 30), (0, 24), (1.7e9, 24)])
def test_the_sensor_s_times_win_unless_its_clock_was_reset(resumes_at, placed_at):
    again = HEADER + rows(resumes_at + np.arange(5))
    stream, values = taken([(0, HEADER + rows(range(5))), (0, CUT), (20, again)])
    assert present(values) == [*range(5), *range(placed_at, placed_at + 5)]
    assert stream.skipped == 0


def test_a_slow_crystal_keeps_true_time_and_loses_nothing():
    lines = [rows([1.01 * i]) for i in range(301)]
    stream, values = taken([(0, HEADER), *((1.01 * i, line) for i, line in enumerate(lines))])
    assert (stream.fs, present(values)) == (1, list(range(304)))


def test_a_new_header_is_matched_by_name():
    again = b"time_s,pulse,spo2\n5,61,88\n"
    assert taken([(0, HEADER + rows(range(5)) + again)])[1][-1].tolist() == [88, 61]


def paced(start_s, stop_s, per_chunk=32):
    return [(now_s, frames(per_chunk)) for now_s in np.arange(start_s, stop_s, 1 / 8)]


@pytest.mark.parametrize("cut", [[], [(1.875, CUT)]])
def test_frames_after_an_outage_keep_their_true_time(cut):
    _, values = taken(paced(0, 2) + cut + paced(5, 7))
    assert len(present(values)) == 4 * 256
    assert len(values) == pytest.approx(7 * 256, abs=1)  # a frame is known only by the next one


def test_frames_that_were_only_delayed_leave_no_gap():
    _, values = taken([*paced(0, 2), (4.8, frames(400)), (4.9, frames(368)), *paced(5, 7)])
    assert len(values) == len(present(values)) == 7 * 256


def test_a_fast_stream_is_recorded_by_its_count():
    stream, values = taken([(0, frames(999)), (0.1, frames(999)), (3, frames(2))])
    assert (len(values), stream.counted.is_fast) == (2000, True)


def test_the_computer_s_clock_measures_frames_lost_whole():
    stream, _ = taken(paced(0, 4) + paced(4, 8, per_chunk=16) + paced(8, 15))
    assert stream.counted.behind_s == pytest.approx(2, abs=0.01)


def test_the_tail_of_a_line_is_no_sample_after_a_reconnect():
    arrivals = [(0, b"97,60\n"), (0, CUT), (5, b"7,60\n"), (6, b"96,60\n")]
    _, values = taken(arrivals, columns="spo2,pulse", fs=1)
    assert (present(values), values[6, 0]) == ([0, 6], 96)


@pytest.mark.parametrize(
    ("content", "advice"),
    [(b"spo2,pulse\n" + b"97,60\n" * 3, "read.fs"), (frames(30, ">u2"), 'byte_order="big"')],
    ids=["rate", "byte order"],
)
def test_a_stream_that_leaves_something_open_asks_for_it(content, advice):
    with pytest.raises(InputError, match=advice):
        taken([(0, content)])


@pytest.mark.parametrize("source", ["hwgrep://x", "spy://x", "alt://x", "loop://", "socket://:1"])
def test_only_a_named_port_or_host_is_a_source(source):
    with pytest.raises(InputError, match="must be a port"):
        check_source(source)
