"""Matches two scorings of one night, and says why an event is in only one of them.

The causes are from Benistant, Sleep Apnoea Detection Using Small & Cheap Sensors, MSc thesis,
University of Twente, 2016, where they were judged by eye. The rules that assign them are ours.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from sleepbench._core.arrays import Floats, fill_gaps
from sleepbench._core.events import POSITIONS, RESPIRATORY_EVENTS, concat_events, edges_s, of_type
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench.methods._breathing import excursion
from sleepbench.methods._motion.position import turns
from sleepbench.validation._matching import find_partners, match_counts

TWO_POINTS = "the other signal fell only 2 points"
SPIKE = "a spike"
AFTER_TURN = "just after a turn"
NO_TRACE = "no trace"
MERGED = "two events scored as one"
UNSCORED = "present but unscored"
MISSING = "signal missing"
UNEXPLAINED = "no signal to explain it"
# Two cases that the thesis has no name for.
SHIFTED = "scored with another onset"
FLOW_ALONE = "airflow fell but SpO2 did not"

_BREATHING = "breathing"
_MARGIN_S, _DELAY_S = 10.0, 30.0  # SpO2 answers a pause in breathing this much later.
_AFTER_TURN_S = 30.0
_SPIKE_S = 3.0
_BASELINE_S, _EVENT_S, _LONGEST_S = 120.0, 10.0, 120.0
_APNEA_SHARE, _HYPOPNEA_SHARE = 0.1, 0.7


@dataclass(frozen=True)
class _Evidence:
    """What one recording shows. Each measure is None without its channel, and NaN in a gap."""

    recording: Recording

    @cached_property
    def turns_s(self) -> Floats:
        return turns(self.recording.events)["onset_s"].to_numpy()

    @cached_property
    def breath_size(self) -> Signal | None:
        flow = self.recording.airflow
        if flow is None or flow.duration_s < 3 * _EVENT_S:
            return None
        measured = excursion.measure_excursion(flow, _LONGEST_S, flow.role == "pressure")
        return Signal(measured.size, excursion.FS)

    def fall_points(self, start_s: float, stop_s: float, spikes: bool = False) -> float | None:
        """SpO2's greatest fall from an earlier value, in whole points."""
        if (spo2 := self.recording.get("spo2")) is None:
            return None
        values = spo2.between(start_s - _MARGIN_S, stop_s + _MARGIN_S)[1]
        if _mostly_missing(spo2, start_s, stop_s):
            return np.nan
        values = fill_gaps(values)
        if not spikes:
            values = median_filter(values, 2 * int(_SPIKE_S * spo2.fs) + 1, mode="mirror")
        return float(np.floor(np.max(np.maximum.accumulate(values) - values) + 0.5))

    def flow_share(self, start_s: float, stop_s: float) -> float | None:
        """The breaths of the event's shallowest 10 s, as a share of the larger ones around it."""
        if (size := self.breath_size) is None:
            return None
        if _mostly_missing(size, start_s, stop_s):
            return np.nan
        during = fill_gaps(size.between(start_s - _MARGIN_S / 2, stop_s + _MARGIN_S / 2)[1])
        width = min(during.size, round(_EVENT_S * size.fs))
        windows = np.lib.stride_tricks.sliding_window_view(during, width)
        baseline = np.nanquantile(size.between(start_s - _BASELINE_S, stop_s + _DELAY_S)[1], 0.75)
        return float(np.median(windows, axis=1).min() / baseline) if baseline > 0 else np.nan


def _mostly_missing(signal: Signal, start_s: float, stop_s: float) -> bool:
    stop_s = max(stop_s, start_s + _EVENT_S)
    present = np.count_nonzero(~np.isnan(signal.between(start_s, stop_s)[1]))
    return bool(present < max(1, int((stop_s - start_s) * signal.fs / 2)))


