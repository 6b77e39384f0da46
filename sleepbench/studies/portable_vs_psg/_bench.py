"""Chung's bench test: a known sine through the recorder, with each filter against mains hum."""

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, naming, warn
from sleepbench._core.evidence import Evidence, Origin
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.params import Spec
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._core.units import unit_factor
from sleepbench._io.origin import origin_of
from sleepbench._io.reading import File, read
from sleepbench.methods._mains import MainsParams, can_hold_hum, without_hum
from sleepbench.validation._waveforms import BenchResult, bench_test

Sine = tuple[Signal, float]  # as recorded, and its frequency

_OWN_SINE = (
    "The bench test needs your own recording of a 100 µV sine: "
    "sleepbench report portable_vs_psg -p bench_file=FILE"
)
_SINE_UV = 100.0
_THESIS_HZ = (1, 5, 15, 20)
_LEAST_GAIN = 0.05
_FILTERS = {"none": "Unfiltered", "moving_average": "Moving average", "notch": "Notch"}


@noting_warnings
def bench(settings: Settings, path: File | None = None, sine_hz: float = 5.0) -> Outcome:
    """Run Chung's bench test on each channel of a recorded sine of 100 µV.

    Args:
        settings: The methods' parameters.
        path: The recording. With None, a simulated amplifier.
        sine_hz: The sine's frequency.

    Returns:
        An outcome with a `table` of gain and distortion, and a `spectrum`.
    """
    if path is None:
        origin = Origin(Evidence.SIMULATED, "Simulated amplifier", ("sines",), advice=(_OWN_SINE,))
        sines: list[Sine] = [(_simulated(hz, settings.mains), hz) for hz in _THESIS_HZ]
        return _tested(sines, origin, settings)
    sine_hz = Spec(5.0, unit="Hz", low=0.01, high=1000).check("sine_hz", sine_hz)
    with naming(path):
        recording = read(path, params=settings.read)
        sines = [(signal, sine_hz) for signal in _in_microvolts(recording)]
        return _tested(sines, origin_of(recording), settings)


def _simulated(hz: float, mains: MainsParams) -> Signal:
    turns = 2 * np.pi * np.arange(30 * 256) / 256
    noise = np.random.default_rng(0).normal(0, 1, turns.size) + 50 * np.sin(mains.hz * turns)
    return Signal(_SINE_UV * np.sin(hz * turns) + noise, 256, "Sine", "µV")


def _in_microvolts(recording: Recording) -> list[Signal]:
    signals = []
    for signal in recording.signals:
        if factor := unit_factor(signal.unit, "µV"):
            signals.append(Signal(factor * signal.values, signal.fs, signal.label, "µV"))
        else:
            warn(f"channel {signal.label!r} is not in µV, mV or V, and is left out")
    return signals


def _tested(sines: list[Sine], origin: Origin, settings: Settings) -> Outcome:
    rows, spectra, refusals = [], [], []
    for signal, hz in sines:
        try:
            results = _with_each_filter(signal, hz, settings.mains)
        except InputError as error:
            refusals.append(str(error))
            warn(f"{error}; it is left out")
            continue
        cells = {name: f"{r.gain:.3f}, {r.distortion_db:.0f} dB" for name, r in results.items()}
        rows.append({"Channel": signal.label, "Sine": f"{hz:g} Hz", **cells})
        spectra.append(results["Unfiltered"].spectrum)
    if not rows:
        raise InputError("; ".join(refusals[:3]) or "no channel is in µV, mV or V")
    spectrum = spectra[0].melt("frequency_hz", var_name="signal", value_name="amplitude_uv")
    return Outcome(origin, {"table": pd.DataFrame(rows).fillna(""), "spectrum": spectrum})


def _with_each_filter(signal: Signal, hz: float, mains: MainsParams) -> dict[str, BenchResult]:
    results = {
        _FILTERS[kind]: bench_test(without_hum(signal, mains.changed(filter=kind)), hz, _SINE_UV)
        for kind in (_FILTERS if can_hold_hum(signal, mains) else ["none"])
    }
    if (plain := results["Unfiltered"]).gain < _LEAST_GAIN:
        raise InputError(
            f"channel {signal.label!r} holds no sine at {hz:g} Hz, "
            f"and its strongest frequency is {plain.peak_hz:.3g} Hz"
        )
    return results
