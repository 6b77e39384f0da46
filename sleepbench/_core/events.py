"""The one event table: `onset_s`, `duration_s`, `type`, `source`, then any extras."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats, Ints, Mask, mask_from_runs, runs

# "apnea" is one whose kind is unknown. An "apnea_minute" is a whole minute labelled as
# holding an apnea or a hypopnea, as in Apnea-ECG, and cannot be counted as an event.
APNEAS = ("obstructive_apnea", "central_apnea", "mixed_apnea", "apnea")
POSITIONS = ("supine", "left", "right", "prone", "upright")
RESPIRATORY_EVENTS = (*APNEAS, "hypopnea")


def make_events(
    onset_s: ArrayLike = (),
    duration_s: ArrayLike = 0.0,
    type: ArrayLike = "",
    source: ArrayLike = "",
    **extras: ArrayLike,
) -> pd.DataFrame:
    """Make an event table, as detectors return and as validation takes.

    Any argument but `onset_s` may be one value for all events.

    Args:
        onset_s: When each event begins, in seconds from the recording's start.
        duration_s: How long each lasts, in seconds.
        type: What each is, such as "obstructive_apnea", "hypopnea" or "desaturation".
        source: Who or what found it, such as "scorer" or your detector's name.
        **extras: Further columns, by name.

    Returns:
        One row per event, in order of onset, with a column for each argument.

    Examples:
        >>> events = make_events([90, 30], [15, 20], "hypopnea")
        >>> events["onset_s"].tolist(), events["duration_s"].tolist()
        ([30.0, 90.0], [20.0, 15.0])
    """
    columns = {
        "onset_s": np.asarray(onset_s, dtype=float),
        "duration_s": np.asarray(duration_s, dtype=float),
        "type": np.asarray(type, dtype=str),
        "source": np.asarray(source, dtype=str),
        **extras,
    }
    order = np.argsort(np.asarray(columns["onset_s"]), kind="stable")
    return pd.DataFrame(
        {name: np.broadcast_to(x, order.shape)[order] for name, x in columns.items()}
    )


def events_from_mask(mask: Mask, fs: float, type: str, source: str) -> pd.DataFrame:
    starts, stops = runs(mask)
    return make_events(starts / fs, (stops - starts) / fs, type, source)


def concat_events(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    if not filled:
        return make_events()
    return pd.concat(filled).sort_values("onset_s", kind="stable", ignore_index=True)


def of_type(events: pd.DataFrame, *types: str) -> pd.DataFrame:
    return events[events["type"].isin(types)].reset_index(drop=True)


def overlapped(events: pd.DataFrame, epoch_s: float, n_epochs: int) -> Mask:
    """The epochs (or samples, with `epoch_s = 1 / fs`) that any event overlaps."""
    onsets = events["onset_s"].to_numpy() / epoch_s
    ends = onsets + events["duration_s"].to_numpy() / epoch_s
    first = np.floor(onsets + 1e-9).astype(int)
    stop = np.maximum(np.ceil(ends - 1e-9).astype(int), first + 1)
    return mask_from_runs(first, stop, n_epochs)


def edges_s(events: pd.DataFrame) -> tuple[Floats, Floats]:
    """Onsets and ends."""
    onsets_s = events["onset_s"].to_numpy(float)
    return onsets_s, onsets_s + events["duration_s"].to_numpy(float)


def count_overlaps(starts_s: Floats, stops_s: Floats, events: pd.DataFrame) -> Ints:
    """How many of the events each stretch overlaps. Touching is no overlap."""
    onsets_s, ends_s = map(np.sort, edges_s(events))
    return np.searchsorted(onsets_s, stops_s) - np.searchsorted(ends_s, starts_s, side="right")


def lights_s(events: pd.DataFrame) -> tuple[float | None, float | None]:
    """The first lights off, and the last lights on after it."""
    off_s, on_s = (of_type(events, kind)["onset_s"] for kind in ("lights_off", "lights_on"))
    return min(off_s, default=None), max(on_s[~(on_s <= off_s.min())], default=None)
