"""Apneas and hypopneas, scored breath by breath.

The rules are the AASM manual's as secondary sources give them. This is not certified scoring.
"""

import math
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Ints, Mask
from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events, of_type
from sleepbench._core.given import SignalLike, as_events, as_params
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._core.tabular import Tabular
from sleepbench.methods._breathing.excursion import (
    FS,
    find_baseline,
    measure_excursion,
    percent_of_baseline,
)
from sleepbench.methods._breathing.scorer_candidates import find_candidates
from sleepbench.methods._breathing.scorer_params import ScorerParams
from sleepbench.methods._given import Rates, as_channels
from sleepbench.methods._oximetry.desaturation import (
    TOLERANCE_POINTS,
    DesaturationParams,
    as_spo2,
    clean_spo2,
    find_desaturations,
)
from sleepbench.methods._results import Rows

__all__ = ["MIN_FS", "NOT_TYPED", "TYPING_FS", "ScorerParams", "Scoring", "score_breathing"]

MIN_FS = 1.0
_MIN_S = 30.0
_BREATH_SHAPE_FS = 4.0
# Slower effort loses the small breaths against a closed airway, and the apnea then looks central.
TYPING_FS = 4.0
NOT_TYPED = "apneas are not typed"
_USUAL_LAG_S = 15.0  # From an event's end to the nadir at the finger.


