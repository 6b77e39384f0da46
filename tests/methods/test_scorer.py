import numpy as np
import pytest

from sleepbench import simulate_night
from sleepbench._core.errors import DataWarning, InputError
from sleepbench._core.events import RESPIRATORY_EVENTS, make_events, of_type
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench.methods._breathing.scorer import ScorerParams, score_breathing
from sleepbench.validation._matching import match_counts

SECONDS = 1200
APNEA = (300, 320, 0)
ADULT = ScorerParams()
CHILD = ScorerParams.preset("child")


def wave(role, *spans, fs=25, breath_s=4.3):
    """Sine breathing whose amplitude is `share` in each (start, stop, share)."""
    times_s = np.arange(SECONDS * fs) / fs
    values = np.sin(2 * np.pi * times_s / breath_s)
    for start, stop, share in spans:
        values[(times_s >= start) & (times_s < stop)] *= share
    return Signal(values * np.abs(values) if role == "pressure" else values, fs, role, role=role)


def spo2(depth, nadir_s=335):
    corners_s = nadir_s + np.array([-20, 0, 3, 12])
    values = np.interp(np.arange(SECONDS), corners_s, [96, 96 - depth, 96 - depth, 96])
    return Signal(values, 1, role="spo2")


def score(*signals, arousal_s=(), params=ADULT):
    events = make_events(arousal_s, 5, "arousal")
    return score_breathing(Recording("night", signals, events=events), params)


def types(*signals, **options):
    return score(*signals, **options).events["type"].tolist()


@pytest.mark.parametrize(("share", "expected"), [(0, ["apnea"]), (0.08, ["apnea"]), (0.13, [])])
def test_an_apnea_is_a_fall_of_90_percent(share, expected):
    assert types(wave("flow", (300, 320, share))) == expected


@pytest.mark.parametrize("start", [300, 301, 302, 303])
def test_an_apnea_lasts_10_seconds(start):
    assert types(wave("flow", (start, start + 10.5, 0))) == ["apnea"]
    brief = score(wave("flow", (start, start + 8, 0)))
    assert brief.events.empty
    assert brief.rejected["reason"].tolist() == ["shorter than 10 s"]


@pytest.mark.parametrize(
    ("effort", "expected"),
    [((300, 330, 0.5), "obstructive"), ((300, 330, 0), "central"), ((300, 315, 0), "mixed")],
)
@pytest.mark.parametrize("belts", [("thorax", "abdomen"), ("resp",)])
def test_effort_types_an_apnea(effort, expected, belts):
    signals = [wave(role, effort) for role in belts]
    assert types(wave("flow", (300, 330, 0)), *signals) == [f"{expected}_apnea"]


def test_effort_on_one_belt_is_effort():
    belts = wave("thorax", APNEA), wave("abdomen")
    assert types(wave("flow", APNEA), *belts) == ["obstructive_apnea"]


def test_a_dead_belt_does_not_make_apneas_central():
    with pytest.warns(DataWarning, match="thorax"):
        assert types(wave("flow", APNEA), wave("thorax", (0, SECONDS, 0))) == ["apnea"]


@pytest.mark.parametrize(
    ("rule", "share", "points", "arousal_s", "count"),
    [
        ("1A", 0.65, 3, [], 1),
        ("1A", 0.75, 3, [], 0),
        ("1A", 0.65, 2, [], 0),
        ("1A", 0.65, 0, [321], 1),
        ("1A", 0.65, 0, [350], 0),
        ("1B", 0.65, 4, [], 1),
        ("1B", 0.65, 3, [321], 0),
        ("2007", 0.45, 3, [], 1),
        ("2007", 0.55, 3, [], 0),
    ],
)
@pytest.mark.parametrize("role", ["flow", "pressure"])
def test_hypopnea_rules(role, rule, share, points, arousal_s, count):
    signals = wave(role, (300, 320, share)), spo2(points)
    found = types(*signals, arousal_s=arousal_s, params=ScorerParams(hypopnea_rule=rule))
    assert found == ["hypopnea"] * count


def test_one_desaturation_confirms_one_event():
    scoring = score(wave("flow", (280, 295, 0.5), (308, 323, 0.5)), spo2(5))
    (event,) = scoring.events.itertuples()
    measured = (event.onset_s, event.flow_drop_percent, event.desaturation_points)
    assert measured == pytest.approx((308, 50, 5), abs=2)
    assert "no desaturation" in scoring.rejected["reason"].item()


def test_without_spo2_the_notes_say_that_only_apneas_count():
    assert "apneas only" in " ".join(score(wave("flow")).notes)


def test_apneas_come_from_the_thermistor_and_hypopneas_from_pressure():
    assert types(wave("flow"), wave("pressure", APNEA), spo2(4)) == ["hypopnea"]
    assert types(wave("flow", (300, 320, 0.5)), wave("pressure"), spo2(4)) == []
    assert types(wave("flow", APNEA), wave("pressure", (300, 320, 0.5))) == ["apnea"]


