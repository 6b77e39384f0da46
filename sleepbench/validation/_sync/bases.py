"""The pairs of channels on which two recordings could be aligned, best first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import permutations

import numpy as np
from scipy.ndimage import uniform_filter1d

from sleepbench._core.arrays import Floats
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench.methods._ecg.beats import find_beats
from sleepbench.methods._ecg.rr import rr_series
from sleepbench.methods._filters import bandpass, flat_stretches
from sleepbench.methods._ppg.pulses import find_pulses
from sleepbench.validation._sync.clock import NoMatchError
from sleepbench.validation._sync.sampling import LOWEST_VALID, at_rate

_BREATHING_ROLES = ("pressure", "flow", "thorax", "abdomen", "resp")
_MOTION_ROLES = ("acc_z", "acc_y", "acc_x")
_OTHER_ROLES = (*_MOTION_ROLES, "eeg", "eog", "emg", "sound")
_MOST_STAND_INS = 4
_MOST_LABELS = 3
_MIN_SAMPLES = 120
_LEVEL_SAMPLES = 240
_MIN_SLOW_SHARE = 0.1


@dataclass(frozen=True)
class Scale:
    """The time scale at which two channels are compared. All values are ours."""

    fs: float
    band_hz: tuple[float, float]
    tolerance_s: float  # Lags this close count as one.
    reach_s: float  # How far from the expected lag a window may look: under half a cycle.
    min_jump_s: float
    may_invert: bool = True
    window_factor: float = 1.0


FAST = Scale(32.0, (0.5, 6.0), 0.06, 0.25, 0.1)
BREATHS = Scale(4.0, (0.1, 0.7), 0.5, 1.5, 0.15)
# The phase between two kinds of sensor steps with posture, which is no jump of the clock.
UNLIKE_BREATHS = replace(BREATHS, min_jump_s=1.5)
BEATS = Scale(4.0, (0.04, 0.5), 0.5, 1.5, 0.15, may_invert=False)
SLOW = Scale(1.0, (0.01, 0.12), 3.0, 10.0, 8.0, may_invert=False, window_factor=4.0)


@dataclass(frozen=True)
class Basis:
    """One way to align. `signals` gives the reference's and the device's, and may be costly."""

    name: str
    scale: Scale
    signals: Callable[[], tuple[Signal, Signal]]
    notes: tuple[str, ...] = ()


def bases(reference: Recording, device: Recording, channel: str) -> list[Basis]:
    """What the two recordings share, or those of them that `channel` names."""
    pair = (reference, device)
    hearts = list(_hearts(*pair))
    labels = [s.label for s in device.signals if s.role is None and reference.get(s.label)]
    # A basis carries a note when its offset includes a delay of the body's or of a sensor's.
    found = [
        *(basis for role in _BREATHING_ROLES for basis in _shared(*pair, role)),
        *(basis for basis in hearts if not basis.notes),
        *_stand_ins(*pair, channel)[:_MOST_STAND_INS],
        *(basis for basis in hearts if basis.notes and basis.name == "beats"),
        *(b for name in (*_OTHER_ROLES, *labels[:_MOST_LABELS]) for b in _shared(*pair, name)),
        *_shared(*pair, "pulse"),
        *(basis for basis in hearts if basis.name == "pulse"),
        *_shared(*pair, "spo2"),
    ]
    if channel == "auto":
        return found
    return [basis for basis in found if basis.name == channel] or list(_shared(*pair, channel))


def _shared(reference: Recording, device: Recording, name: str) -> Iterator[Basis]:
    first, second = reference.get(name), device.get(name)
    if first is None or second is None:
        return
    signals = partial(_both, first, second)
    if first.role in _BREATHING_ROLES:
        yield Basis(name, BREATHS, signals)
    elif first.role in _MOTION_ROLES:
        yield Basis(name, UNLIKE_BREATHS, signals)
    elif first.role in LOWEST_VALID:
        yield Basis(name, SLOW, signals, (_response_note(name),))
    else:
        for scale in (FAST, BREATHS, SLOW):
            if min(first.fs, second.fs) >= scale.fs / 4 or scale is SLOW:
                yield Basis(name, scale, signals)


def _stand_ins(reference: Recording, device: Recording, channel: str) -> list[Basis]:
    """Unlike breathing channels: airflow with airflow and belt with belt come first."""
    pairs = sorted(
        permutations(_BREATHING_ROLES, 2),
        key=lambda roles: len({role in ("pressure", "flow") for role in roles}),
    )
    return [
        Basis(
            own if channel == "auto" else channel,
            UNLIKE_BREATHS,
            partial(_both, reference[other], device[own]),
            (
                f"The device's {own} was aligned on the reference's {other}, so the offset includes"
                " the phase between those sensors, which can reach a quarter of a breath.",
            ),
        )
        for other, own in pairs
        if reference.get(other) and device.get(own) and channel in ("auto", own, other)
    ]


def _hearts(reference: Recording, device: Recording) -> Iterator[Basis]:
    rate = cache(_heart_rate)
    for other in _heart_sources(reference):
        for own in _heart_sources(device):

            def signals(other: str = other, own: str = own) -> tuple[Signal, Signal]:
                return rate(reference, other), rate(device, own)

            if other == own == "pulse":
                continue
            if "pulse" in (other, own):
                yield Basis("pulse", SLOW, signals, (_response_note("pulse"),))
            elif (other == "ppg") != (own == "ppg"):
                note = "Pulses were aligned on heartbeats: the offset includes pulse transit time."
                yield Basis("beats", BEATS, signals, (note,))
            else:
                yield Basis("beats", BEATS, signals)


def _heart_sources(recording: Recording) -> list[str]:
    roles = [role for role in ("ecg", "ppg", "pulse") if recording.get(role)]
    if recording.beats_s is None or not recording.beats_s.size:
        return roles
    return ["beats", *(role for role in roles if role != "ecg")]


def _heart_rate(recording: Recording, source: str) -> Signal:
    if source == "pulse":
        return recording["pulse"]
    if source == "beats" and recording.beats_s is not None:
        beats_s = recording.beats_s
    elif source == "ecg":
        beats_s = find_beats(recording["ecg"]).times_s
    else:
        beats_s = find_pulses(recording["ppg"]).times_s
    intervals = rr_series(beats_s, recording.duration_s)
    return intervals.with_values(60 / intervals.values)


def _both(first: Signal, second: Signal) -> tuple[Signal, Signal]:
    return first, second


def _response_note(name: str) -> str:
    return (
        f"The offset rests on {name} alone, so it includes the difference in the sensors'"
        " response lag, which can reach 30 s."
    )


def prepare(signal: Signal, scale: Scale, owner: str) -> Signal:
    """The channel in the scale's rate and band, levelled so that no artefact outweighs the rest."""
    if signal.role not in LOWEST_VALID and scale is not SLOW:
        signal = signal.with_values(np.where(flat_stretches(signal, 10.0), np.nan, signal.values))
    given, signal = signal, at_rate(signal, scale.fs)
    if signal.valid_s < _MIN_SAMPLES / scale.fs:
        raise NoMatchError(f"the {owner} has under {_MIN_SAMPLES / scale.fs:.0f} s of signal")
    if np.nanstd(signal.values) <= 1e-9 * np.nanmax(np.abs(signal.values)):
        raise NoMatchError(f"the {owner}'s signal is constant")
    values = bandpass(signal, *scale.band_hz).values
    if scale is SLOW and signal.role not in LOWEST_VALID:
        _require_slow_course(values, given, owner)
    power = np.maximum(uniform_filter1d(np.nan_to_num(values) ** 2, _LEVEL_SAMPLES), 0)
    floor = 0.1 * np.median(power[~np.isnan(values)]) + 1e-4 * power.mean()
    return signal.with_values(values / np.sqrt(power + floor))


def _require_slow_course(slow: Floats, given: Signal, owner: str) -> None:
    """Of a fast rhythm the slow band keeps only the filter's ringing, which fits any other's."""
    fast = given.values - bandpass(given, None, SLOW.band_hz[1]).values
    if np.nanmedian(np.abs(slow)) < _MIN_SLOW_SHARE * np.nanmedian(np.abs(fast)):
        raise NoMatchError(f"the {owner}'s signal has no slow changes to align on")