@dataclass(frozen=True, eq=False)
class Scoring(Tabular):
    """The apneas and hypopneas of a recording.

    Attributes:
        events: One row per event, with the `desaturation_points` that followed it.
        rejected: The candidates that are no events, each with its `reason`.
        amplitude: Airflow in percent of its baseline.
        usable: For each second, whether scoring was possible.
        notes: What limits this scoring, such as a missing channel. Read them with the events.
    """

    events: pd.DataFrame
    rejected: pd.DataFrame
    amplitude: Signal
    usable: Mask
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Give the events as a table."""
        return self.events

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        return [self.amplitude, {"Events": self.events, "Rejected": self.rejected}]

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(note)}</p>" for note in self.notes) + super()._repr_html_()


def score_breathing(
    flow: Recording | SignalLike | None = None,
    params: ScorerParams | None = None,
    desaturation: DesaturationParams | None = None,
    *,
    pressure: SignalLike | None = None,
    spo2: SignalLike | None = None,
    thorax: SignalLike | None = None,
    abdomen: SignalLike | None = None,
    arousals: pd.DataFrame | None = None,
    fs: Rates = None,
    **changes: Any,
) -> Scoring:
    """Score apneas and hypopneas from airflow, with whatever effort, SpO2 and arousals there are.

    The rules are the AASM manual's as secondary sources give them. This is not certified scoring.
    Apneas come from the thermistor and hypopneas from nasal pressure; either stands in for the
    other. Each channel is a `Signal` or an array, and all begin at the same time.

    Args:
        flow: Thermistor airflow at 1 Hz or more; or a `Recording`, which brings every channel.
        params: The settings; by default `ScorerParams()`.
        desaturation: How dips are found. The hypopnea rule sets the points needed.
        pressure: Nasal pressure.
        spo2: SpO2, which confirms hypopneas.
        thorax: The chest belt. Effort at 4 Hz or more tells obstructive from central apneas.
        abdomen: The abdominal belt.
        arousals: An event table of scored arousals, which may confirm hypopneas.
        fs: The sampling rate of the arrays in Hz, or each by name: `{"flow": 25, "spo2": 1}`.
        **changes: Fields of `ScorerParams` to change, such as `hypopnea_rule="1B"`.

    Returns:
        The `events`, the `rejected` candidates with reasons, and `notes` on what was missing.

    Examples:
        >>> import numpy as np
        >>> time_s = np.arange(0, 300, 1 / 10)
        >>> flow = np.sin(2 * np.pi * time_s / 4) * np.where(abs(time_s - 200) < 10, 0.02, 1)
        >>> scoring = score_breathing(flow, spo2=[96] * 300, fs={"flow": 10, "spo2": 1})
        >>> scoring.events["type"].tolist()
        ['apnea']
    """
    others = {"pressure": pressure, "spo2": spo2, "thorax": thorax, "abdomen": abdomen}
    if not isinstance(flow, Recording):
        flow = _as_recording({"flow": flow, **others}, arousals, fs)
    elif any(given is not None for given in (*others.values(), arousals, fs)):
        raise InputError("give either a Recording or separate channels with fs, not both")
    params = as_params(ScorerParams, params, changes)
    return _score(flow, params, as_params(DesaturationParams, desaturation, {}))


def _as_recording(
    given: dict[str, SignalLike | None], arousals: pd.DataFrame | None, fs: Rates
) -> Recording:
    channels = as_channels(given, fs)
    if not channels.keys() & {"flow", "pressure"}:
        raise InputError("give flow or pressure, or a Recording that has one of them")
    if "flow" in channels and channels["flow"].role == "pressure":
        raise InputError(
            f"channel {channels['flow'].label!r} is nasal pressure; give it as pressure="
        )
    if (spo2 := given["spo2"]) is not None:
        channels["spo2"] = as_spo2(spo2, channels["spo2"].fs)
    events = make_events() if arousals is None else as_events(arousals, "arousals")
    if others := set(events["type"]) - {"", "arousal"}:
        raise InputError(f"arousals must hold only arousals, and has {sorted(map(str, others))}")
    signals = tuple(replace(signal, role=role) for role, signal in channels.items())
    return Recording(signals=signals, events=events.assign(type="arousal"))


def _score(recording: Recording, params: ScorerParams, desaturation: DesaturationParams) -> Scoring:
    airflow = _channels(recording, "flow", "pressure")
    if not airflow:
        raise InputError(f"{recording.name} has no 'flow' or 'pressure' channel to score")
    efforts = _channels(recording, "thorax", "abdomen", "resp")
    slow = {role: belt for role, belt in efforts.items() if belt.fs < 0.999 * TYPING_FS}
    fast = [role for role in efforts if role not in slow]
    belts = _channels(recording, *([role for role in fast if role != "resp"] or fast))
    seconds = math.ceil(recording.duration_s - 1e-6)
    traces, breaths_s = zip(
        *(_percent(signal, role, seconds, params) for role, signal in airflow.items()), strict=True
    )
    for_apnea = np.where(np.isnan(traces[0]), traces[-1], traces[0])
    for_hypopnea = np.where(np.isnan(traces[-1]), traces[0], traces[-1])
    breath_s = breaths_s[np.argmin([np.isnan(trace).sum() for trace in traces])]
    effort = np.full(seconds * FS, np.nan)
    for role, belt in belts.items():
        effort = np.fmax(effort, _percent(belt, role, seconds, params)[0])

    shortest_s = params.child_breaths * breath_s if params.age == "child" else params.min_duration_s
    found = find_candidates(for_apnea, for_hypopnea, effort, breath_s, shortest_s, params)
    eligible = ~found["cut"] & found["duration_s"].between(
        shortest_s - 1.5 / FS, params.max_duration_s
    )
    spo2, arousals = recording.get("spo2"), of_type(recording.events, "arousal")
    found["desaturation_points"] = _points(found, eligible.to_numpy(), spo2, params, desaturation)
    aroused = _aroused(found, eligible.to_numpy(), arousals, params)
    reason = _reasons(found, eligible.to_numpy(), aroused, shortest_s, params)
    found = found.drop(columns="cut")
    usable = ~np.isnan(for_apnea).reshape(-1, FS).any(axis=1)
    return Scoring(
        events=found[reason == ""].reset_index(drop=True),
        rejected=found.assign(reason=reason)[reason != ""].reset_index(drop=True),
        amplitude=Signal(for_hypopnea, FS, "Breath amplitude", "% of baseline"),
        usable=usable,
        notes=_notes(airflow, effort, slow, spo2, len(arousals) > 0, usable, params),
    )


def _channels(recording: Recording, *roles: str) -> dict[str, Signal]:
    return {role: signal for role in roles if (signal := recording.get(role)) is not None}


def _percent(signal: Signal, role: str, seconds: int, params: ScorerParams) -> tuple[Floats, float]:
    """A sensor's breaths in percent of baseline over the whole recording, and their length."""
    signal.require("the respiratory scorer", min_fs=MIN_FS, min_s=_MIN_S)
    squared = role == "pressure" and params.linearise_pressure
    excursion = measure_excursion(signal, params.max_duration_s, squared)
    baseline = find_baseline(excursion, params.baseline_s, params.stable_percent / 100)
    limit = 100 - params.hypopnea_drop_percent
    percent = percent_of_baseline(excursion, baseline, limit, params.max_duration_s)[: seconds * FS]
    return np.append(percent, np.full(seconds * FS - percent.size, np.nan)), excursion.breath_s


