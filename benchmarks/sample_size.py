"""How often a simulated study of the planned size gets the verdict "yes"."""

import numpy as np

from sleepbench.validation import bland_altman, subjects_needed

STUDIES = 500
PLANS = [(0, 1, 3, 0.8), (0.5, 2.5, 7, 0.8), (-2, 5, 15, 0.9)]  # bias, SD, acceptable, power


def share_of_yes(n: int, bias: float, sd: float, acceptable: float, limits: str) -> float:
    rng, count = np.random.default_rng(0), 0
    for _ in range(STUDIES):
        level, half = rng.normal(100, 15, n), rng.normal(bias, sd, n) / 2
        result = bland_altman(level - half, level + half, acceptable=acceptable, limits=limits)
        count += result.within_acceptable == "yes"
    return count / STUDIES


if __name__ == "__main__":
    for plan in PLANS:
        for method, limits in ("exact", "plain"), ("exact", "auto"), ("lu", "plain"):
            n = subjects_needed(*plan, method=method)
            share = share_of_yes(n, *plan[:3], limits)
            print(f"{plan}, {method}: {n} subjects; {share:.0%} yes with {limits} limits")
