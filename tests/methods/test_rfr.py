import numpy as np
import pytest

from sleepbench import open_dataset
from sleepbench._core.errors import DataWarning, InputError, collect_warnings
from sleepbench._core.events import overlapped
from sleepbench._core.signal import Signal
from sleepbench.methods._breathing.rfr import RfrParams, detect_rfr
from sleepbench.validation._minutes import minute_labels


def breathing(*changes, fs=10.0, gain=1.0, offset=0.0):
    """Twenty minutes of breaths, scaled by each (start, stop, factor)."""
    t = np.arange(round(1200 * fs)) / fs
    values = np.sin(2 * np.pi * 0.23 * t) * (1 + 0.15 * np.sin(t / 9))
    for start, stop, factor in changes:
        values[(t >= start) & (t < stop)] *= factor
    return Signal(gain * values + offset, fs, "Flow")


def spans(events):
    return np.column_stack([events.onset_s, events.onset_s + events.duration_s])


def found(flow, **changes):
    return spans(detect_rfr(flow, RfrParams(**changes)).events)


def test_a_reduction_is_centred_on_the_pause_and_a_shallow_one_does_not_count():
    result = detect_rfr(breathing((300, 330, 0.1), (600, 630, 0.75)))
    assert spans(result.events).mean(axis=1) == pytest.approx([315], abs=1)
    assert result.events[["type", "source"]].to_numpy().tolist() == [["flow_reduction", "rfr"]]
    assert (result.envelope.label, result.threshold.label) == ("Envelope", "Threshold")
    assert result.valid_s == 1200
    assert result.artefacts.empty


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-9, 0), (1e6, 0), (1, 1e6)])
def test_gain_sign_and_offset_change_nothing(gain, offset):
    pauses = (300, 330, 0.1), (600, 660, 0)
    expected = found(breathing(*pauses))
    assert len(expected) == 2
    assert np.array_equal(found(breathing(*pauses, gain=gain, offset=offset)), expected)


@pytest.mark.parametrize("fs", [1, 4, 200])
def test_the_rate_barely_matters(fs):
    pause = (300, 330, 0.1)
    assert found(breathing(pause, fs=fs)) == pytest.approx(found(breathing(pause)), abs=1.5)


def test_a_slow_channel_is_refused_by_name():
    with pytest.raises(InputError, match=r"'Flow'.*at least 1 Hz"):
        detect_rfr(breathing(fs=0.5))


def test_the_child_preset_finds_a_pause_too_short_for_the_adult_one():
    flow = breathing((300, 310, 0.05))
    assert len(detect_rfr(flow, RfrParams.preset("child")).events) == 1
    assert len(found(flow)) == 0


def test_minimum_length_and_merging():
    flow = breathing((300, 330, 0.1), (340, 370, 0.1))
    assert len(found(flow)) == 2
    assert len(found(flow, min_duration_s=40)) == 0
    assert len(found(flow, merge_s=25)) == 1


def test_the_threshold_holds_on_an_abrupt_change():
    flow = breathing((300, 303, 30))
    held, free = (detect_rfr(flow, RfrParams(abrupt_per_s=limit)) for limit in (0.1, 100))
    assert held.threshold.values[2950] < free.threshold.values[2950]


def test_two_still_minutes_between_breaths_are_an_event():
    assert found(breathing((300, 420, 0))) == pytest.approx(np.array([[300, 420]]), abs=6)


@pytest.mark.parametrize(
    ("start", "stop", "value", "cause"),
    [
        (300, 600, 0, "flat"),
        (0, 60, 0, "flat"),
        (1140, 1200, 0, "flat"),
        (0, 1200, 0, "flat"),
        (300, 360, 2, "clipped"),
        (300, 360, np.nan, "missing"),
        (0, 1200, np.nan, "missing"),
    ],
)
def test_unusable_time_is_masked_and_never_an_event(start, stop, value, cause):
    flow = breathing()
    flow.values[start * 10 : stop * 10] = value
    with pytest.warns(DataWarning, match=cause):
        result = detect_rfr(flow)
    assert result.events.empty
    assert result.valid_s == pytest.approx(1200 - (stop - start), abs=1)
    assert spans(result.artefacts) == pytest.approx(np.array([[start, stop]]), abs=1)


def test_a_lost_sample_does_not_split_an_event_but_a_gap_is_never_bridged():
    assert len(found(breathing((300, 360, 0.1), (330, 330.1, np.nan)))) == 1
    with pytest.warns(DataWarning, match="missing"):
        assert len(found(breathing((300, 360, 0.1), (325, 335, np.nan)), merge_s=30)) == 2


@pytest.mark.parametrize("gain", [0.02, 0.3, 0.45, 0.5])
def test_a_lasting_fall_in_gain_is_no_event_and_hides_none(gain):
    flow = breathing((300, 1200, gain), (900, 930, 0.1))
    assert found(flow).mean(axis=1) == pytest.approx([915], abs=1)


def test_as_published_a_fall_in_gain_freezes_the_threshold():
    events = detect_rfr(breathing((300, 1200, 0.2)), RfrParams.preset("published")).events
    assert events.duration_s.item() > 890


def test_outsized_flow_is_an_artefact_and_the_breaths_after_it_are_no_event():
    result = detect_rfr(breathing((300, 320, 10)))
    assert spans(result.artefacts) == pytest.approx(np.array([[300, 320]]), abs=4)
    assert result.events.empty


@pytest.mark.parametrize("params", [RfrParams(), RfrParams.preset("tuned")])
def test_sensitivity_and_ppv_reach_94_percent_on_the_eight_nights(real, data_dir, params):
    real("excerpts/apnea-ecg")
    truth, detected = [], []
    for record in open_dataset("apnea-ecg", data_dir).group("respiration").records:
        with collect_warnings():
            night = record.read()
            events = detect_rfr(night["flow"], params).events
        labels = minute_labels(night)
        truth.extend(labels[labels >= 0] == 1)
        detected.extend(overlapped(events, 60, labels.size)[labels >= 0])
    assert np.logical_and(truth, detected).sum() / max(sum(truth), sum(detected)) >= 0.94
