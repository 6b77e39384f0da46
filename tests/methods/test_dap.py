import numpy as np
import pandas as pd
import pytest

from sleepbench import open_dataset
from sleepbench._core.errors import DataWarning, InputError, collect_warnings
from sleepbench._core.events import of_type, overlapped
from sleepbench._core.signal import Signal
from sleepbench._core.stages import reusing_stages
from sleepbench._datasets.implant import implant_drops
from sleepbench.methods._ppg.dap import DapParams, detect_dap
from sleepbench.methods._ppg.pulse import hjorth_hz, pulse_wave
from sleepbench.validation._matching import match_counts

TIMES_S = np.arange(30_000) / 100
NOISE = np.random.default_rng(0).normal(size=TIMES_S.size)


def ppg(*drops, fs=100, rate_hz=1.13, dicrotic=0.4):
    """Five minutes of pulse; each drop is (start, stop, gain)."""
    times_s = np.arange(300 * fs) / fs
    gain = np.ones(times_s.size)
    for start_s, stop_s, level in drops:
        gain *= np.interp(
            times_s, [start_s - 0.5, start_s, stop_s, stop_s + 0.5], [1, level, level, 1]
        )
    phase = 2 * np.pi * rate_hz * times_s
    return Signal(5 + gain * (np.sin(phase) + dicrotic * np.sin(2 * phase + 1)), fs, "Pleth", "mV")


def spoil(signal, values, start_s=100, stop_s=130):
    inside = (start_s <= TIMES_S) & (stop_s > TIMES_S)
    return signal.with_values(np.where(inside, values, signal.values))


def onsets(signal, **changes):
    return detect_dap(signal, DapParams(**changes)).events["onset_s"].tolist()


@pytest.mark.parametrize("rate_hz", [0.7, 1.13, 2.3])
def test_the_mean_cycle_comes_from_zero_crossings(rate_hz):
    assert pulse_wave(ppg(rate_hz=rate_hz), 1.0).cycle_s == pytest.approx(1 / rate_hz, rel=0.01)


def test_the_moving_average_removes_a_drifting_baseline():
    signal = ppg((100, 115, 0.2))
    assert onsets(signal.with_values(signal.values + 0.5 * TIMES_S)) == onsets(signal) != []


def test_hjorth_parameters_of_a_sine_are_its_frequency_and_no_bandwidth():
    h1_hz, h2_hz = hjorth_hz(pulse_wave(ppg(rate_hz=1.2, dicrotic=0), 1.0))
    assert h1_hz[1000] == pytest.approx(1.2, rel=0.01)
    assert h2_hz[1000] < 0.1


@pytest.mark.parametrize(("envelope", "size"), [("rms", 0.5**0.5), ("hilbert", 1)])
def test_a_drop_is_found_with_either_envelope(envelope, size):
    result = detect_dap(ppg((100, 115, 0.2), rate_hz=1, dicrotic=0), DapParams(envelope=envelope))
    (event,) = result.events.itertuples()
    assert (event.onset_s, event.duration_s) == pytest.approx((101.5, 14.3), abs=0.6)
    assert event.depth_percent == pytest.approx(80, abs=2)
    assert result.envelope.values[800] == pytest.approx(size, rel=0.03)
    assert result.threshold.values[[800, 1100]] == pytest.approx(0.45 * size, rel=0.04)
    assert (result.threshold.label, result.threshold.unit) == ("Threshold", "mV")


def test_up_sets_how_deep_a_drop_must_be():
    assert not onsets(ppg((100, 115, 0.55)))
    assert len(onsets(ppg((100, 115, 0.55)), up_percent=70)) == 1


def test_lp_sets_how_long_the_threshold_remembers():
    signal = ppg((80, 110, 0.6), (100, 110, 0.55))
    assert not onsets(signal, lp_cycles=5)
    assert len(onsets(signal, lp_cycles=100)) == 1


@pytest.mark.parametrize(
    ("hz", "size", "lifted"),
    [(0.4, 30, {"h1_low": 0}), (5, 10, {"h1_high": 20}), (7, 0.4, {"h2_high_hz": 20})],
)
def test_each_hjorth_limit_marks_an_artefact_and_holds_the_threshold(hz, size, lifted):
    signal = spoil(ppg(), ppg().values + size * np.sin(2 * np.pi * hz * TIMES_S))
    result = detect_dap(signal)
    assert overlapped(result.artefacts, 1, 300)[102:128].all()
    assert np.ptp(result.threshold.values[1020:1280]) == 0
    assert result.valid_s == pytest.approx(300 - result.artefacts["duration_s"].sum())
    assert not overlapped(detect_dap(signal, DapParams(**lifted)).artefacts, 1, 300)[110:120].any()


