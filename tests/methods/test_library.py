"""The public methods take plain data, and refuse what they cannot read."""

import numpy as np
import pandas as pd
import pytest

from sleepbench import InputError, Signal, methods, plots, simulate_night

# The simulated night has dropouts, which the methods report.
pytestmark = pytest.mark.filterwarnings("ignore:channel .* that time is masked")

NIGHT = simulate_night(hours=0.2, ahi=60, seed=1)
DIP = np.interp(np.arange(120), [40, 60, 70], [97, 88, 97])


def table(result):
    return result if isinstance(result, pd.DataFrame) else result.to_frame()


@pytest.mark.parametrize("kind", [np.array, list, pd.Series])
@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("find_beats", "ecg"),
        ("find_pulses", "ppg"),
        ("detect_dap", "ppg"),
        ("detect_rfr", "flow"),
        ("score_breathing", "flow"),
        ("find_desaturations", "spo2"),
        ("find_alarms", "spo2"),
        ("measure_spo2", "spo2"),
    ],
)
def test_plain_data_gives_what_a_signal_gives(name, role, kind):
    method, signal = getattr(methods, name), NIGHT[role]
    found = method(kind(signal.values), fs=signal.fs)
    pd.testing.assert_frame_equal(table(found), table(method(signal)))


def test_the_scorer_takes_each_channel_at_its_own_rate():
    roles = [r for r in ("flow", "pressure", "spo2", "thorax", "abdomen") if NIGHT.get(r)]
    found = methods.score_breathing(
        **{role: NIGHT[role].values for role in roles},
        arousals=NIGHT.events[NIGHT.events["type"] == "arousal"],
        fs={role: NIGHT[role].fs for role in roles},
    )
    assert len(found.events)
    pd.testing.assert_frame_equal(found.events, methods.score_breathing(NIGHT).events)


def test_axes_come_as_a_tuple_an_array_or_named_columns():
    values = np.random.default_rng(0).normal([1, 0, 0], 0.01, (600, 3))
    frame = pd.DataFrame(values, columns=["x", "y", "z"])[["z", "y", "x"]]
    for given in (tuple(values.T), values, values.T, frame):
        assert methods.find_positions(given, fs=10)["type"].tolist() == ["left"]
        assert methods.derive_effort(given, fs=10).duration_s == 60


def test_spo2_may_be_a_fraction_with_zeros():
    spo2 = np.append(DIP / 100, np.zeros(30))
    for given in (spo2, Signal(spo2, 1)):
        assert methods.find_desaturations(given, fs=1)["depth"].tolist() == pytest.approx([9])
        assert methods.measure_spo2(given, fs=1).spo2_min == pytest.approx(88)


def test_a_keyword_changes_a_parameter():
    assert methods.find_desaturations(DIP, fs=1, drop_points=10).empty


def test_beats_come_as_found_or_as_times():
    beats = methods.find_beats(NIGHT["ecg"])
    for method in (methods.estimate_apnea, methods.wavelet_bands, methods.pulse_rate):
        from_times = method(list(beats.good_times_s), NIGHT.duration_s)
        pd.testing.assert_frame_equal(table(method(beats)), table(from_times))
    assert methods.estimate_apnea(beats.good_times_s).probability.size == 12


def test_results_display_and_draw():
    beats_s = simulate_night(hours=1, roles=["spo2"]).beats_s
    for result in (
        methods.find_beats(NIGHT["ecg"]),
        methods.find_pulses(NIGHT["ppg"]),
        methods.detect_dap(NIGHT["ppg"]),
        methods.detect_rfr(NIGHT["flow"]),
        methods.score_breathing(NIGHT),
        methods.measure_spo2(NIGHT["spo2"]),
        methods.measure_sleep(["W", "N2", "REM"]),
        methods.estimate_apnea(beats_s),
        methods.estimate_stages(beats_s),
        methods.wavelet_bands(beats_s),
    ):
        assert "<table" in result._repr_html_()
        assert plots.traces(result.rows()).data


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: methods.find_beats(DIP), "fs="),
        (lambda: methods.find_beats(DIP, 250), "fs="),
        (lambda: methods.detect_dap(DIP, fs=50, up_precent=40), "up_percent"),
        (lambda: methods.derive_edr(DIP), "find_beats"),
        (lambda: methods.find_desaturations(np.zeros(99), fs=1), "no usable reading"),
        (lambda: methods.find_alarms(DIP * 10, fs=1), "no usable reading"),
        (lambda: methods.estimate_apnea(np.arange(900) * 250), "sample numbers"),
        (lambda: methods.estimate_apnea(np.arange(900) + 1.7e9), "recording's start"),
        (lambda: methods.estimate_stages(NIGHT["ecg"]), "find_beats"),
        (lambda: methods.wavelet_bands(NIGHT["ecg"]), "not RR intervals"),
        (lambda: methods.score_breathing(np.ones(3000), spo2=DIP, fs=25), "differ in length"),
        (lambda: methods.score_breathing(NIGHT, spo2=DIP), "not both"),
        (lambda: methods.score_breathing(spo2=DIP, fs=1), "flow or pressure"),
        (lambda: methods.find_positions((DIP, DIP), fs=10), "x, y, z"),
        (lambda: methods.measure_sleep(["W", "S9"]), "unknown stages"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