def explain_matches(
    reference_events: pd.DataFrame,
    device_events: pd.DataFrame,
    reference: Recording,
    device: Recording,
    tolerance_s: float | None = None,
) -> pd.DataFrame:
    """One row for each pair or lone event, with its `verdict` and, if alone, its `cause`.

    Everything must be on one clock. Apneas and hypopneas pair with each other, and any other
    event only with its own type. A pair has the reference's times and type, and an empty cause.
    """
    tables = (reference_events, device_events)
    evidence = (_Evidence(reference), _Evidence(device))
    kinds = [
        table["type"].mask(table["type"].isin(RESPIRATORY_EVENTS), _BREATHING) for table in tables
    ]
    rows = []
    for kind in sorted({*kinds[0], *kinds[1]}):
        sides = [
            table.loc[(of_table == kind).to_numpy(), ["onset_s", "duration_s", "type"]]
            for table, of_table in zip(tables, kinds, strict=True)
        ]
        partner = find_partners(sides[0], sides[1], tolerance_s)
        paired = (partner >= 0, np.isin(np.arange(len(sides[1])), partner))
        rows.append(sides[0][paired[0]].assign(verdict="both", cause=""))
        for own, other, verdict in ((0, 1, "reference only"), (1, 0, "device only")):
            lone = sides[own][~paired[own]]
            starts_s, stops_s = edges_s(sides[other])
            causes = []
            for start_s, stop_s in zip(*edges_s(lone), strict=True):
                overlaps = (starts_s < stop_s) & (stops_s > start_s)
                if overlaps.any():
                    causes.append(MERGED if paired[other][overlaps].any() else SHIFTED)
                else:
                    causes.append(_cause(kind, start_s, stop_s, evidence[own], evidence[other]))
            rows.append(lone.assign(verdict=verdict, cause=causes))
    return concat_events(rows).reindex(
        columns=["onset_s", "duration_s", "type", "verdict", "cause"]
    )


def _cause(kind: str, start_s: float, stop_s: float, own: _Evidence, other: _Evidence) -> str:
    """A gap or a spike comes first, then a turn, then whatever the other signal shows."""
    shown = UNEXPLAINED
    if kind == _BREATHING:
        fall = other.fall_points(start_s, stop_s + _DELAY_S)
        shown = _by_breathing(other.flow_share(start_s, stop_s), fall)
    elif kind == "desaturation":
        shown = _by_fall(other.fall_points(start_s, stop_s), NO_TRACE)
        raw, smooth = (own.fall_points(start_s, stop_s, spikes) for spikes in (True, False))
        if shown != MISSING and raw and smooth is not None and raw >= 3 and smooth < 2:
            return SPIKE
    since_s = start_s - np.append(own.turns_s, other.turns_s)
    turned = ((since_s >= -_MARGIN_S / 2) & (since_s <= _AFTER_TURN_S)).any()
    return AFTER_TURN if turned and shown != MISSING else shown


def _by_fall(points: float | None, if_level: str) -> str:
    if points is None:
        return UNEXPLAINED
    if np.isnan(points):
        return MISSING
    return UNSCORED if points >= 3 else TWO_POINTS if points == 2 else if_level


def _by_breathing(flow_share: float | None, fall_points: float | None) -> str:
    if flow_share is None:
        return _by_fall(fall_points, UNEXPLAINED)
    if np.isnan(flow_share):
        return MISSING
    if flow_share > _HYPOPNEA_SHARE:
        return NO_TRACE
    if flow_share <= _APNEA_SHARE or fall_points is None:
        return UNSCORED
    return _by_fall(fall_points, FLOW_ALONE)


def turn_agreement(
    reference: pd.DataFrame, device: pd.DataFrame, tolerance_s: float = 10.0
) -> dict[str, float]:
    """Counts of turns. Two match if they lie within `tolerance_s` and end in the same position."""
    wanted, found = turns(reference), turns(device)
    counts = [
        match_counts(of_type(wanted, name), of_type(found, name), tolerance_s) for name in POSITIONS
    ]
    return {key: sum(count[key] for count in counts) for key in counts[0]}
