import io
import sys
from datetime import date, time

import numpy as np
import pytest
from PIL import Image

from sleepbench._core.errors import DataWarning, InputError, collect_warnings
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._io.video.night import open_video
from sleepbench.methods._motion.video import VideoParams, movement_index

SIGNALS = (Signal(np.zeros(7200), 1),)
NIGHT = Recording(signals=SIGNALS, start_date=date(2024, 1, 9), start_time=time(23))
PARAMS = VideoParams()


def folder(path, names):
    for name in names:
        Image.new("L", (640, 480), 90).save(path / f"{name}.jpg", comment="Jane Doe")
    return path


def times(path, recording=NIGHT, params=PARAMS):
    return [time_s for time_s, _ in open_video(path, recording, params).frames()]


def film(path, codec="mpeg4"):
    """A minute at 5 frames a second, whose left half lights up at 30 s."""
    av = pytest.importorskip("av")
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=5)
        stream.codec_context.width, stream.codec_context.height = 320, 96
        for i in range(300):
            pixels = np.full((96, 320), 50, np.uint8)
            pixels[:, :160] += 150 * (i >= 150)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="gray")))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["cam1_20240109_230512", "cam1_20240110_000001"], [312, 3601]),
        (["2024-01-09_23-05-12-250"], [312.25]),
        (["20240109230512", "20240109230513500"], [312, 313.5]),
        (["00-00-01", "23-05-12", "00-30-00"], [312, 3601, 5400]),
        (["cam_01_23-05-12", "09-01-24_23-05-13-500"], [312, 313.5]),
        (["000123.5", "000099.0"], [99, 123.5]),
    ],
)
def test_names_give_times(tmp_path, names, expected):
    assert times(folder(tmp_path, names)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("names", "reading", "expected"),
    [
        (["235959", "000001"], "times of day", [3599, 3601]),
        (["000059", "000060"], "seconds from", [59, 60]),
        (["000001", "000002"], "seconds from", [1, 2]),
    ],
)
def test_six_digits_are_settled_aloud(tmp_path, names, reading, expected):
    with pytest.warns(DataWarning, match=f"read as {reading}"):
        assert times(folder(tmp_path, names)) == expected


def test_frames_that_cannot_be_placed_are_refused(tmp_path):
    with pytest.raises(InputError, match="no JPEG or PNG"):
        times(tmp_path)
    folder(tmp_path, ["20240111_230512"])
    with pytest.raises(InputError, match="does not overlap"):
        times(tmp_path)
    with pytest.raises(InputError, match=r"read\.start"):
        times(tmp_path, Recording(signals=SIGNALS))


def test_damaged_frames_and_other_files_are_counted(tmp_path):
    folder(tmp_path, ["1.0", "2.0", "3.0", "cover"])
    (tmp_path / "notes.txt").write_text("x")
    (tmp_path / "2.0.jpg").write_bytes((tmp_path / "1.0.jpg").read_bytes()[:900])
    with collect_warnings() as messages:
        assert times(tmp_path) == [1, 3]
    assert "2 files" in messages[0]
    assert "1 damaged" in messages[1]


def test_a_huge_frame_is_refused(tmp_path):
    Image.new("1", (8000, 8000)).save(tmp_path / "1.0.png")
    with pytest.raises(InputError, match="pixels"):
        times(tmp_path)


def test_frames_are_thinned_and_stills_are_small_and_bare(tmp_path):
    video = open_video(folder(tmp_path, ["1.0", "1.2", "1.5", "1.7"]), NIGHT, PARAMS)
    assert [(t, x.shape) for t, x in video.frames()] == [(1, (120, 160)), (1.5, (120, 160))]
    far, (time_s, jpeg) = video.stills([100, 1.25])
    assert (far, time_s, Image.open(io.BytesIO(jpeg)).size) == (None, 1.2, (240, 180))
    assert b"Jane" not in jpeg


@pytest.mark.parametrize(
    ("suffix", "codec"), [("mp4", "libx264"), ("avi", "mpeg4"), ("mkv", "mpeg4"), ("ts", "libx264")]
)
def test_a_file_gives_movement_and_stills_at_the_right_times(tmp_path, suffix, codec):
    video = open_video(film(tmp_path / f"20240109_230140.{suffix}", codec), NIGHT, PARAMS)
    index = movement_index(video.frames(), 7200, PARAMS)
    assert np.flatnonzero(index.values > 2).tolist() == [130]
    assert (index.values[130], index.valid_s) == (pytest.approx(50, abs=2), 60)
    *stills, early, late = video.stills([130.05, 129.75, 101, 155, 165, 0, 500])
    assert (early, late) == (None, None)
    assert [t for t, _ in stills] == pytest.approx([130, 129.8, 101, 155, 159.8])
    lit = [Image.open(io.BytesIO(jpeg)).getpixel((9, 9))[0] > 128 for _, jpeg in stills]
    assert lit == [True, False, False, True, True]


def test_a_stated_start_wins_and_a_missing_one_is_warned_of(tmp_path):
    path = film(tmp_path / "23-30-00.mp4")
    assert times(path)[0] == 1800
    assert times(path, params=VideoParams(start="00:10:00"))[0] == 4200
    assert times(path, params=VideoParams(start="2024-01-09 22:59:30"))[-1] < 30
    with pytest.raises(InputError, match=r"video\.start must"):
        times(path, params=VideoParams(start="25:00:00"))
    with pytest.warns(DataWarning, match="start with the recording"):
        assert times(path.rename(tmp_path / "bed.mp4"))[0] == 0


def test_a_list_of_other_files_is_not_followed(tmp_path):
    film(tmp_path / "a.mp4")
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile a.mp4\n")
    with pytest.raises(InputError, match="cannot be read as a video"):
        times(tmp_path / "list.mp4")


def test_without_pyav_the_error_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    (tmp_path / "a.mp4").touch()
    with pytest.raises(InputError, match="pip install av"):
        times(tmp_path / "a.mp4")
