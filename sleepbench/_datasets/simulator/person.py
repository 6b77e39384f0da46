"""The traits of one sleeper, and the randomness of their night."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sleepbench._core.arrays import Floats


@dataclass(frozen=True)
class Person:
    seed: int
    rr_s: float
    breath_s: float
    sinus_arrhythmia: float  # RR's swing with each breath, as a share of RR
    heart_response: float  # RR's swing with each event, likewise
    spo2: float
    desaturation: float  # points lost in an apnea of 25 s
    spo2_lag_s: float
    cycle_s: float  # from one event to the next, within a run
    hypopnea_share: float
    central_share: float  # of apneas
    noise: float  # scales every sensor's noise

    def rng(self, purpose: str) -> Generator:
        return _stream(self.seed, purpose)


def _stream(seed: int, purpose: str) -> Generator:
    """One stream per purpose, so that leaving a channel out changes no other."""
    return np.random.default_rng([zlib.crc32(purpose.encode()), seed])


def draw_person(seed: int) -> Person:
    rng = _stream(seed, "person")
    hardly_desaturates = rng.random() < 0.12
    return Person(
        seed=seed,
        rr_s=rng.uniform(0.78, 1.12),
        breath_s=rng.uniform(3.3, 4.8),
        sinus_arrhythmia=rng.uniform(0.008, 0.032),
        heart_response=rng.uniform(0.06, 0.22),
        spo2=rng.uniform(94.5, 98),
        desaturation=rng.uniform(1.5, 2.5) if hardly_desaturates else rng.uniform(5, 10),
        spo2_lag_s=rng.uniform(13, 25),
        cycle_s=rng.uniform(42, 68),
        hypopnea_share=rng.uniform(0.2, 0.55),
        central_share=rng.uniform(0.04, 0.22),
        noise=rng.lognormal(0, 0.3),
    )


def drift(rng: Generator, times_s: Floats, scale_s: float) -> Floats:
    """Noise of about unit SD that takes `scale_s` to change, at ascending times."""
    knots_s = np.cumsum(rng.uniform(0.6, 1.4, int(times_s[-1] / scale_s / 0.6) + 4)) * scale_s
    return np.interp(times_s, knots_s - knots_s[0], rng.normal(0, 1.22, knots_s.size))
