"""How often short recordings are aligned rightly, wrongly or not at all. The faults are implanted.

The limits were chosen on the "development" half of the records. Needs bidmc and nsrdb.
Usage: alignment.py [development | held-out]
"""

import sys
import warnings
from collections import Counter
from itertools import combinations

import numpy as np

from sleepbench import Recording, open_dataset, simulate_night
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import DataWarning
from sleepbench._datasets.device import DeviceFaults
from sleepbench.methods import find_beats
from sleepbench.studies.portable_vs_psg._clocks import SHORT_S, WRONG_S, short_verdict
from sleepbench.validation._sync import AlignmentError, align


def replay_verdict(signal, noise, rng, length_s=SHORT_S):
    faults = DeviceFaults(
        offset_s=rng.uniform(-30, 60),
        drift_ppm=rng.uniform(-100, 100),
        fs=rng.choice([4, 5, 10, 25]),
        noise=noise,
        gain=rng.choice([-1, 1]),
    )
    return short_verdict(signal, faults, rng.integers(10**6), Settings(), length_s)


def strap(beats_s, start_s, length_s, rng):
    """2% of the beats missed, 1% extra, and 2 ms of jitter."""
    own_s = beats_s[(beats_s > start_s + 0.1) & (beats_s < start_s + length_s)] - start_s
    extra_s = rng.uniform(0.1, length_s, own_s.size // 100)
    own_s = np.append(own_s[rng.random(own_s.size) > 0.02], extra_s)
    return Recording(beats_s=np.sort(own_s + rng.normal(0, 0.002, own_s.size)))


def strap_verdict(beats_s, length_s, rng):
    start_s = rng.uniform(0, beats_s[-1] - length_s)
    try:
        found = align(Recording(beats_s=beats_s), strap(beats_s, start_s, length_s, rng))
    except AlignmentError:
        return "refused"
    error_s = abs(found.offset_s - start_s)
    if error_s > WRONG_S or len(found.jumps):
        return "wrong"
    return "right" if error_s <= found.offset_error_s else "overconfident"


def stranger_verdicts(people):
    for (one, first), (other, second) in combinations(people, 2):
        if one != other:
            try:
                align(first, second)
                yield "wrong"
            except AlignmentError:
                yield "refused"


def show(title, verdicts):
    print(f"{title}: {dict(Counter(verdicts))}", flush=True)


def main(half):
    rng = np.random.default_rng(half)
    records = open_dataset("bidmc").records[half::2]
    people = [record.subject for record in records]
    signals = [record.read(["resp"])["resp"] for record in records]
    for noise in (0, 0.1, 0.3, 0.5, 1):
        show(f"7 minutes, noise {noise}", (replay_verdict(s, noise, rng) for s in signals * 3))
    show("3 minutes, noise 0.3", (replay_verdict(s, 0.3, rng, 180) for s in signals * 3))
    breathing = [Recording(signals=(signal,)) for signal in signals]
    show("Strangers' breathing", stranger_verdicts(zip(people, breathing, strict=True)))
    hours = (
        simulate_night(1, (0, 3, 15, 40)[n % 4], seed=100 * half + n, roles=("flow",))["flow"]
        for n in range(48)
    )
    show("Simulated hours", (replay_verdict(s, rng.choice([0, 0.3, 1]), rng, 3600) for s in hours))
    beats = [find_beats(record.read(["ecg"])["ecg"]).times_s for record in records]
    show("Strap of 5 minutes, intensive care", (strap_verdict(b, 300, rng) for b in beats))
    hearts = [Recording(beats_s=beats_s) for beats_s in beats]
    show("Strangers' beats", stranger_verdicts(zip(people, hearts, strict=True)))
    nights = [r.read([]).beats_s for r in open_dataset("nsrdb").records[half::2]]
    for minutes in (5, 10, 30):
        verdicts = (strap_verdict(b[b < 7200], 60 * minutes, rng) for b in nights * 3)
        show(f"Strap of {minutes} minutes, healthy", verdicts)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    main(int(sys.argv[1:] != ["development"]))
