"""Small pictures from a folder of frames (Pillow) or from a video file (PyAV)."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

import numpy as np
from PIL import Image

from sleepbench._core.errors import InputError, naming, warn
from sleepbench._core.evidence import count_text
from sleepbench._core.recording import Recording
from sleepbench._io.video.times import file_start_s, frame_times_s
from sleepbench.methods._motion.video import VideoParams

FRAME_PX = 160
STILL_PX = 240
FRAMES_PER_S = 2
NEAR_S = 10.0
MAX_PIXELS = 50_000_000
_SUFFIXES = (".jpg", ".jpeg", ".png")
# No playlists or scripts: they would make FFmpeg open other files and addresses.
_CONTAINERS = "mov,matroska,avi,mpegts,mpeg,asf,flv,ogg"
_SEEK_BEYOND_S = 10.0

Picture = tuple[float, Image.Image]


@dataclass
class Pace:
    """Picks the first frame of each half second of the recording."""

    duration_s: float
    slot: int = -1

    def takes(self, time_s: float) -> bool:
        slot = math.floor(time_s * FRAMES_PER_S + 1e-6)
        taken = slot > self.slot and time_s < self.duration_s
        self.slot = slot if taken else self.slot
        return taken


@dataclass(frozen=True, eq=False)
class FrameFolder:
    path: Path
    start_s: float
    end_s: float
    _times_s: np.ndarray
    _names: list[str]

    @classmethod
    def open(cls, path: Path, recording: Recording) -> Self:
        entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith("."))
        files = [file for file in entries if file.suffix.lower() in _SUFFIXES and file.is_file()]
        times_s = frame_times_s([file.stem for file in files], recording)
        order = np.argsort(times_s, kind="stable")[: np.isfinite(times_s).sum()]
        if others := len(entries) - order.size:
            warn(f"video: skipped {count_text(others, 'file')}; only frames named by time are read")
        times_s, names = times_s[order], [files[i].name for i in order]
        return cls(path, float(times_s[0]), float(times_s[-1]), times_s, names)

    def pictures(self, pace: Pace) -> Iterator[Picture]:
        damaged = 0
        for time_s, name in zip(self._times_s.tolist(), self._names, strict=True):
            if not pace.takes(time_s):
                continue
            if image := _load(self.path / name, "L", FRAME_PX):
                yield time_s, image
            else:
                damaged += 1
        _warn_of_damage(damaged)

    def nearest(self, times_s: Sequence[float]) -> Iterator[Picture | None]:
        return map(self._nearest, times_s)

    def _nearest(self, time_s: float) -> Picture | None:
        apart_s = np.abs(self._times_s - time_s)
        for i in sorted(np.flatnonzero(apart_s <= NEAR_S), key=lambda i: apart_s[i]):
            if image := _load(self.path / self._names[i], "RGB", STILL_PX):
                return float(self._times_s[i]), image
        return None


@dataclass(eq=False)
class VideoFile:
    path: Path
    start_s: float = 0.0
    end_s: float = math.inf
    _first_s: float = 0.0  # the first frame's time, on the file's own clock
    _damaged: int = 0

    @classmethod
    def open(cls, path: Path, recording: Recording, params: VideoParams) -> Self:
        if not path.is_file():
            raise InputError("no such video file or folder of frames")
        video = cls(path)
        with _video_stream(path) as stream:
            first = next(video._decode(stream), None)
            if first is None:
                raise InputError("it holds no frame that can be read")
            video._first_s = first.time
            length_s = (stream.container.duration or math.inf) / 1e6
        video.start_s = file_start_s(path.stem, params.start, length_s, recording)
        video.end_s = video.start_s + length_s
        return video

    def pictures(self, pace: Pace) -> Iterator[Picture]:
        self._damaged = 0
        with _video_stream(self.path) as stream:
            for time_s, frame in self._frames_from(stream, 0.0):
                if time_s >= pace.duration_s:
                    break
                if pace.takes(time_s):
                    yield time_s, _shrink(frame, "gray", FRAME_PX)
        _warn_of_damage(self._damaged)

    def nearest(self, times_s: Sequence[float]) -> Iterator[Picture | None]:
        """For rising times, which lets close ones share a single pass of the decoder."""
        with _video_stream(self.path) as stream:
            frames = self._frames_from(stream, self.start_s)
            pair: list[tuple[float, Any]] = []
            for time_s in times_s:
                if time_s - (pair[-1][0] if pair else self.start_s) > _SEEK_BEYOND_S:
                    frames, pair = self._frames_from(stream, min(time_s, self.end_s)), []
                while (not pair or pair[-1][0] < time_s) and (following := next(frames, None)):
                    pair = [*pair[-1:], following]
                near = [item for item in pair if abs(item[0] - time_s) <= NEAR_S]
                best = min(near, key=lambda item: abs(item[0] - time_s), default=None)
                yield best and (best[0], _shrink(best[1], "rgb24", STILL_PX))

    def _frames_from(self, stream: Any, from_s: float) -> Iterator[tuple[float, Any]]:
        """Frames from `from_s` or earlier. Without an index a seek may land late, so back off."""
        shift_s = self.start_s - self._first_s
        frames, back_s = self._decode(stream), 0.0
        first: list[Any] = []
        while from_s > self.start_s:
            target_s = from_s - back_s
            stream.container.seek(int((target_s - shift_s) / stream.time_base), stream=stream)
            frames = self._decode(stream)
            first = list(islice(frames, 1))
            if target_s < self.start_s or (first and first[0].time + shift_s <= from_s):
                break
            back_s = 2 * back_s + 2
        for frame in chain(first, frames):
            yield frame.time + shift_s, frame

    def _decode(self, stream: Any) -> Iterator[Any]:
        import av

        for packet in stream.container.demux(stream):
            try:
                frames = packet.decode()
            except av.FFmpegError:
                self._damaged += 1
                continue
            for frame in frames:
                if frame.time is None or frame.is_corrupt:
                    self._damaged += 1
                else:
                    yield frame


@contextmanager
def _video_stream(path: Path) -> Iterator[Any]:
    try:
        import av
    except ImportError:
        raise InputError(
            "reading a video file needs PyAV: pip install av. "
            "A folder of JPEG frames needs nothing more"
        ) from None
    limit = {"max_pixels": str(MAX_PIXELS)}
    local = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
    # Older versions fail on a title that is not UTF-8 unless told not to; newer lack the option.
    lenient: dict[str, Any] = {}
    if hasattr(av.container.Container, "metadata_errors"):
        lenient["metadata_errors"] = "ignore"
    try:
        with (
            path.open("rb") as file,
            av.open(file, "r", options=limit, container_options=local, **lenient) as container,
        ):
            if not container.streams.video or not container.streams.video[0].codec_context:
                raise InputError("it holds no video that can be decoded")
            stream = container.streams.video[0]
            _check_size(stream.codec_context.width, stream.codec_context.height)
            stream.codec_context.options = limit
            yield stream
    except av.FFmpegError as error:
        raise InputError(f"cannot be read as a video file ({error.strerror})") from error


def _load(file: Path, mode: str, side_px: int) -> Image.Image | None:
    """The frame, shrunk; None if it is damaged."""
    with naming(file), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pillow's notes on metadata and size; ours is stricter
        try:
            with Image.open(file, formats=("JPEG", "PNG")) as image:
                _check_size(*image.size)
                size = _fitted(*image.size, side_px)
                image.draft(mode, size)  # JPEG decodes straight to a fraction of its size
                # Converting 16-bit grey would clip it to white.
                scaled = image.point(lambda x: x / 256) if image.mode == "I;16" else image
                return scaled.convert(mode).resize(size, Image.Resampling.BOX)
        except Image.DecompressionBombError as error:
            raise InputError(f"the frame has over {MAX_PIXELS:,} pixels") from error
        except InputError:
            raise
        except (OSError, SyntaxError, ValueError):
            return None


def _shrink(frame: Any, format: str, side_px: int) -> Image.Image:
    width, height = _fitted(frame.width, frame.height, side_px)
    return Image.fromarray(
        frame.to_ndarray(width=width, height=height, format=format, interpolation="AREA")
    )


def _fitted(width: int, height: int, side_px: int) -> tuple[int, int]:
    scale = min(1.0, side_px / max(width, height))
    return max(1, round(width * scale)), max(1, round(height * scale))


def _check_size(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(f"the frame has over {MAX_PIXELS:,} pixels")


def _warn_of_damage(count: int) -> None:
    if count:
        warn(f"video: skipped {count_text(count, 'damaged frame')}")
