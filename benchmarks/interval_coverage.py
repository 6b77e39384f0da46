"""How often the 95% intervals of the bias and the limits hold the truth, in seeded simulation.

Differences always have a mean of 1 and an SD of 1. Usage: interval_coverage.py [RUNS]
"""

import sys
import warnings
from functools import partial

import numpy as np
from scipy.signal import lfilter

from sleepbench._core.errors import DataWarning
from sleepbench.validation._agreement.limits import Z, plain_limits
from sleepbench.validation._agreement.pairs import make_pairs

TRUTH = np.array([1, 1 - Z, 1 + Z])


def noise(rng, size, phi=0.0):
    """AR(1) with unit variance from its first value."""
    shocks = rng.normal(size=size)
    shocks[1:] *= np.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], shocks)


def single(rng, rows, phi=0.0):
    reference = rng.normal(50, 10, rows)
    return plain_limits(make_pairs(reference, reference + 1 + noise(rng, rows, phi), None, phi > 0))


def repeated(rng, subjects, rows, between, phi=0.0, true_value="varies"):
    """`rows` is the range of rows per subject, and `between` the subjects' share of variance."""
    sizes = rng.integers(*rows, subjects, endpoint=True)
    who = np.repeat(np.arange(subjects), sizes)
    level = rng.normal(50, 10, subjects)[who]
    if true_value == "varies":
        level += rng.normal(0, 5, who.size)
    reference, device = (
        level + np.sqrt((1 - between) * share) * np.concatenate([noise(rng, n, phi) for n in sizes])
        for share in (0.3, 0.7)
    )
    device += 1 + np.sqrt(between) * rng.normal(size=subjects)[who]
    return plain_limits(make_pairs(reference, device, who, phi > 0), true_value)


CASES = {f"independent, {n} pairs": partial(single, rows=n) for n in (9, 30, 200)}
CASES |= {
    f"AR(1) {phi}, {n} rows": partial(single, rows=n, phi=phi)
    for phi, n in [(0.5, 200), (0.9, 1000), (0.9, 5000), (0.99, 10_000)]
}
CASES |= {
    f"{true_value}, {n} subjects × {rows[0]}–{rows[1]}, between {between}, AR(1) {phi}": partial(
        repeated, subjects=n, rows=rows, between=between, phi=phi, true_value=true_value
    )
    for true_value in ("varies", "constant")
    for n, rows, between, phi in [
        (6, (3, 3), 0.5, 0),
        (6, (2, 20), 0.8, 0),
        (12, (2, 10), 0.2, 0),
        (30, (1, 10), 0.5, 0),
        (6, (1000, 1000), 0.5, 0.95),
        (6, (1000, 1000), 0.0, 0.95),
        (12, (100, 1000), 0.2, 0.95),
        (30, (20, 200), 0.5, 0.9),
    ]
}


def coverage(case, runs):
    """Percent of runs that hold the bias, the lower and the upper limit. No interval is a miss."""
    rng, held = np.random.default_rng(1), np.zeros(3)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        for _ in range(runs):
            limits = case(rng)
            _, low, high = np.array([limits.bias.estimate(), limits.lower, limits.upper]).T
            held += (low <= TRUTH) & (high >= TRUTH)
    return 100 * held / runs


if __name__ == "__main__":
    print(f"{'':62} bias lower upper")
    for name, case in CASES.items():
        shares = coverage(case, int(sys.argv[1]) if sys.argv[1:] else 2000)
        print(f"{name:62}", *(f"{share:4.1f} " for share in shares))
