"""What imperfect sensors record of the body."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from sleepbench._core.arrays import Floats, Mask, mask_from_runs
from sleepbench._core.signal import Signal
from sleepbench._datasets.simulator.body import Body, trapezoids
from sleepbench._datasets.simulator.person import drift
from sleepbench._datasets.simulator.script import Script, ends_s

_GRAVITY = {
    "supine": (0, 0, 1),
    "prone": (0, 0, -1),
    "left": (1, 0, 0),
    "right": (-1, 0, 0),
    "upright": (0, 1, 0),
}
_SUBSAMPLES = 64
_BEATS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class _Sensor:
    """One channel's clock and random stream, and the faults that all channels share."""

    script: Script
    body: Body
    rng: Generator
    fs: float
    times_s: Floats

    def by_posture(self, levels: Floats, times_s: Floats) -> Floats:
        """One level per position span, changing over the 4 s of each turn."""
        spans = self.script.positions
        edges_s = np.column_stack([spans["onset_s"] + 2, ends_s(spans) - 2])
        return np.interp(times_s, edges_s.ravel(), np.repeat(levels, 2))

    def gain(self, spread: float, times_s: Floats) -> Floats:
        return self.by_posture(self.rng.lognormal(0, spread, len(self.script.positions)), times_s)

    def spoil(self, clean: Floats, noise: float, wander: float, movement: float) -> Floats:
        """Add white noise, baseline wander and movement artefacts of these sizes."""
        rng, times_s, moves = self.rng, self.times_s, self.script.movements
        values = clean + rng.normal(0, noise * self.script.person.noise, clean.size)
        values += wander * drift(rng, times_s, 9)
        sizes = movement * rng.lognormal(0, 0.5, len(moves))
        violence = trapezoids(times_s, moves["onset_s"] + 0.5, ends_s(moves) - 0.5, sizes, 0.5, 0.5)
        if (moving := np.flatnonzero(violence)).size:
            own_s = np.arange(moving.size) / self.fs
            jolts = drift(rng, own_s, 0.5) + 0.5 * drift(rng, own_s, 0.12)
            values[moving] += violence[moving] * (jolts + rng.normal(0, 0.15, moving.size))
        return values

    def dropouts(self) -> Mask:
        """Gaps of 30 s on average, over 1% of the time."""
        size = self.times_s.size
        starts = self.rng.integers(0, size, self.rng.poisson(0.01 * size / self.fs / 30))
        lengths = (self.rng.uniform(3, 57, starts.size) * self.fs).astype(int)
        return mask_from_runs(starts, starts + lengths, size)

    def waves(
        self, beats_s: Floats, heights: Floats, centres_s: Floats, widths_s: Floats
    ) -> Floats:
        """Gaussian waves around each beat, placed between samples. `heights` is beats × waves."""
        reach_s = (centres_s - 3.5 * widths_s).min(), (centres_s + 3.5 * widths_s).max()
        offsets = np.arange(int(reach_s[0] * self.fs), int(reach_s[1] * self.fs) + 2)
        lags_s = (offsets - np.arange(_SUBSAMPLES)[:, None, None] / _SUBSAMPLES) / self.fs
        shapes = np.exp(-0.5 * ((lags_s - centres_s[:, None]) / widths_s[:, None]) ** 2)
        sample, fraction = np.divmod(np.rint(beats_s * self.fs * _SUBSAMPLES), _SUBSAMPLES)
        margin = 3 * round(self.fs)
        sample, fraction = sample.astype(int) + margin, fraction.astype(int)
        values = np.zeros(self.times_s.size + 2 * margin)
        for first in range(0, beats_s.size, _BEATS_AT_ONCE):
            part = slice(first, first + _BEATS_AT_ONCE)
            beats = np.einsum("bw,bws->bs", heights[part], shapes[fraction[part]])
            np.add.at(values, (sample[part, None] + offsets).ravel(), beats.ravel())
        return values[margin:-margin]


def _ecg(sensor: _Sensor) -> Floats:
    body, rng = sensor.body, sensor.rng
    beats_s, chest = body.beats_s, body.chest(body.beats_s)
    # P, Q, R, S and T; then an ectopic beat's wide complex and its inverted T.
    t_wave_s = 0.27 * np.sqrt(sensor.script.person.rr_s)
    centres_s = np.array([-0.17, -0.028, 0, 0.03, t_wave_s, 0, 0.26])
    widths_s = np.array([0.022, 0.009, 0.011, 0.011, 0.045, 0.026, 0.06])
    typical_mv = np.array([0.11, -0.1, 1.1, -0.27, 0.26, 1.3, -0.4]) * rng.lognormal(0, 0.22, 7)
    # Breathing swings the heart's axis, so that R shrinks as S deepens.
    swing = np.array([0.3, 0.5, -1, 1.6, -0.5, 0, 0]) * rng.uniform(0.03, 0.1)
    heights = typical_mv * (1 + np.outer(chest * sensor.gain(0.35, beats_s), swing))
    heights *= np.column_stack([sensor.gain(0.13, beats_s) for _ in centres_s])
    heights *= rng.normal(1, 0.012, heights.shape)
    heights *= body.ectopic[:, None] == (np.arange(7) >= 5)
    clean = sensor.waves(beats_s, heights, centres_s, widths_s)
    clean += 0.03 * body.at(body.chest(body.times_s), sensor.times_s)
    return sensor.spoil(clean, noise=0.015, wander=0.06, movement=0.4)