def _claim(
    found: pd.DataFrame, eligible: Mask, times_s: Floats, within_s: float, lag_s: float
) -> Ints:
    """For each event the position of its own sign (a nadir, an arousal), or −1.

    A sign lies between the event's middle and `within_s` after its end, and serves one event.
    The pairs nearest to the usual `lag_s` after the end are made first.
    """
    onset_s = found["onset_s"].to_numpy()
    end_s = onset_s + found["duration_s"].to_numpy()
    first, last = (
        np.searchsorted(times_s, (onset_s + end_s) / 2),
        np.searchsorted(times_s, end_s + within_s, "right"),
    )
    pairs = sorted(
        (abs(times_s[sign] - end_s[row] - lag_s), row, sign)
        for row in np.flatnonzero(eligible)
        for sign in range(first[row], last[row])
    )
    claimed, taken = np.full(len(found), -1), set()
    for _, row, sign in pairs:
        if claimed[row] < 0 and sign not in taken:
            claimed[row] = sign
            taken.add(sign)
    return claimed


def _points(
    found: pd.DataFrame,
    eligible: Mask,
    spo2: Signal | None,
    params: ScorerParams,
    desaturation: DesaturationParams,
) -> Floats:
    """The depth of each event's own desaturation, or NaN."""
    if spo2 is None:
        return np.full(len(found), np.nan)
    least = min(desaturation.drop_points, 3.0)
    dips = find_desaturations(spo2, desaturation.changed(drop_points=least))
    claimed = _claim(
        found, eligible, dips["nadir_s"].to_numpy(), params.nadir_within_s, _USUAL_LAG_S
    )
    return np.append(dips["depth"], np.nan)[claimed]


def _aroused(
    found: pd.DataFrame, eligible: Mask, arousals: pd.DataFrame, params: ScorerParams
) -> Mask:
    onsets_s = np.sort(arousals["onset_s"].to_numpy())
    return _claim(found, eligible, onsets_s, params.arousal_within_s, 0) >= 0


def _reasons(
    found: pd.DataFrame, eligible: Mask, aroused: Mask, shortest_s: float, params: ScorerParams
) -> np.ndarray:
    """Why each candidate is no event; empty for those that are."""
    points = found["desaturation_points"].to_numpy() + TOLERANCE_POINTS
    confirmed = (points >= params.hypopnea_points) | (aroused & params.arousal_confirms)
    brief_central = (found["type"] == "central_apnea") & (
        found["duration_s"] < params.child_central_s
    )
    or_arousal = " or arousal" if params.arousal_confirms else ""
    clauses = {
        "it runs into time without usable airflow": found["cut"],
        f"longer than {params.max_duration_s:g} s, so more likely a change at the sensor": (
            found["duration_s"] > params.max_duration_s
        ),
        f"shorter than {shortest_s:.3g} s": ~eligible,
        f"no desaturation of {params.hypopnea_points:g} points{or_arousal} of its own": (
            (found["type"] == "hypopnea") & ~confirmed
        ),
        f"a child's central apnea under {params.child_central_s:g} s, without desaturation or "
        "arousal": brief_central & (params.age == "child") & ~((points >= 3) | aroused),
    }
    return np.select([np.asarray(met) for met in clauses.values()], list(clauses), "")


def _notes(
    airflow: dict[str, Signal],
    effort: Floats,
    slow_belts: dict[str, Signal],
    spo2: Signal | None,
    has_arousals: bool,
    usable: Mask,
    params: ScorerParams,
) -> tuple[str, ...]:
    notes = [
        f"Airflow {signal.label!r} is sampled at {signal.fs:g} Hz, too slowly to show the shape "
        "of a breath; it was scored through an amplitude envelope."
        for signal in airflow.values()
        if signal.fs < _BREATH_SHAPE_FS
    ]
    if np.isnan(effort).all():
        cause = "Without a usable effort channel"
        if slow_belts:
            fs = max(belt.fs for belt in slow_belts.values())
            cause = f"As effort is sampled at {fs:g} Hz and needs {TYPING_FS:g} Hz"
        notes.append(f"{cause}, {NOT_TYPED}.")
    by_arousal = has_arousals and params.arousal_confirms
    oximetry_s = 0.0 if spo2 is None else clean_spo2(spo2).valid_s
    if not oximetry_s:
        notes.append(
            "Without SpO2, only arousals confirm hypopneas, so the index may be too low."
            if by_arousal
            else "Without SpO2 or arousals that the rule accepts, hypopneas cannot be confirmed; "
            "the index counts apneas only."
        )
        return tuple(notes)
    if oximetry_s < 0.9 * usable.sum():
        notes.append(
            f"SpO2 is usable for only {oximetry_s / 60:.0f} of the {usable.sum() / 60:.0f} "
            "minutes scored, so hypopneas may have been missed."
        )
    if params.arousal_confirms and not has_arousals:
        notes.append("No arousals are scored, so only desaturations confirm hypopneas.")
    return tuple(notes)
