"""Wake, REM and NREM from graded wavelet band powers, by the rules of the ECG thesis.

The thesis grades each power in four levels and words its rules so:

- wake: VLF highest, LF and HF very low;
- REM: VLF high but below wake, LF/HF high;
- sleep: VLF low, LF/HF low, HF high.

Ours: the cuts; that "low" takes in "very low" and "high" takes in "highest"; and that an epoch
which fits no rule gets the nearest one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.hypnogram import EPOCH_S, UNSCORED, Hypnogram
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal
from sleepbench.methods._staging.cwt import WaveletBands, epoch_means, wavelet_bands

__all__ = ["WaveletBands", "WaveletParams", "epoch_powers", "wavelet_bands", "wavelet_hypnogram"]

VERY_LOW, LOW, HIGH, HIGHEST = range(4)
# The lowest and highest level that each clause allows. A tie goes to the rule listed first.
RULES = {
    "NREM": {"VLF": (VERY_LOW, LOW), "LF/HF": (VERY_LOW, LOW), "HF": (HIGH, HIGHEST)},
    "REM": {"VLF": (HIGH, HIGH), "LF/HF": (HIGH, HIGHEST)},
    "W": {"VLF": (HIGHEST, HIGHEST), "LF": (VERY_LOW, VERY_LOW), "HF": (VERY_LOW, VERY_LOW)},
}
# Less HF power than this is the rounding error of a fixed rhythm, which tells no stage.
MIN_HF_MS2 = 1e-6


@dataclass(frozen=True)
class WaveletParams(Params):
    """How the powers are averaged, and the percentiles of the night that cut them into levels."""

    averaging: str = param(
        "epoch",
        "Average each epoch alone, or take the epoch's mean of a sliding 30 s average",
        choices=("epoch", "sliding"),
    )
    low_percentile: float = param(25.0, "Where 'low' begins (ours)", unit="%", low=0, high=100)
    high_percentile: float = param(50.0, "Where 'high' begins (ours)", unit="%", low=0, high=100)
    highest_percentile: float = param(
        75.0, "Where 'highest' begins (ours)", unit="%", low=0, high=100
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if list(self.cuts) != sorted(self.cuts):
            raise InputError(f"the low, high and highest percentiles must rise, not {self.cuts}")

    @property
    def cuts(self) -> tuple[float, float, float]:
        return self.low_percentile, self.high_percentile, self.highest_percentile


def epoch_powers(
    bands: WaveletBands, params: WaveletParams, start_s: float = 0.0
) -> dict[str, Signal]:
    """VLF, LF, HF and their ratio LF/HF. Sample `i` is the epoch from `start_s + 30 i` seconds."""
    if not 0 <= start_s < EPOCH_S:
        raise InputError(f"the first epoch must begin in the first {EPOCH_S:g} s, not at {start_s}")
    powers = {}
    for name, power in bands.powers.items():
        means = epoch_means(_sliding(power) if params.averaging == "sliding" else power, start_s)
        powers[name] = Signal(means, 1 / EPOCH_S, label=name, unit=power.unit)
    hf = powers["HF"].values
    ratio = powers["LF"].values / np.where(hf > MIN_HF_MS2, hf, np.nan)
    return powers | {"LF/HF": Signal(ratio, 1 / EPOCH_S, label="LF/HF")}


def wavelet_hypnogram(
    rr: Signal, params: WaveletParams = WaveletParams(), start_s: float = 0.0
) -> Hypnogram:
    """W, REM or NREM per 30 s; unscored where over half of the RR is missing or it never varies."""
    powers = epoch_powers(wavelet_bands(rr), params, start_s)
    usable = ~np.isnan(powers["LF/HF"].values)
    stages = np.full(usable.size, UNSCORED, dtype="U5")
    if usable.any():
        levels = {name: grade(power.values[usable], params) for name, power in powers.items()}
        stages[usable] = np.array(list(RULES))[rule_misses(levels).argmin(axis=0)]
    return Hypnogram(stages, EPOCH_S, start_s)


def grade(values: Floats, params: WaveletParams) -> Floats:
    """The level of each value among all of them, from `VERY_LOW` to `HIGHEST`."""
    return np.searchsorted(np.percentile(values, params.cuts), values).astype(float)


def rule_misses(levels: dict[str, Floats]) -> Floats:
    """Rules by epochs: the levels by which an epoch misses, summed over clauses. 0 is a fit."""
    return np.array(
        [
            sum(np.abs(levels[name] - np.clip(levels[name], *span)) for name, span in rule.items())
            for rule in RULES.values()
        ]
    )


def _sliding(power: Signal) -> Signal:
    window = np.ones(round(EPOCH_S * power.fs))
    valid = ~np.isnan(power.values)
    counts = convolve1d(valid.astype(float), window, mode="constant")
    sums = convolve1d(np.nan_to_num(power.values), window, mode="constant")
    return power.with_values(sums / np.where(valid, counts, np.nan))
