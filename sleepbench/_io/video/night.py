"""A night's video, from a folder of frames or a video file, on the recording's clock."""

import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from sleepbench._core.errors import InputError, naming
from sleepbench._core.recording import Recording
from sleepbench._io.video.sources import FrameFolder, Pace, VideoFile
from sleepbench.methods._motion.video import VideoParams


@dataclass(frozen=True)
class Video:
    """Times are seconds from the recording's start. Nothing is decoded until it is asked for."""

    _source: FrameFolder | VideoFile
    _duration_s: float

    def frames(self) -> Iterator[tuple[float, np.ndarray]]:
        """Small grey frames from within the recording, at most two a second, in time order."""
        count = 0
        with naming(self._source.path):
            for time_s, image in self._source.pictures(Pace(self._duration_s)):
                count += 1
                yield time_s, np.asarray(image)
            if not count:
                raise InputError("no frame within the recording could be read")

    def stills(self, times_s: Sequence[float]) -> list[tuple[float, bytes] | None]:
        """The nearest frame to each time, as its own time and a JPEG; None if none is near."""
        wanted_s = sorted({time_s for time_s in times_s if math.isfinite(time_s)})
        with naming(self._source.path):
            found = {
                time_s: picture and (picture[0], _jpeg(picture[1]))
                for time_s, picture in zip(wanted_s, self._source.nearest(wanted_s), strict=True)
            }
        return [found.get(time_s) for time_s in times_s]


def open_video(path: Path, recording: Recording, params: VideoParams) -> Video:
    """`path` is a folder of JPEG or PNG frames named by time, or a video file."""
    with naming(path):
        source = (
            FrameFolder.open(path, recording)
            if path.is_dir()
            else VideoFile.open(path, recording, params)
        )
        if source.end_s < 0 or source.start_s >= recording.duration_s:
            raise InputError(
                f"the video does not overlap the recording: it runs from {source.start_s:,.0f} to "
                f"{source.end_s:,.0f} s after the recording's start, and the recording lasts "
                f"{recording.duration_s:,.0f} s; check -p read.start=… and -p video.start=…"
            )
    return Video(source, recording.duration_s)


def _jpeg(image: Image.Image) -> bytes:
    image.info.clear()  # Pillow would carry a comment over
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=60, optimize=True)
    return buffer.getvalue()
