"""Falls in airflow, and the effort during them: what the scorer finds before it judges."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask, long_runs, runs
from sleepbench._core.events import make_events
from sleepbench.methods._breathing.excursion import FS
from sleepbench.methods._breathing.scorer_params import ScorerParams

_LISTED_SHARE = 0.6  # Falls of this share of the shortest event are near misses, worth listing.
_CENTRAL_SHARE = 0.8
_SHOULDER_BREATHS = 3


def find_candidates(
    for_apnea: Floats,
    for_hypopnea: Floats,
    effort: Floats,
    breath_s: float,
    shortest_s: float,
    params: ScorerParams,
) -> pd.DataFrame:
    """Each fall in flow, with its type and whether it is `cut` by the signal's end or a gap.

    The three traces are percent of baseline at `FS`.
    """
    breath, limit = round(breath_s * FS), 100 - params.hypopnea_drop_percent
    still = for_apnea <= 100 - params.apnea_drop_percent
    level = np.where(still, np.fmin(for_apnea, for_hypopnea), for_hypopnea)
    reduced = long_runs(still | (level <= limit), _LISTED_SHARE * shortest_s * FS)
    # The filters round off the edges of a pause by about a tenth of a breath.
    apneic = long_runs(still, shortest_s * FS - breath / 10)
    unknown = np.pad(np.isnan(level), breath, constant_values=True)
    rows = []
    for first, last in zip(*runs(reduced), strict=True):
        for start, stop, core in _parts(apneic, first, last, breath):
            if core is None:
                kind, remaining = "hypopnea", _median(level[start:stop])
            else:
                kind, remaining = (
                    _apnea_type(effort[core], breath, params),
                    _median(for_apnea[core]),
                )
            # Half of the breath on either side lies in the fall; the edges are at half depth.
            deep = np.flatnonzero(level[start:stop] <= max(remaining, (remaining + limit) / 2))
            cut = unknown[start : stop + 2 * breath].any()
            if deep.size:
                start, stop = start + min(deep[0], breath), max(start + deep[-1] + 1, stop - breath)
            rows.append((start / FS, (stop - start) / FS, kind, 100 - remaining, cut))
    onset_s, duration_s, kinds, drop, cuts = zip(*rows, strict=True) if rows else [()] * 5
    return make_events(
        onset_s,
        duration_s,
        kinds,
        "scorer_rules",
        flow_drop_percent=drop,
        cut=np.array(cuts, dtype=bool),
    )


def _median(values: Floats) -> float:
    return float(np.sort(values)[values.size // 2])


def _parts(
    apneic: Mask, first: int, last: int, breath: int
) -> Iterator[tuple[int, int, slice | None]]:
    """Each apnea in a fall, with the reduced breaths that lead into and out of it; or the fall."""
    if not apneic[first:last].any():
        yield first, last, None
        return
    starts, stops = (first + edges for edges in runs(apneic[first:last]))
    apart = starts[1:] - stops[:-1] >= breath / 2
    starts, stops = starts[np.append(True, apart)], stops[np.append(apart, True)]
    onsets, ends = [first, *starts[1:]], [*stops[:-1], last]
    for onset, end, start, stop in zip(onsets, ends, starts, stops, strict=True):
        reach = _SHOULDER_BREATHS * breath
        yield max(onset, start - reach), min(end, stop + reach), slice(start, stop)


def _apnea_type(effort: Floats, breath: int, params: ScorerParams) -> str:
    # The belts lead or lag the airflow, so the apnea's edges still hold the breaths around it.
    edge = min(breath // 2, effort.size // 4)
    effort = effort[edge : effort.size - edge]
    if np.isnan(effort).any():
        return "apnea"
    absent = effort < params.effort_percent
    half = absent.size // 2
    if absent.mean() >= _CENTRAL_SHARE and (~absent[half:]).sum() < breath / 2:
        return "central_apnea"
    if absent[:breath].mean() >= 0.5 and absent[half:].mean() < absent[:half].mean():
        return "mixed_apnea"
    return "obstructive_apnea"
