"""What every tracker's export comes down to: stamped stages and slow readings of many nights."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.errors import InputError, warn
from sleepbench._core.grid import MAX_DURATION_S, check_grid
from sleepbench._core.recording import Recording
from sleepbench._io.annotations import from_annotations
from sleepbench._io.clock import ClockTimes, parse_clock, unix_clock
from sleepbench._io.nights import SLEEP_GAP_S, choose_night
from sleepbench._io.source import Channel, ReadParams, Source
from sleepbench._io.vocabulary import name_stages, parse_stage_codes

STAGES = "stages"
OVERLAY = "stages that lie over the others"
_UNITS = {"Pulse": "bpm", "SpO2": "%", "HRV": "ms"}
_EPOCH = datetime(1970, 1, 1)


class Row(NamedTuple):
    """A value that begins `delay_s` after a stamp, which is a text or Unix seconds."""

    stamp: str | float
    value: object
    length_s: float = 0.0
    delay_s: float = 0.0
    source: str = ""


@dataclass
class Track:
    """The rows of one quantity. `step_s` is the device's own step, or 0 for free spans."""

    label: str
    rows: list[Row] = field(default_factory=list)
    step_s: float = 0.0
    codes: str = ""
    date_order: str = ""

    @cached_property
    def survey(self) -> tuple[Floats, Floats]:
        """Each row's onset in seconds since 1970, and its UTC offset (NaN for a wall clock).

        This only finds the night, quickly. Its stamps then get the full checks of `clock`.
        """
        codes, stamps = pd.factorize(np.array([row.stamp for row in self.rows], dtype=object))
        times = np.array([moment_s(stamp, self.date_order) for stamp in stamps])[codes]
        return times[:, 0] + [row.delay_s for row in self.rows], times[:, 1]

    def only(self, kept: Mask) -> "Track":
        """These rows, once each. A wall clock's stay in order, which tells a repeated hour."""
        onsets_s, offsets_s = self.survey
        rows = np.flatnonzero(kept)
        if np.isnan(offsets_s).any():
            return replace(self, rows=[self.rows[row] for row in rows])
        rows = rows[np.argsort(onsets_s[rows], kind="stable")]
        return replace(self, rows=list(dict.fromkeys(self.rows[row] for row in rows)))


def moment_s(stamp: str | float, date_order: str = "") -> tuple[float, float]:
    """A stamp as seconds since 1970, and its UTC offset (NaN for a wall clock)."""
    if not isinstance(stamp, str):
        return float(stamp), 0.0
    try:
        if date_order == "mdy":
            moment = datetime.strptime(stamp, "%m/%d/%y %H:%M:%S")
        else:
            moment = datetime.fromisoformat(stamp.replace(" +", "+").replace(" -", "-"))
    except ValueError:
        raise InputError(
            f"{stamp[:40]!r} is not a date and time as the device writes them; "
            "use the export as it came"
        ) from None
    offset = moment.utcoffset()
    if offset is None:
        return (moment - _EPOCH).total_seconds(), np.nan
    return moment.timestamp(), offset.total_seconds()


def series_rows(stamp: str | float, values: Sequence[object], lengths_s: list[float]) -> list[Row]:
    """Values that follow each other from one stamp."""
    if len(values) != len(lengths_s):
        raise InputError(f"at {stamp} it has {len(values)} values for {len(lengths_s)} durations")
    delays_s = np.cumsum([0.0, *lengths_s])[:-1].tolist()
    return [Row(stamp, *cells) for cells in zip(values, lengths_s, delays_s, strict=True)]


def one_night(tracks: list[Track], params: ReadParams, margin_s: float = SLEEP_GAP_S / 2) -> Source:
    """The chosen night's stages, with the same device's readings up to `margin_s` around them."""
    tracks = [track for track in tracks if track.rows]
    if not tracks:
        raise InputError("it holds no sleep stages, pulse or SpO2")
    stages = next((track for track in tracks if track.label == STAGES), None)
    if stages is None:
        chosen = chosen_rows(tracks, params)
    else:
        night = chosen_rows([stages], params)[0]
        chosen = [night, *(_beside(night, t, margin_s) for t in tracks if t is not stages)]
    return _on_one_clock([track for track in chosen if track.rows], params)


def chosen_rows(tracks: list[Track], params: ReadParams) -> list[Track]:
    rows = [row for track in tracks for row in track.rows]
    onsets_s, offsets_s = np.hstack([track.survey for track in tracks])
    first_s, are_instants = onsets_s.min(), not np.isnan(offsets_s).any()
    start = datetime.fromtimestamp(first_s, UTC)
    onsets_s = onsets_s - first_s
    kept = choose_night(
        onsets_s,
        onsets_s + [row.length_s for row in rows],
        ClockTimes(onsets_s, start.date(), start.time(), 0.0 if are_instants else None),
        params,
        [row.source for row in rows],
        offsets_s=offsets_s,
        readings=tracks[0].label != STAGES,
    )
    if kept.any() and np.ptp(onsets_s[kept]) > MAX_DURATION_S:
        raise InputError(f"it runs on from {start:%Y-%m-%d}; choose with -p read.night=YYYY-MM-DD")
    parts = np.split(kept, np.cumsum([len(track.rows) for track in tracks])[:-1])
    return [track.only(part) for track, part in zip(tracks, parts, strict=True)]


