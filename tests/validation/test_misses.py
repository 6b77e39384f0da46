import numpy as np
import pytest

from sleepbench._core.events import make_events
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench.validation import _misses as misses
from sleepbench.validation._misses import explain_matches

NOTHING = Recording()


def night(fall=0, breaths=None, length_s=20, **fields):
    """From 300 s, SpO2 is `fall` points lower, and breaths are a share of their usual size."""
    spo2 = np.full(600, 96.0)
    spo2[300 : 300 + length_s] -= fall
    signals = [Signal(spo2, 1, role="spo2")]
    if breaths is not None:
        flow = np.sin(np.arange(6000) * np.pi / 20)
        flow[3000:3200] *= breaths
        signals.append(Signal(flow, 10, role="flow"))
    return Recording(signals=tuple(signals), **fields)


def cause(kind, own, other):
    """Of an event that one side alone has. It must not matter which side."""
    event, none = make_events([300], 20, kind), make_events()
    (first,) = explain_matches(event, none, own, other).itertuples()
    (second,) = explain_matches(none, event, other, own).itertuples()
    assert (first.verdict, second.verdict) == ("reference only", "device only")
    assert first.cause == second.cause
    return first.cause


@pytest.mark.parametrize(
    ("own", "other", "expected"),
    [
        (night(4), night(2), misses.TWO_POINTS),
        (night(6, length_s=2), night(), misses.SPIKE),
        (
            night(4, events=make_events([0, 290], 290, ["left", "supine"])),
            night(),
            misses.AFTER_TURN,
        ),
        (night(4), night(1), misses.NO_TRACE),
        (night(4), night(3), misses.UNSCORED),
        (night(4), night(np.nan), misses.MISSING),
        (NOTHING, NOTHING, misses.UNEXPLAINED),
    ],
)
def test_causes_of_a_lone_desaturation(own, other, expected):
    assert cause("desaturation", own, other) == expected


@pytest.mark.filterwarnings("ignore:.*masked")
@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (night(0, 0.02), misses.UNSCORED),
        (night(3, 0.5), misses.UNSCORED),
        (night(2, 0.5), misses.TWO_POINTS),
        (night(0, 0.5), misses.FLOW_ALONE),
        (night(3, 1), misses.NO_TRACE),
        (night(3, np.nan), misses.MISSING),
        (night(0), misses.UNEXPLAINED),
    ],
)
def test_causes_of_a_lone_hypopnea(other, expected):
    assert cause("hypopnea", NOTHING, other) == expected


def test_two_events_scored_as_one():
    two, one = make_events([100, 130], 20, "apnea"), make_events([100], 50, "hypopnea")
    table = explain_matches(two, one, NOTHING, NOTHING)
    assert list(table["verdict"]) == ["both", "reference only"]
    assert list(table["cause"]) == ["", misses.MERGED]


def test_overlapping_events_beyond_the_tolerance():
    early, late = (make_events([onset_s], 30, "apnea") for onset_s in (100, 115))
    assert list(explain_matches(early, late, NOTHING, NOTHING, 5)["cause"]) == [misses.SHIFTED] * 2


def test_a_desaturation_never_pairs_with_an_apnea():
    tables = (make_events([100], 20, kind) for kind in ("apnea", "desaturation"))
    assert "both" not in set(explain_matches(*tables, NOTHING, NOTHING)["verdict"])


def test_no_events_give_an_empty_table():
    table = explain_matches(make_events(), make_events(), NOTHING, NOTHING)
    assert table.empty
    assert list(table) == ["onset_s", "duration_s", "type", "verdict", "cause"]
