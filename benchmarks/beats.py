"""Beat matching on real beats with implanted faults. Needs SLEEPBENCH_DATA."""

import warnings

import numpy as np

import sleepbench
from sleepbench._core.evidence import Evidence, Origin
from sleepbench._datasets.dataset import open_dataset
from sleepbench.comparison._beats import compare_beats, unit_corrected

ORIGIN = Origin(Evidence.IMPLANTED, "Real beats with implanted faults")
BEATS = 6000


def strap(beats_s: np.ndarray, jitter_s: float, seed: int) -> tuple[np.ndarray, int, int]:
    """Summed intervals in 1/1024 s, with three dropouts; and the beats missed and added."""
    rng = np.random.default_rng(seed)
    faults = rng.choice(np.arange(50, beats_s.size - 50, 4), 60, replace=False)
    added_s = (beats_s[faults[40:]] + beats_s[faults[40:] + 1]) / 2
    seen_s = np.sort(np.append(np.delete(beats_s, faults[:40]), added_s))
    intervals = np.round(1024 * np.diff(seen_s + rng.normal(0, jitter_s, seen_s.size)))
    lost = np.r_[1000:1001, 2500:2530, 4000:4300]
    kept_s = np.delete(seen_s, lost + 1)
    device_s = beats_s[0] + np.append(0, np.cumsum(np.delete(intervals, lost))) / 1000
    return device_s, int((~np.isin(beats_s, kept_s)).sum()), int(np.isin(added_s, kept_s).sum())


def main() -> None:
    warnings.simplefilter("ignore")
    print("record jitter_ms corrected missed/true extra/true sd_ms")
    for name in ("apnea-ecg", "slpdb", "nsrdb", "afdb"):
        for seed, record in enumerate(open_dataset(name).records[:4]):
            beats_s = record.read(()).beats_s[:BEATS]
            for jitter_s in (0.001, 0.01):
                device_s, missed, extra = strap(beats_s, jitter_s, seed)
                sides = (sleepbench.Recording(beats_s=side) for side in (beats_s, device_s))
                fixed_s = unit_corrected(*sides)[1].beats_s
                found = compare_beats(
                    beats_s, fixed_s, lambda t: t + 0.3, ORIGIN, sleepbench.Settings()
                )["summary"]
                print(
                    f"{record.name} {1000 * jitter_s:g} {fixed_s[-1] < device_s[-1]} "
                    f"{found['missed']}/{missed} {found['extra']}/{extra} {found['sd']:.1f}"
                )


if __name__ == "__main__":
    main()
