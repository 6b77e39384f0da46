"""The rows of a scoring that belong to one device and one night."""

import numpy as np

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.errors import warn
from sleepbench._io.clock import ClockTimes
from sleepbench._io.nights import SLEEP_GAP_S, choose_night
from sleepbench._io.source import ReadParams
from sleepbench._io.stage_spans import check_clock_order, stage_ends_s
from sleepbench._io.tables.table import Table

_DEVICE_NAMES = ("source name", "sourcename", "device", "device name", "scorer")
_LONGEST_NIGHT_S = 18 * 3600.0
_LONGEST_STAGE_S = 6 * 3600.0


def rows_of_one_night(
    table: Table,
    onsets_s: Floats,
    durations_s: Floats,
    stages: np.ndarray,
    clock: ClockTimes | None,
    params: ReadParams,
) -> Mask:
    """`stages` is empty for an event. Stages mark out the nights, and events follow them."""
    staged = stages != ""
    devices = _devices(table, staged, params)
    if not staged.any():
        # Hours may pass between the events of one night.
        is_long = np.ptp(onsets_s) > _LONGEST_NIGHT_S
        ends_s = onsets_s + np.nan_to_num(durations_s)
        return choose_night(
            onsets_s, ends_s, clock if is_long else None, params, list(devices), readings=True
        )
    ends_s = onsets_s.copy()
    for device in set(devices[staged]):
        rows = staged & (devices == device)
        if clock:
            check_clock_order(onsets_s[rows], durations_s[rows], clock.utc_offset_s is None)
        ends_s[rows] = _ends_s(onsets_s[rows], durations_s[rows], stages[rows], params)
    kept = np.zeros_like(staged)
    kept[staged] = choose_night(
        onsets_s[staged], ends_s[staged], clock, params, list(devices[staged])
    )
    events = ~staged & np.isin(devices, list(set(devices[kept])))
    if (staged & ~kept & np.isin(devices, list(set(devices[kept])))).any():
        events &= onsets_s >= onsets_s[kept].min() - SLEEP_GAP_S / 2
        events &= onsets_s <= ends_s[kept].max() + SLEEP_GAP_S / 2
    return np.asarray(kept | events)


def _devices(table: Table, staged: Mask, params: ReadParams) -> np.ndarray:
    """In a list of events, such as our own, `source` may name a channel or a detector."""
    nameless = np.full(staged.size, "", dtype=object)
    if (column := table.find((*_DEVICE_NAMES, "source"))) is None:
        return nameless
    names = table.texts(column).to_numpy(dtype=object)
    is_device = len(set(names[staged])) > 1 if staged.any() else table.find(_DEVICE_NAMES)
    return names if is_device or params.source else nameless


def _ends_s(
    onsets_s: Floats, durations_s: Floats, stages: np.ndarray, params: ReadParams
) -> Floats:
    """In a list of changes, a night's last stage would otherwise last until the next night."""
    order = np.argsort(onsets_s, kind="stable")
    stated_s = np.nan_to_num(durations_s)
    ends_s = np.empty_like(onsets_s)
    ends_s[order] = stage_ends_s(onsets_s[order], stated_s[order], stages[order])
    endless = (stated_s == 0) & (ends_s - onsets_s > _LONGEST_STAGE_S)
    if np.any(endless & (stages == "W")) and not params.night:
        warn(
            "a row of wake lasts over 6 h, until the next row; if the file holds several nights, "
            "choose one by its date of waking with -p read.night=YYYY-MM-DD"
        )
    return np.where(endless & ((stages != "W") | bool(params.night)), onsets_s, ends_s)