def _beside(night: Track, track: Track, margin_s: float) -> Track:
    first_s = night.survey[0].min() - margin_s
    last_s = np.max(night.survey[0] + [row.length_s for row in night.rows]) + margin_s
    during = (track.survey[0] >= first_s) & (track.survey[0] <= last_s)
    sources = np.array([row.source for row in track.rows], dtype=object)
    own = sources == night.rows[0].source
    if others := sorted(set(sources[during & ~own])):
        warn(f"{track.label} from {', '.join(others)} is left out: the stages are another device's")
    return track.only(during & own)


def _on_one_clock(tracks: list[Track], params: ReadParams) -> Source:
    if not tracks:
        raise InputError("it holds nothing in that night")
    clocks = [_clock(track, params) for track in tracks]
    starts_s = [_start_s(clock) for clock in clocks]
    earliest = clocks[int(np.argmin(starts_s))]
    channels, spans = [], {}
    for track, clock, start_s in zip(tracks, clocks, starts_s, strict=True):
        onsets_s = clock.seconds + [row.delay_s for row in track.rows] + (start_s - min(starts_s))
        if not np.isfinite(onsets_s).all() or not all(row.length_s >= 0 for row in track.rows):
            raise InputError(f"a row of its {track.label} has no time, or ends before it begins")
        if track.label in (STAGES, OVERLAY):
            spans[track.label] = _spans(track, onsets_s, params)
        else:
            channels.append(_channel(track, onsets_s))
    rest = Recording()
    if STAGES in spans:
        rest = _scoring(_overlaid(spans[STAGES], spans.get(OVERLAY, [])), tracks[0].step_s)
    return Source(channels, earliest.start_of(rest), needs_clock=not channels)


def _clock(track: Track, params: ReadParams) -> ClockTimes:
    stamps = [row.stamp for row in track.rows]
    if isinstance(stamps[0], str):
        cells = pd.Series(stamps, name=track.label)
        return parse_clock(cells, track.date_order or params.date_order, params.zone)
    return unix_clock(np.array(stamps, dtype=float), params.zone)


def _start_s(clock: ClockTimes) -> float:
    start = datetime.combine(clock.start_date or _EPOCH, clock.start_time)
    return (start - _EPOCH).total_seconds() - (clock.utc_offset_s or 0)


Span = tuple[float, float, str]


def _spans(track: Track, onsets_s: Floats, params: ReadParams) -> list[Span]:
    codes = parse_stage_codes(track.codes) | parse_stage_codes(params.stages)
    names = name_stages([row.value for row in track.rows], codes)
    rows = zip(onsets_s.tolist(), track.rows, names, strict=True)
    return [(at_s, at_s + row.length_s, name) for at_s, row, name in rows if row.length_s]


def _overlaid(spans: list[Span], overlay: list[Span]) -> list[Span]:
    for over in overlay:
        before = [(a, min(b, over[0]), stage) for a, b, stage in spans if a < over[0]]
        after = [(max(a, over[1]), b, stage) for a, b, stage in spans if b > over[1]]
        spans = [*before, over, *after]
    return sorted(spans)


def _scoring(spans: list[Span], step_s: float) -> Recording:
    """The hypnogram, in the device's own epochs if all spans are made of them."""
    if not spans:
        raise InputError("none of its stages has a length")
    onsets_s, ends_s, names = zip(*spans, strict=True)
    scoring = from_annotations(onsets_s, np.subtract(ends_s, onsets_s), names)
    stages = scoring.hypnogram
    if stages is None or step_s <= stages.epoch_s or step_s % stages.epoch_s:
        return scoring
    repeats = round(step_s / stages.epoch_s)
    if not np.array_equal(np.repeat(stages.stages[::repeats], repeats), stages.stages):
        return scoring
    return replace(
        scoring, hypnogram=replace(stages, stages=stages.stages[::repeats], epoch_s=step_s)
    )


def _channel(track: Track, onsets_s: Floats) -> Channel:
    """Each reading fills the steps that it says it lasts, or else one. The rest is missing."""
    step_s = _step_s(onsets_s, track.step_s)
    lengths_s = np.array([row.length_s for row in track.rows])
    span_s = float(np.max(onsets_s + lengths_s))
    check_grid(onsets_s.size, max(span_s, lengths_s.sum()) / step_s, span_s)
    counts = np.maximum(1, np.rint(lengths_s / step_s)).astype(int)
    slots = np.repeat(np.floor(onsets_s / step_s + 0.5).astype(int), counts)
    slots += np.arange(slots.size) - np.repeat(np.cumsum(counts) - counts, counts)
    values = np.repeat([_reading(row, track.label) for row in track.rows], counts)
    by_slot = pd.Series(values).groupby(slots)
    if shared := int((by_slot.nunique() > 1).sum()):
        warn(f"{track.label}: {shared:,} steps of {step_s:g} s hold several readings, now averaged")
    even = by_slot.mean().reindex(range(slots.max() + 1)).to_numpy(dtype=float, copy=True)
    return Channel.of(even, 1 / step_s, track.label, _UNITS.get(track.label, ""))


def _step_s(onsets_s: Floats, usual_s: float) -> float:
    """The device's usual step, unless most readings keep a shorter one."""
    steps_s, counts = np.unique(np.rint(np.diff(np.unique(onsets_s))), return_counts=True)
    if counts.sum() > 2 and 2 * counts.max() > counts.sum():
        return float(np.clip(steps_s[counts.argmax()], 1, usual_s))
    return usual_s


def _reading(row: Row, label: str) -> float:
    """Trackers write null, 0 or a negative code where they measured nothing."""
    try:
        value = float(str(row.value).replace(",", ".")) if row.value not in (None, "") else np.nan
    except ValueError:
        raise InputError(f"its {label} at {row.stamp} is {row.value!r:.40}, not a number") from None
    return value if 0 < value < np.inf else np.nan