def test_an_abrupt_change_holds_the_threshold():
    signal = ppg((100, 115, 40), dicrotic=0)  # A, half of the range at the start, is about 1.
    held, free = (detect_dap(signal, DapParams(h1_low=0, abrupt_per_s=limit)) for limit in (5, 100))
    abrupt = np.diff(held.envelope.values) * held.envelope.fs > 6
    assert abrupt.sum() > 5
    assert (np.diff(held.threshold.values)[abrupt] == 0).all()
    assert (np.diff(free.threshold.values)[abrupt] > 0).all()


def test_an_event_lasts_two_cycles():
    assert not onsets(ppg((100, 102, 0.2)))
    assert len(onsets(ppg((100, 102, 0.2)), min_cycles=0.5)) == 1


def test_close_events_merge():
    signal = ppg((100, 110, 0.2), (112, 120, 0.2))
    assert len(onsets(signal, merge_gap_s=1)) == 2
    assert detect_dap(signal).events["duration_s"].tolist() == pytest.approx([19], abs=1)


def test_a_lasting_fall_in_gain_freezes_only_the_published_threshold():
    signal = ppg((60, 300, 0.2), (200, 215, 0.2))
    assert onsets(signal) == pytest.approx([201.5], abs=1)
    assert detect_dap(signal, DapParams.preset("published")).events["duration_s"][0] > 230


@pytest.mark.parametrize(("start_s", "gain"), [(60, 0.4), (270, 0.2)])
def test_a_fall_in_gain_is_no_event_near_the_threshold_or_near_the_end(start_s, gain):
    signal = ppg((start_s, 300, gain))
    signal = signal.with_values((signal.values - 5) * (1 + 0.15 * np.sin(TIMES_S / 2)))
    assert onsets(signal, reset=False)
    assert not onsets(signal)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (3e4, 1e7)])
def test_gain_sign_and_offset_change_nothing(gain, offset):
    signal = implant_drops(ppg(), 0)[0]
    expected, result = map(detect_dap, (signal, signal.with_values(gain * signal.values + offset)))
    assert len(expected.events) == 2
    pd.testing.assert_frame_equal(result.events, expected.events)
    pd.testing.assert_frame_equal(result.artefacts, expected.artefacts)


@pytest.mark.parametrize("fs", [25, 50, 125, 256])
def test_the_rate_barely_matters(fs):
    drops = (100, 115, 0.3), (150, 160, 0.6), (200, 206, 0.15)
    result, expected = (detect_dap(ppg(*drops, fs=rate)).events for rate in (fs, 100))
    assert len(expected) == 2
    pd.testing.assert_frame_equal(result, expected, atol=0.15)


def test_a_slow_channel_is_refused_by_name():
    with pytest.raises(InputError, match=r"'Pleth'.*at least 25 Hz"):
        detect_dap(ppg(fs=20))


@pytest.mark.parametrize("reset", [True, False])
@pytest.mark.parametrize("fault", [0.0, 5.0, 50.0, np.nan, np.clip(ppg().values, 4.8, 5.2)])
def test_a_fault_is_masked_and_gives_no_event_even_where_the_pulse_fades(fault, reset):
    signal = spoil(ppg((92, 138, 0.2), (200, 215, 0.2)), fault)
    with pytest.warns(DataWarning, match="flat|clipped|missing"):
        result = detect_dap(signal, DapParams(reset=reset))
    assert result.events["onset_s"].tolist() == pytest.approx([201.5], abs=1)
    assert overlapped(result.artefacts, 1, 300)[100:130].all()
    assert 255 < result.valid_s < 270


def test_a_sensor_that_gives_only_faint_noise_gives_no_event():
    result = detect_dap(spoil(ppg(), 5 + 0.01 * NOISE))
    assert result.events.empty
    assert result.valid_s < 275


@pytest.mark.parametrize("value", [0.0, 3.3, np.nan])
def test_a_dead_channel_has_no_events_and_no_valid_time(value):
    with pytest.warns(DataWarning):
        result = detect_dap(Signal(np.full(6000, value), 100))
    assert (len(result.events), result.valid_s) == (0, 0)
    assert result.artefacts["duration_s"].tolist() == [60]


def test_a_sweep_shares_the_envelope_and_changes_no_result():
    signal = ppg((100, 115, 0.3))
    with reusing_stages():
        first, second = detect_dap(signal, DapParams(up_percent=20)), detect_dap(signal)
    assert first.envelope is second.envelope
    pd.testing.assert_frame_equal(second.events, detect_dap(signal).events)


def test_drops_implanted_in_real_ppg_are_found(real):
    counts = []
    for seed, record in enumerate(open_dataset("bidmc", real("bidmc").parent).records):
        signal, truth = implant_drops(record.read()["ppg"], seed)
        with collect_warnings():
            counts.append(match_counts(of_type(truth, "dap"), detect_dap(signal).events, 5.0))
    total = pd.DataFrame(counts).sum()
    assert 2 * total.tp / (2 * total.tp + total.fp + total.fn) >= 0.84
