"""The one entry point for reading: files in, a `Recording` on one clock out."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbench._core.errors import FileError, naming, warn
from sleepbench._core.events import lights_s
from sleepbench._core.evidence import Evidence
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._io.clock import in_zone, parse_clock
from sleepbench._io.formats import open_file
from sleepbench._io.merging import in_order_of_time, merge
from sleepbench._io.roles import candidates, standardise
from sleepbench._io.source import Channel, ReadParams, Source, file_options, is_named_by
from sleepbench._io.vocabulary import event_type

File = str | PathLike[str]
# In `only`: every channel named after an axis, as several accelerometers cannot share one role.
AXES = "axes"
# What a scoring of a night without events may still list.
_SIDE_NOTES = re.compile(r"RECORDING|SNOR|LIMB|\bLEG|PLM|MOVEMENT|ART[EI]FACT|RERA|FLOW|ALARM")


def read(
    path: File,
    *more: File,
    only: Collection[str] | None = None,
    channels: Mapping[str, str] | None = None,
    params: ReadParams | None = None,
) -> Recording:
    r"""Read a recording or a scoring in any known format.

    Args:
        path: The file, such as EDF, a WFDB header, a table or a scoring.
        *more: Further files of the same night, such as its scoring. They are placed on the first
            file's clock by their start stamps. Files that hold the same channels at different
            times are joined with gaps, on the clock of the earliest.
        only: The roles or labels of the channels to load; None loads all.
        channels: The label for each role that is not guessed rightly, as in `{"flow": "Ch 3"}`.
        params: What the file leaves open, such as the rate of a table with no time column.
            Its `per_file` gives options to one file, as in `"ring.csv:fs=1"`.

    Returns:
        The signals, events, stages and beats of all the files, on one clock.

    Raises:
        InputError: If a file cannot be used. The message names the file and the cause.

    Examples:
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> from sleepbench import ReadParams
        >>> with TemporaryDirectory() as folder:
        ...     path = Path(folder, "ring.csv")
        ...     _ = path.write_text("SpO2\n97\n96\n95\n")
        ...     night = read(path, params=ReadParams(fs=1))
        >>> night["spo2"].values.tolist()
        [97.0, 96.0, 95.0]
    """
    source = open_files([Path(file) for file in (path, *more)], params or ReadParams())
    recording = load_recording(source, only, channels or {})
    if more and recording.signals:
        _check_overlap(recording)
    return recording


def load_recording(
    source: Source, only: Collection[str] | None, channels: Mapping[str, str]
) -> Recording:
    """An opened file with its wanted channels in memory, in the file's order."""
    loaded = sorted(load_signals(source, only, channels), key=lambda pair: pair[0])
    signals = tuple(signal for _, signal in loaded)
    return replace(source.rest, signals=signals, hypnogram=_with_lights(source.rest))


def _check_overlap(recording: Recording) -> None:
    """A scoring that misses its recording would otherwise pass for a night without events."""
    stages, onsets_s = recording.hypnogram, recording.events["onset_s"]
    spans = [(stages.start_s, stages.end_s)] if stages else []
    spans += [(onsets_s.min(), onsets_s.max())] if len(onsets_s) else []
    if spans and all(last_s < 0 or first_s >= recording.duration_s for first_s, last_s in spans):
        raise FileError(
            f"{recording.files[-1]}: it begins {spans[0][0] / 3600:+,.1f} h from the recording's "
            "start, and does not overlap it; if a clock is wrong, give -p read.start=HH:MM:SS"
        )


def _with_lights(recording: Recording) -> Hypnogram | None:
    if recording.hypnogram is None:
        return None
    off_s, on_s = lights_s(recording.events)
    return replace(recording.hypnogram, lights_off_s=off_s, lights_on_s=on_s)


def _options_for(path: Path, params: ReadParams) -> ReadParams:
    own = {name: value for file, name, value in file_options(params) if is_named_by(path, file)}
    return params.changed(**own) if own else params


