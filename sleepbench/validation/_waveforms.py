"""Two recordings of one waveform, on the same clock and at the same rate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import minimize_scalar
from scipy.signal import detrend, get_window

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Estimate
from sleepbench._core.signal import Signal
from sleepbench.validation._bootstrap import block_bootstrap, fisher_z, time_blocks

MIN_SAMPLES = 3
MIN_SEGMENTS = 16  # Unrelated signals show a coherence of about one over this.
MIN_SEGMENT_SAMPLES = 8
GENERATOR_TOLERANCE = 0.02


def _shared(reference: Signal, device: Signal) -> tuple[Floats, Floats]:
    """Both over the time that they share, each NaN where either is."""
    if not np.isclose(reference.fs, device.fs, rtol=1e-9, atol=0):
        raise InputError(
            f"the reference is sampled at {reference.fs:g} Hz and the device at {device.fs:g} Hz; "
            "bring them to one rate first"
        )
    size = min(reference.values.size, device.values.size)
    x, y = reference.values[:size], device.values[:size]
    missing = np.isnan(x) | np.isnan(y)
    if size - missing.sum() < MIN_SAMPLES:
        raise InputError(f"the two signals share fewer than {MIN_SAMPLES} known samples")
    return np.where(missing, np.nan, x), np.where(missing, np.nan, y)


def per_second_r(reference: Signal, device: Signal, window_s: float = 1.0) -> Signal:
    """Pearson's r in each whole window (Chung, 2009); NaN where one has a gap or is flat."""
    x, y = _shared(reference, device)
    width = window_s * reference.fs
    if not MIN_SAMPLES <= width <= x.size:
        raise InputError(
            f"a window of {window_s:g} s holds {width:g} samples; "
            f"it needs between {MIN_SAMPLES} and the {x.size} that the signals share"
        )
    edges = np.ceil(np.arange(int(x.size / width + 1e-6) + 1) * width - 1e-6).astype(int)
    edges = np.minimum(edges, x.size)
    starts, sizes = edges[:-1], np.diff(edges)
    # Measured from the window's first sample, a flat window is exactly zero.
    x, y = (v[: edges[-1]] - np.repeat(v[starts], sizes) for v in (x, y))
    means = (np.add.reduceat(v, starts) / sizes for v in (x, y, x * x, y * y, x * y))
    return Signal(_pearson(*means), 1 / window_s, "r")


