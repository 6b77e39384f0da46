"""What happens in the night: stages, positions, breathing events, arousals and movements."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from sleepbench._core.arrays import Floats, Mask, runs
from sleepbench._core.events import concat_events, make_events
from sleepbench._core.hypnogram import EPOCH_S, Hypnogram
from sleepbench._datasets.simulator.person import Person, drift

SOURCE = "simulator"
_LYING = {"supine": 0.4, "left": 0.26, "right": 0.26, "prone": 0.08}


@dataclass(frozen=True, eq=False)
class Script:
    """`dips` are all the falls in flow: the true events, and those of type "decoy".

    Each has the share of `flow` that remains, the SpO2 `points` lost, the `recovery_s` before
    another may begin, and whether it ends `aroused`.
    """

    person: Person
    hypnogram: Hypnogram
    positions: pd.DataFrame
    dips: pd.DataFrame
    arousals: pd.DataFrame
    movements: pd.DataFrame

    @property
    def events(self) -> pd.DataFrame:
        scored = self.dips.loc[self.dips["type"] != "decoy", self.positions.columns]
        return concat_events([self.positions, scored, self.arousals, self.movements])


def write_script(person: Person, n_epochs: int, ahi: float) -> Script:
    hypnogram = _stages(person.rng("stages"), n_epochs)
    positions = _positions(person.rng("positions"), hypnogram)
    rng = person.rng("events")
    onset_s, slot_s = _slots(rng, hypnogram, person.cycle_s, ahi)

    # Events take the slots where the airway is weakest. That changes slowly, so they form runs.
    posture = positions["type"].to_numpy()[np.searchsorted(ends_s(positions), onset_s)]
    stage = hypnogram.at(onset_s)
    weakness = drift(rng, onset_s, 600) + rng.normal(0, 0.35, onset_s.size)
    weakness += 0.9 * (posture == "supine") + 0.8 * (stage == "REM") - 0.8 * (stage == "N3")
    count = round(ahi * np.count_nonzero(hypnogram.stages != "W") * EPOCH_S / 3600)
    scored = np.argsort(np.argsort(-weakness)) < count
    chance = rng.random(onset_s.size)
    dipping = scored | (chance < 0.06)
    dips = _dips(rng, person, onset_s[dipping], slot_s[dipping], scored[dipping])

    # A spontaneous arousal has a slot to itself, or it could make a decoy a true hypopnea.
    spontaneous_s = (onset_s + slot_s / 2)[~dipping & (chance > 0.9)]
    arousal_s = np.concatenate([ends_s(dips)[dips["aroused"]], spontaneous_s])
    arousals = make_events(arousal_s, rng.uniform(3, 7, arousal_s.size), "arousal", SOURCE)
    movements = _movements(person.rng("movements"), hypnogram, positions, arousals)
    return Script(person, hypnogram, positions, dips, arousals, movements)


def ends_s(spans: pd.DataFrame) -> Floats:
    return spans["onset_s"].to_numpy() + spans["duration_s"].to_numpy()


def _stages(rng: Generator, n_epochs: int) -> Hypnogram:
    """Cycles of about 90 minutes, in which deep sleep gives way to REM towards morning."""
    stages = ["W"] * min(int(rng.integers(12, 56)), n_epochs // 10)
    latency = len(stages)
    while len(stages) < n_epochs:
        late = len(stages) % 960 / 960
        minutes = (5, 22, 38 * (1 - late) ** 2, 14 + 22 * late, 11 + 26 * late, 3)
        for stage, mean in zip(("N1", "N2", "N3", "N2", "REM", "W"), minutes, strict=True):
            stages += [stage] * round(min(2 * mean, n_epochs / 3) * rng.lognormal(0, 0.25))
    night = np.array(stages[:n_epochs], dtype="U5")
    for start in latency + np.flatnonzero(rng.random(n_epochs - latency) < 0.018):
        awake = min(int(rng.lognormal(0.6, 1.0)) + 1, n_epochs // 15)
        night[start : start + awake + rng.integers(1, 4)] = "N1"
        night[start : start + awake] = "W"
    return Hypnogram(night, EPOCH_S)


def _positions(rng: Generator, hypnogram: Hypnogram) -> pd.DataFrame:
    """The sleeper turns during some awakenings, and sits up during some long ones."""

    def lie_down(before: str) -> str:
        options = {name: share for name, share in _LYING.items() if name != before}
        shares = np.array(list(options.values()))
        return str(rng.choice(list(options), p=shares / shares.sum()))

    onsets_s, names = [0.0], [lie_down("")]
    for start, stop in zip(*runs(hypnogram.stages == "W"), strict=True):
        if stop - start >= 8 and rng.random() < 0.5:
            onsets_s += [(start + 1) * EPOCH_S, (start + stop) / 2 * EPOCH_S]
            names += ["upright", lie_down("")]
        elif rng.random() < 0.6:
            onsets_s.append(start * EPOCH_S + rng.uniform(8, 18))
            names.append(lie_down(names[-1]))
    return make_events(onsets_s, np.diff(onsets_s, append=hypnogram.end_s), names, SOURCE)


def _slots(
    rng: Generator, hypnogram: Hypnogram, cycle_s: float, ahi: float
) -> tuple[Floats, Floats]:
    """Onsets and lengths of slots that tile sleep, each with room for an event and its recovery."""
    onsets_s, lengths_s = [], []
    for start, stop in zip(*runs(hypnogram.stages != "W"), strict=True):
        bout_s = (stop - start) * EPOCH_S
        count = max(1, round(bout_s / cycle_s), int(np.ceil(bout_s * ahi / 3600)))
        shares = rng.uniform(0.78, 1.22, count)
        lengths_s.append(shares / shares.sum() * bout_s)
        onsets_s.append(start * EPOCH_S + np.cumsum(lengths_s[-1]) - lengths_s[-1])
    return np.concatenate(onsets_s), np.concatenate(lengths_s)


def _dips(
    rng: Generator, person: Person, start_s: Floats, slot_s: Floats, scored: Mask
) -> pd.DataFrame:
    size = start_s.size
    duration_s = np.clip(slot_s * rng.uniform(0.25, 0.62, size), 11, slot_s - 8.5)
    hypopnea = scored & (rng.random(size) < person.hypopnea_share)
    kind = rng.random(size) / person.central_share
    types = np.select(
        [~scored, hypopnea, kind < 1, (kind < 1.9) & (duration_s > 16)],
        ["decoy", "hypopnea", "central_apnea", "mixed_apnea"],
        "obstructive_apnea",
    )
    flow = np.select(
        [~scored, hypopnea],
        [rng.uniform(0.62, 0.88, size), rng.uniform(0.25, 0.6, size)],
        rng.uniform(0.01, 0.07, size),
    )
    points = person.desaturation * np.sqrt(1 - flow) * (duration_s / 25) ** 0.7
    points = np.minimum(points * rng.lognormal(0, 0.2, size), 35)
    points = np.where(scored, points, np.minimum(points / 2, 1.6))
    aroused = scored & ((rng.random(size) < 0.6) | (hypopnea & (points < 3)))
    extras = {"flow": flow, "points": points, "recovery_s": slot_s - duration_s, "aroused": aroused}
    return make_events(start_s + 1, duration_s, types, SOURCE, **extras)


def _movements(
    rng: Generator, hypnogram: Hypnogram, positions: pd.DataFrame, arousals: pd.DataFrame
) -> pd.DataFrame:
    """At every turn, often in wake, and with a few arousals."""
    turns_s = positions["onset_s"].to_numpy()[1:]
    awake_s = hypnogram.onsets_s[hypnogram.stages == "W"]
    awake_s = awake_s[rng.random(awake_s.size) < 0.35]
    stirs_s = arousals["onset_s"].to_numpy()[rng.random(len(arousals)) < 0.07]
    onset_s = np.concatenate([turns_s - 4, awake_s + rng.uniform(0, 20, awake_s.size), stirs_s])
    duration_s = rng.uniform(2, 7, onset_s.size) + 6 * (np.arange(onset_s.size) < turns_s.size)
    return make_events(onset_s, duration_s, "movement", SOURCE)