def _open_placed(path: Path, params: ReadParams, is_first: bool) -> Source:
    """A file with its own options. A `start` for all files is that of the first."""
    params = _options_for(path, params if is_first else replace(params, start=""))
    source = open_file(path, params)
    with naming(path):
        source = replace(source, rest=in_zone(source.rest, params.zone))
        if not params.start:
            return source
        cells = pd.Series([params.start], name="read.start")
        clock = parse_clock(cells, params.date_order, params.zone)
    if source.needs_clock and is_first:
        stated = clock.start_of(Recording(name=source.rest.name))
        return merge(Source(rest=stated), source, params.zone)
    return replace(source, rest=clock.start_of(source.rest))


def _check_recognised(source: Source) -> None:
    """A scoring of which nothing is understood would pass for a night without events."""
    rest = source.rest
    if source.channels or rest.hypnogram or rest.beats_s is not None:
        return
    if "label" not in rest.events or rest.events.empty:
        return
    # `event_type` hands back a text that it does not know, and our own names are in lower case.
    kinds = [kind.upper() for kind in rest.events["type"].unique()]
    if any(event_type(kind) != kind for kind in kinds):
        return
    labels = ", ".join(map(repr, rest.events["label"].unique()[:5]))
    if not all(_SIDE_NOTES.search(kind) for kind in kinds):
        raise FileError(
            f"{rest.files[0]}: no stages, events, beats or channels are recognised among {labels}; "
            "name events as in 'Obstructive apnea', or stages with -p read.stages=CODE=STAGE"
        )
    warn(f"{rest.files[0].name} lists no events that are counted, only {labels}")


def open_files(paths: list[Path], params: ReadParams) -> Source:
    sources = [_open_placed(path, params, not index) for index, path in enumerate(paths)]
    for other in sources[1:]:
        _check_recognised(other)
    for pattern, name, _ in file_options(params):
        if len(paths) > 1 and not any(is_named_by(path, pattern) for path in paths):
            warn(f"{name} is given for {pattern!r}, which is none of the files of {paths[0].name}")
    source, *others = in_order_of_time(sources)
    for other in others:
        source = merge(source, other, params.zone)
    if params.evidence != Evidence.REAL:
        source = replace(source, rest=replace(source.rest, evidence=Evidence(params.evidence)))
    return source


def role_candidates(source: Source, channels: Mapping[str, str]) -> dict[str, list[int]]:
    labels = [channel.label for channel in source.channels]
    with naming(source.rest.files[0]):
        return candidates(labels, [channel.unit for channel in source.channels], channels)


def load_signals(
    source: Source, only: Collection[str] | None, channels: Mapping[str, str]
) -> Iterator[tuple[int, Signal]]:
    """Each wanted channel with its place in the file, one at a time.

    A role goes to its best candidate that is alive, so a dead lead yields to the next.
    """
    wanted = {
        index
        for index, channel in enumerate(source.channels)
        if only is None or channel.label in only or (AXES in only and _is_axis(channel))
    }
    for role, indices in role_candidates(source, channels).items():
        vacant = only is None or role in only
        for index in indices:
            if not vacant and index not in wanted:
                continue
            signal = _load(source, index, role)
            if vacant and (index == indices[-1] or _is_alive(signal, role)):
                vacant = False
                yield index, replace(signal, role=role)
            elif index in wanted:
                yield index, signal
            wanted.discard(index)
    for index in sorted(wanted):
        yield index, _load(source, index, None)


def _load(source: Source, index: int, role: str | None) -> Signal:
    channel = source.channels[index]
    values, unit = standardise(channel.load(), channel.unit, role)
    with naming(source.rest.files[0]):
        return Signal(values, channel.fs, channel.label, unit)


def _is_axis(channel: Channel) -> bool:
    from sleepbench.methods._motion.sensors import is_axis_label  # slow to import, as it filters

    return is_axis_label(channel.label)


def _is_alive(signal: Signal, role: str) -> bool:
    if not signal.valid_s:
        return False
    return role == "spo2" or bool(np.nanmax(signal.values) > np.nanmin(signal.values))