def _pearson(x: Floats, y: Floats, xx: Floats, yy: Floats, xy: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.clip((xy - x * y) / np.sqrt((xx - x * x) * (yy - y * y)), -1, 1)


def r_squared(reference: Signal, device: Signal) -> Estimate:
    """Over all shared samples (Benistant, 2016), with a block-bootstrap interval."""
    x, y = (values[~np.isnan(values)] for values in _shared(reference, device))
    if not (np.ptp(x) and np.ptp(y)):
        warn("one of the signals is constant, so r² is not defined")
        return Estimate(np.nan)
    x, y = (x - x.mean()) / x.std(), (y - y.mean()) / y.std()
    xx, yy, xy = x * x, y * y, x * y
    influence = xy - xy.mean() * (xx + yy) / 2  # What each sample does to r.
    (z,) = block_bootstrap(
        time_blocks(influence.round(9)), [x, y, xx, yy, xy], lambda *m: [fisher_z(_pearson(*m))]
    )
    r, low, high = z.estimate(np.tanh)
    least, most = sorted([low**2, high**2])
    return Estimate(r**2, 0.0 if low < 0 < high else least, most)


def coherence(reference: Signal, device: Signal, segment_s: float = 32.0) -> pd.DataFrame:
    """Welch's magnitude-squared coherence, over segments that hold no gap.

    Segments are halved until there are enough of them.
    """
    x, y = _shared(reference, device)
    gaps_before = np.r_[0, np.cumsum(np.isnan(x))]
    width = max(round(segment_s * reference.fs), MIN_SEGMENT_SAMPLES)
    while width >= MIN_SEGMENT_SAMPLES:
        starts = np.arange(0, x.size - width + 1, width // 2)
        starts = starts[gaps_before[starts + width] == gaps_before[starts]]
        if starts.size >= MIN_SEGMENTS:
            break
        width //= 2
    else:
        raise InputError("the signals share too little time without gaps for a coherence")
    segments = (sliding_window_view(values, width)[starts] for values in (x, y))
    a, b = (
        np.fft.rfft(detrend(rows - rows[:, :1], type="constant") * get_window("hann", width))
        for rows in segments
    )
    power = np.sum(np.abs(a) ** 2, axis=0) * np.sum(np.abs(b) ** 2, axis=0)
    shared = np.abs(np.sum(a * b.conj(), axis=0)) ** 2 / np.where(power > 0, power, np.nan)
    frequency_hz = np.fft.rfftfreq(width, 1 / reference.fs)
    return pd.DataFrame({"frequency_hz": frequency_hz, "coherence": np.minimum(shared, 1)})


@dataclass(frozen=True, eq=False)
class BenchResult:
    gain: float  # The recorded sine's amplitude over the one fed in.
    peak_hz: float  # The strongest frequency, which may be interference.
    distortion_db: float  # All that is not the sine, noise included, against the sine.
    spectrum: pd.DataFrame  # Amplitudes, in the signal's unit.


def bench_test(recorded: Signal, frequency_hz: float, amplitude: float) -> BenchResult:
    """Chung's (2009) test with a known sine. `amplitude` is its peak, in the signal's unit."""
    if not (frequency_hz > 0 and amplitude > 0):
        raise InputError("the test sine needs a frequency and an amplitude above zero")
    recorded.require(f"a test at {frequency_hz:g} Hz", min_fs=2.01 * frequency_hz)
    known = ~np.isnan(recorded.values)
    if recorded.valid_s * frequency_hz < 3 or not np.ptp(recorded.values[known]):
        raise InputError(f"channel {recorded.label!r} is flat, or holds under 3 cycles of the sine")
    times_s, values = recorded.times_s[known], recorded.values[known]
    step_hz, taper = 1 / recorded.duration_s, get_window("hann", known.size)[known]
    grid_hz = np.fft.rfftfreq(known.size, 1 / recorded.fs)

    def amplitudes(samples: Floats) -> Floats:
        tapered = np.zeros(known.size)
        tapered[known] = taper * (samples - np.average(samples, weights=taper))
        return 2 * np.abs(np.fft.rfft(tapered)) / taper.sum()

    heights = amplitudes(values)
    # The generator's clock and the recorder's differ, so the sine is sought near its frequency.
    near = np.abs(grid_hz - frequency_hz) <= max(GENERATOR_TOLERANCE * frequency_hz, step_hz)
    _, found, rest = _best_sine(times_s, values, grid_hz[np.argmax(heights * near)], step_hz)
    peak_hz = _best_sine(times_s, values, grid_hz[np.argmax(heights)], step_hz)[0]
    ideal = amplitudes(amplitude * np.sin(2 * np.pi * frequency_hz * times_s))
    return BenchResult(
        found / amplitude,
        peak_hz,
        float(10 * np.log10(max(rest / (found**2 / 2), 1e-30))),
        pd.DataFrame({"frequency_hz": grid_hz, "recorded": heights, "ideal": ideal}),
    )


def _best_sine(
    times_s: Floats, values: Floats, near_hz: float, step_hz: float
) -> tuple[float, float, float]:
    """The frequency and amplitude of the sine that fits best, and the power that it leaves."""

    def fit(steps: float) -> tuple[float, float]:
        phase = 2 * np.pi * (near_hz + steps * step_hz) * times_s
        basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones(phase.size)])
        weights = np.linalg.lstsq(basis, values)[0]
        return float(np.hypot(*weights[:2])), float(np.mean((values - basis @ weights) ** 2))

    steps = minimize_scalar(lambda s: fit(s)[1], bounds=(-0.75, 0.75), options={"xatol": 1e-8}).x
    return float(near_hz + steps * step_hz), *fit(steps)
