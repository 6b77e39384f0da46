import numpy as np

from sleepbench._core.events import make_events
from sleepbench._core.signal import Signal
from sleepbench.methods._motion.video import VideoParams, movement_events, movement_index

PARAMS = VideoParams()
NAN = np.nan


def frame(rows=0, by=50, width=10):
    pixels = np.full((10, width), 100, np.uint8)
    pixels[:rows] = 100 + by
    return pixels


def test_index_is_the_share_of_pixels_past_the_threshold():
    frames = [frame(), frame(3), frame(), frame(5, by=-15), frame(), frame(5, by=-16)]
    index = movement_index(enumerate(frames), 7, PARAMS)
    np.testing.assert_allclose(index.values, [NAN, 30, 30, 0, 0, 50, NAN])


def test_a_second_keeps_its_largest_change_and_slow_frames_fill_the_time_between():
    frames = [(-3, frame()), (-2, frame()), (0, frame(4)), (0.5, frame(5)), (3, frame(7))]
    np.testing.assert_allclose(movement_index(frames, 3, PARAMS).values, [40, 20, 20])


def test_no_difference_across_a_gap_or_a_change_of_size():
    frames = [(0, frame()), (20, frame(5)), (21, frame(width=8))]
    assert np.isnan(movement_index(frames, 30, PARAMS).values).all()


def test_movements_are_joined_and_flagged_when_no_alarm_is_near():
    values = np.zeros(600)
    values[[100, 103, 300, 500]] = 10
    index = Signal(values, 1)
    events = movement_events(index, make_events([20, 332, 531], [50, 5, 5]), PARAMS)
    assert events[["onset_s", "duration_s"]].to_numpy().tolist() == [[100, 4], [300, 1], [500, 1]]
    assert list(events["type"]) == ["movement", "movement_without_alarm", "movement"]
    assert set(movement_events(index, make_events(), PARAMS)["type"]) == {"movement_without_alarm"}
    assert movement_events(Signal(values * NAN, 1), make_events(), PARAMS).empty