def _ppg(sensor: _Sensor) -> Floats:
    body, rng, rr_s = sensor.body, sensor.rng, sensor.script.person.rr_s
    beats_s, chest = body.beats_s, body.chest(body.beats_s)
    filling = np.clip(np.diff(beats_s, prepend=beats_s[0] - rr_s) / rr_s, 0.4, 1.3) ** 0.5
    size = body.at(body.pulse_amplitude, beats_s) * sensor.gain(0.25, beats_s) * filling
    size *= np.exp(0.09 * drift(rng, beats_s, 12) + 0.15 * drift(rng, beats_s, 200) - 0.06 * chest)
    size *= np.where(body.ectopic, 0.5, 1) * rng.normal(1, 0.03, size.size)
    # The upstroke, the rest of systole, the dicrotic wave and the run-off.
    shape = np.array([0.7, 0.5, rng.uniform(0.22, 0.4), 0.14])
    centres_s, widths_s = np.array([0.11, 0.2, 0.41, 0.56]), np.array([0.045, 0.07, 0.07, 0.12])
    feet_s = beats_s + rng.uniform(0.18, 0.22) + 0.004 * chest
    clean = sensor.waves(feet_s, np.outer(size, shape), centres_s, widths_s)
    clean += np.interp(sensor.times_s, beats_s, 0.06 * size * chest - 0.25 * size)
    return sensor.spoil(clean, noise=0.008, wander=0.07, movement=0.8)


def _flow(sensor: _Sensor, lag: float = 0.0) -> Floats:
    """The slope of the lungs' volume; inspiration is positive."""
    body, times_s = sensor.body, sensor.times_s
    phase = body.at(body.phase, times_s) - lag
    return body.at(body.airflow, times_s) * (np.sin(phase) - 0.12 * np.cos(2 * phase))


def _thermistor(sensor: _Sensor) -> Floats:
    clean = _flow(sensor, lag=0.3) * sensor.gain(0.25, sensor.times_s)
    return sensor.spoil(clean, noise=0.015, wander=0.02, movement=0.6)


def _pressure(sensor: _Sensor) -> Floats:
    flow = _flow(sensor)
    clean = flow * np.abs(flow) * sensor.gain(0.35, sensor.times_s)
    return sensor.spoil(clean, noise=0.006, wander=0.003, movement=0.6)


def _thorax(sensor: _Sensor) -> Floats:
    body, times_s = sensor.body, sensor.times_s
    # Against a closed airway the chest is sucked in while the belly rises.
    clean = body.chest(times_s) * (1 - 1.75 * body.at(body.paradox, times_s))
    return sensor.spoil(clean * sensor.gain(0.3, times_s), noise=0.02, wander=0.05, movement=1.5)


def _abdomen(sensor: _Sensor) -> Floats:
    clean = sensor.body.chest(sensor.times_s, lag=-0.15) * sensor.gain(0.3, sensor.times_s)
    return sensor.spoil(clean, noise=0.02, wander=0.05, movement=1.5)


def _spo2(sensor: _Sensor) -> Floats:
    clean = sensor.body.at(sensor.body.spo2, sensor.times_s)
    return np.rint(sensor.spoil(clean, noise=0.1, wander=0.22, movement=0.7)).clip(max=100)


def _pulse(sensor: _Sensor) -> Floats:
    """Like an oximeter, the rate over the last six beats."""
    beats_s = sensor.body.beats_s
    clean = np.interp(sensor.times_s, beats_s[6:], 6 * 60 / (beats_s[6:] - beats_s[:-6]))
    return np.rint(sensor.spoil(clean, noise=0.3, wander=0.2, movement=3))


def _acceleration(sensor: _Sensor, axis: int) -> Floats:
    script, times_s = sensor.script, sensor.times_s
    mounting = script.person.rng("mounting")  # the same for all three axes
    down = np.array([_GRAVITY[name] for name in script.positions["type"]], dtype=float)
    down += np.cross(mounting.normal(0, 0.09, 3) + mounting.normal(0, 0.06, down.shape), down)
    down /= np.linalg.norm(down, axis=1, keepdims=True)
    # Each breath rocks the sensor, chiefly about X, and so moves gravity between the axes.
    rocking = np.cross(np.array([0.007, 0.003, 0.004]) * mounting.lognormal(0, 0.25, 3), down)
    clean = sensor.by_posture(down[:, axis], times_s)
    clean += sensor.by_posture(rocking[:, axis], times_s) * sensor.body.chest(times_s)
    return sensor.spoil(clean, noise=0.0015, wander=0.0005, movement=0.08)


def record(
    script: Script, body: Body, roles: Collection[str] | None, ecg_fs: float
) -> tuple[Signal, ...]:
    channels: list[tuple[str, str, str, float, Callable[[_Sensor], Floats]]] = [
        ("ecg", "ECG", "mV", ecg_fs, _ecg),
        ("ppg", "Pleth", "a.u.", 100, _ppg),
        ("flow", "Airflow", "a.u.", 25, _thermistor),
        ("pressure", "Nasal pressure", "a.u.", 25, _pressure),
        ("thorax", "Thorax", "a.u.", 25, _thorax),
        ("abdomen", "Abdomen", "a.u.", 25, _abdomen),
        ("spo2", "SpO2", "%", 1, _spo2),
        ("pulse", "Pulse", "bpm", 1, _pulse),
        ("acc_x", "Accel X", "g", 25, partial(_acceleration, axis=0)),
        ("acc_y", "Accel Y", "g", 25, partial(_acceleration, axis=1)),
        ("acc_z", "Accel Z", "g", 25, partial(_acceleration, axis=2)),
    ]
    signals = []
    for role, label, unit, fs, measure in channels:
        if roles is None or role in roles:
            times_s = np.arange(round(script.hypnogram.end_s * fs)) / fs
            sensor = _Sensor(script, body, script.person.rng(f"{role} sensor"), fs, times_s)
            values = measure(sensor)
            values[sensor.dropouts()] = np.nan
            signals.append(Signal(values, fs, label, unit, role))
    return tuple(signals)