@pytest.mark.parametrize(("lost", "other"), [("flow", "pressure"), ("pressure", "flow")])
def test_either_sensor_stands_in_for_the_other(lost, other):
    with pytest.warns(DataWarning, match="missing"):
        scoring = score(
            wave(lost, (200, 700, np.nan)), wave(other, APNEA, (500, 520, 0.5)), spo2(4, 535)
        )
    assert scoring.events["type"].tolist() == ["apnea", "hypopnea"]
    assert scoring.usable.all()


def test_the_baseline_is_stable_breathing_and_ignores_a_sigh():
    amplitude = score(wave("flow", (280, 290, 3))).amplitude
    assert amplitude.between(300, 400)[1] == pytest.approx(100, abs=3)


def test_without_stable_breathing_the_baseline_is_the_largest_breaths():
    pauses = [(start, start + 45, 0.02) for start in range(120, 1080, 60)]
    events = score(wave("flow", *pauses)).events
    assert events["flow_drop_percent"].tolist() == pytest.approx([98] * len(pauses), abs=0.5)


def test_hypopneas_that_fill_most_of_the_time_do_not_become_the_baseline():
    falls = [(start, start + 36, 0.5) for start in range(120, 1080, 60)]
    found = types(wave("flow", *falls), arousal_s=[stop for _, stop, _ in falls])
    assert found == ["hypopnea"] * len(falls)


def test_two_breaths_replace_the_10_seconds_in_a_child():
    flow = wave("flow", (300, 306, 0), (500, 503.5, 0), breath_s=2.5)
    assert types(flow, params=CHILD) == ["apnea"]
    assert types(flow) == []


@pytest.mark.parametrize(
    ("length_s", "points", "arousal_s", "count"),
    [(12, 0, [], 0), (21, 0, [], 1), (12, 3, [], 1), (12, 0, [313], 1)],
)
def test_a_childs_central_apnea_needs_20_seconds_or_a_sign(length_s, points, arousal_s, count):
    signals = [wave(role, (300, 300 + length_s, 0), breath_s=2.5) for role in ("flow", "thorax")]
    found = types(*signals, spo2(points), arousal_s=arousal_s, params=CHILD)
    assert found == ["central_apnea"] * count


@pytest.mark.parametrize("fs", [1, 4, 12.5, 32, 200])
@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (-1e-6, 0), (300, 5000)])
def test_rate_gain_sign_and_offset_change_nothing(fs, gain, offset):
    flow = wave("flow", (300, 320, 0.5), (600, 620, 0.02), fs=fs)
    scoring = score(flow.with_values(gain * flow.values + offset), spo2(4))
    assert scoring.events["type"].tolist() == ["hypopnea", "apnea"]
    assert scoring.events["onset_s"].tolist() == pytest.approx([300, 600], abs=2)
    assert scoring.events["duration_s"].tolist() == pytest.approx([20, 20], abs=2.5)
    assert ("envelope" in " ".join(scoring.notes)) == (fs == 1)


def test_a_still_trace_of_two_minutes_is_an_apnea():
    events = score(wave("flow", (300, 420, 0))).events
    assert events["duration_s"].tolist() == pytest.approx([120], abs=2)


@pytest.mark.parametrize("role", ["flow", "pressure"])
@pytest.mark.parametrize("fault", ["flat", "missing", "clipped", "noise"])
def test_a_faulty_sensor_gives_masked_time_and_no_events(role, fault):
    flow = wave(role)
    part = flow.values[300 * 25 : 900 * 25]
    noise = np.random.default_rng(0).normal(0, 0.02, part.size)
    part[:] = {"flat": 0, "missing": np.nan, "clipped": 2 * np.sign(part), "noise": noise}[fault]
    with pytest.warns(DataWarning, match="masked"):
        scoring = score(flow, spo2(5))
    assert scoring.events.empty
    assert not scoring.usable[310:890].any()
    assert scoring.usable.sum() == pytest.approx(600, abs=15)


@pytest.mark.parametrize("noise", [0, 1, np.nan])
def test_a_channel_without_breathing_has_no_usable_time(noise):
    values = 3 + noise * np.random.default_rng(0).normal(size=SECONDS * 25)
    with pytest.warns(DataWarning):
        scoring = score(Signal(values, 25, role="flow"), spo2(5))
    assert scoring.events.empty
    assert not scoring.usable.any()


def test_slow_or_absent_airflow_is_refused():
    with pytest.raises(InputError, match=r"'flow'.*at least 1 Hz"):
        score(wave("flow", fs=0.5))
    with pytest.raises(InputError, match="no 'flow' or 'pressure'"):
        score(spo2(3))


@pytest.mark.filterwarnings("ignore:.*is missing for")
def test_a_simulated_night_is_scored_as_scripted():
    night = simulate_night(2, 30, roles=["flow", "pressure", "thorax", "abdomen", "spo2"])
    truth = of_type(night.events, *RESPIRATORY_EVENTS)
    counts = match_counts(truth, score_breathing(night).events)
    assert counts["fp"] + counts["fn"] <= 0.1 * len(truth)
