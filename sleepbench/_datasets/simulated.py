"""Simulated nights as a data set, for a run with no data."""

from collections.abc import Collection, Sequence
from functools import partial

from sleepbench._core.evidence import Evidence
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import Dataset, Record
from sleepbench._datasets.simulator import simulate_night


def simulated_dataset(
    ahis: Sequence[float],
    hours: float,
    first_seed: int = 0,
    group: str = "",
    advice: Sequence[str] = (),
) -> Dataset:
    """One person for each AHI. `advice` says how to get the real data instead."""
    records = tuple(
        Record(f"sim{seed}", f"sim{seed}", group, ahi, make=partial(_night, hours, ahi, seed))
        for seed, ahi in enumerate(ahis, start=first_seed)
    )
    return Dataset("simulated", "Simulator", Evidence.SIMULATED, records, advice=tuple(advice))


def _night(hours: float, ahi: float, seed: int, only: Collection[str] | None) -> Recording:
    return simulate_night(hours, ahi, seed, roles=only)
