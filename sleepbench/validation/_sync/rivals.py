"""Tell the true lag from its rivals: half a breath with a flipped sign, and whole breaths.

A rhythm fits itself at every cycle, so it says little about which cycle is right. That evidence
lies in how the cycles differ. Flattening each channel's spectrum leaves those differences, as in
the generalised cross-correlation of Knapp and Carter (1976). The limits are ours.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from scipy.signal import correlate

from sleepbench._core.arrays import Floats
from sleepbench._core.signal import Signal
from sleepbench.validation._sync.bases import UNLIKE_BREATHS, Scale
from sleepbench.validation._sync.clock import NoMatchError

_EDGE_SAMPLES = 16
_LEVEL_SAMPLES = 60
_RESOLUTION = 1 / 400  # In cycles per sample: 0.01 Hz for breathing.
_FARTHEST_RIVAL_S = 30.0
_MIN_LEAD_SD = 2.5


def without_rhythm(signal: Signal, scale: Scale) -> Signal:
    """A prepared channel with equal power at all times and at all frequencies of its band."""
    known = ~np.isnan(signal.values)
    # A sudden start or gap has a flat spectrum too, and would match any other.
    inside = minimum_filter1d(1.0 * known, _EDGE_SAMPLES, mode="constant")
    fade = uniform_filter1d(inside, _EDGE_SAMPLES, mode="constant")
    length = fft.next_fast_len(known.size, real=True)
    spectrum = fft.rfft(np.nan_to_num(signal.values) * fade, length)
    power = uniform_filter1d(np.abs(spectrum) ** 2, max(3, round(_RESOLUTION * length)) | 1)
    hz = fft.rfftfreq(length, 1 / signal.fs)
    low_hz, high_hz = scale.band_hz
    gain = np.interp(hz, [low_hz / 2, low_hz, high_hz, 1.4 * high_hz], [0, 1, 1, 0])
    spectrum *= gain / np.sqrt(np.abs(power) + 1e-9 * power.mean() + 1e-30)
    values = fft.irfft(spectrum, length)[: known.size]
    level = np.abs(uniform_filter1d(values**2, _LEVEL_SAMPLES))
    values /= np.sqrt(level + 0.1 * np.median(level[known]) + 1e-30)
    return signal.with_values(np.where(known, values, np.nan))


def require_unrivalled(first: Floats, second: Floats, scale: Scale) -> None:
    """Two channels without rhythm, laid on one clock, must fit better than at any other cycle."""
    both = ~np.isnan(first + second)
    first, second = np.where(both, first, 0), np.where(both, second, 0)
    reach = round(scale.reach_s * scale.fs)
    farthest = round(_FARTHEST_RIVAL_S * scale.fs)
    shifts = np.arange(-farthest, farthest + 1)
    fit, own, other = (
        correlate(np.pad(one, farthest), two, "valid", "fft")
        for one, two in ((first, second), (first, first), (second, second))
    )
    # Bartlett's formula gives the spread of the fit between unrelated channels.
    chance_sd = np.sqrt(abs(own @ other) / max(both.sum(), 1))
    # Unlike sensors differ in phase, so a note owns up to the lobes next to the peak.
    unlike = scale is UNLIKE_BREATHS
    near = np.abs(shifts) <= (2 * reach if unlike else reach / 3)
    strength = np.abs(fit) if scale.may_invert else fit
    best = (strength if unlike else fit)[near].max()
    peaks = np.pad((strength[1:-1] >= strength[:-2]) & (strength[1:-1] >= strength[2:]), 1)
    if best - strength[peaks & ~near].max(initial=0) <= _MIN_LEAD_SD * chance_sd:
        raise NoMatchError("no offset fits clearly better than one a few cycles away")
