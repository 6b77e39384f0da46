"""Minutes in which the heart's rhythm cannot tell of breathing or sleep.

Four rules of our own read the intervals between beats. Their limits were chosen on every second
record of afdb, ltafdb, nsrdb and the sleep data sets, without Apnea-ECG's x01-x35. The rule for a
fixed rate has met no paced recording: it is tested on simulation only.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import binary_propagation, median_filter, percentile_filter

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.events import events_from_mask
from sleepbench._core.tabular import Tabular
from sleepbench.methods._ecg.rr import ordered_beats, without_extra_beats
from sleepbench.methods._given import BeatsLike, FoundBeats, as_beats
from sleepbench.methods._results import Rows

MIN_INTERVALS = 20  # in a minute that is judged
LONGEST_RR_S = 3.0
# An interval this much longer than the lower quartile of its neighbours may hide a missed beat.
MISSED_FACTOR, MISSED_BEATS, MIN_KEPT_SHARE = 1.6, 31, 0.7
# Breathing and ectopic patterns repeat within this many beats.
LONGEST_CYCLE_BEATS = 8
# A stretch must reach the first level of disorder, and lasts while it stays over the second.
DISORDER_STARTS, DISORDER_LASTS, DISORDER_MINUTES = 0.062, 0.04, 3
# Above 120 a minute, the detector's timing error would pass for disorder.
SHORTEST_SCALE_S = 0.5
# An early beat shortens the interval, and the pause after it lengthens it, by these log ratios.
EARLY_STEP, PAUSE_STEP = 0.12, 0.22
# Trigeminy is a third of the beats. With fewer, the RR series can bridge the early ones.
EARLY_SHARE, EARLY_MINUTES = 0.32, 5
# Over ten beats, rounding errors cancel while a natural heart's drift adds up.
FIXED_BEATS, FIXED_WITHIN_S, FIXED_SHARE, FIXED_MINUTES = 10, 0.015, 0.65, 9
# In flutter the atria beat 200 to 350 times a minute, and only some of those beats get through.
FLUTTER_CYCLES_S = np.geomspace(0.17, 0.3, 25)
LONGEST_STEPPED_S, STEPPED_SPREAD, STEPPED_FIT, STEPPED_MINUTES = 1.4, 1.22, 0.8, 5


@dataclass(frozen=True, eq=False)
class Rhythm(Tabular):
    """The minutes with an irregular rhythm. It is not a diagnosis.

    Attributes:
        irregular: One boolean per minute from time 0: true if the beats come at random, come early
            in a sustained pattern, or keep a fixed rate. False where there are too few to tell.
    """

    irregular: Mask

    @property
    def events(self) -> pd.DataFrame:
        """Each stretch of such minutes, as an event of type "irregular_rhythm"."""
        return events_from_mask(self.irregular, 1 / 60, "irregular_rhythm", "ecg")

    def to_frame(self) -> pd.DataFrame:
        """Give one row per minute: `onset_s` and `irregular`."""
        onset_s = 60.0 * np.arange(self.irregular.size)
        return pd.DataFrame({"onset_s": onset_s, "irregular": self.irregular})

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        return [{"Irregular rhythm": self.events}]


def check_rhythm(beats: BeatsLike, duration_s: float | None = None) -> Rhythm:
    """Find the minutes with an irregular rhythm, from beat times alone.

    Three kinds count, as the heart then does not follow breathing or sleep: intervals that vary at
    random, as in atrial fibrillation or flutter; every second or third beat early for minutes on
    end; and a fixed rate, as from a pacemaker. The last is tested on simulation only, and a
    pacemaker that follows the heart's own rate is not found. Many false beats also read as an
    irregular rhythm. The result is not a diagnosis.

    Args:
        beats: The result of `find_beats` or `find_pulses`, or beat times in seconds. Every beat
            is used, good or not, since ectopic beats fail the checks.
        duration_s: The recording's length; by default the signal's, or up to the last beat.

    Returns:
        Whether each minute is `irregular`, and the stretches of them as `events`.

    Examples:
        >>> import numpy as np
        >>> from sleepbench import simulate_night
        >>> night = simulate_night(hours=0.25, roles=["ecg"])
        >>> int(check_rhythm(night.beats_s, night.duration_s).irregular.sum())
        0
        >>> at_random = np.random.default_rng(0).uniform(0.5, 1.0, 800).cumsum()
        >>> check_rhythm(at_random, 600).events["duration_s"].tolist()
        [600.0]
    """
    times_s, duration_s = as_beats(beats, duration_s)
    if isinstance(beats, FoundBeats):
        times_s = getattr(beats, "times_s", times_s)
    times_s, n_minutes = ordered_beats(times_s), math.ceil(duration_s / 60)
    times_s = times_s[(times_s >= 0) & (times_s < 60 * n_minutes)]
    if times_s.size <= MIN_INTERVALS:
        return Rhythm(np.zeros(n_minutes, dtype=bool))
    measures = _measure_minutes(times_s)
    disorder = _sustained(measures["disorder"], DISORDER_MINUTES)
    found = (
        binary_propagation(disorder > DISORDER_STARTS, mask=disorder > DISORDER_LASTS)
        | (_sustained(measures["early"], EARLY_MINUTES) > EARLY_SHARE)
        | (_sustained(measures["fixed"], FIXED_MINUTES) > FIXED_SHARE)
        | (_sustained(measures["stepped"], STEPPED_MINUTES) > STEPPED_FIT)
    )
    return Rhythm(np.isin(np.arange(n_minutes), measures.index[found]))


def _measure_minutes(times_s: Floats) -> pd.DataFrame:
    """One row for each minute that has enough beats, and one column for each rule."""
    rr_s = _intervals(times_s)
    measures = {
        "disorder": _disorder(_intervals(without_extra_beats(times_s))),
        "early": _early_share(rr_s),
        "fixed": _fixed_share(rr_s),
        "stepped": _stepped_fit(rr_s),
    }
    counts = _by_minute(rr_s).count()
    return pd.DataFrame(measures).reindex(counts.index[counts >= MIN_INTERVALS])


def _intervals(times_s: Floats) -> pd.Series:
    """Each is indexed by the minute of its closing beat. A gap is NaN."""
    rr_s = pd.Series(np.diff(times_s), index=(times_s[1:] // 60).astype(int))
    return rr_s.where(rr_s < LONGEST_RR_S)


def _disorder(rr_s: pd.Series) -> pd.Series:
    """For each minute, how badly an interval is foretold by any of the few before it."""
    quartile_s = percentile_filter(rr_s.fillna(LONGEST_RR_S).to_numpy(), 25, MISSED_BEATS)
    kept_s = rr_s.where(rr_s < MISSED_FACTOR * quartile_s)
    log_rr = kept_s.transform("log")
    lags = range(1, LONGEST_CYCLE_BEATS + 1)
    steps = pd.DataFrame({lag: _by_minute(log_rr.diff(lag).abs()).median() for lag in lags})
    best, worst = steps.min(axis=1), steps.max(axis=1)
    # Sinus arrhythmia is larger in a slow heart, and unlike fibrillation it favours some lags.
    scale_s = _by_minute(kept_s).median().clip(lower=SHORTEST_SCALE_S)
    disorder = best / scale_s * best / worst
    return disorder.where(_by_minute(kept_s.notna()).mean() > MIN_KEPT_SHARE)


def _early_share(rr_s: pd.Series) -> pd.Series:
    """For each minute, the share of beats that come early and are followed by a pause."""
    step = rr_s.transform("log").diff()
    return _by_minute((step < -EARLY_STEP) & (step.shift(-1) > PAUSE_STEP)).mean()


def _fixed_share(rr_s: pd.Series) -> pd.Series:
    """For each minute, the share of beats that keep the rate of the minutes around it."""
    span_s = rr_s.rolling(FIXED_BEATS).sum()
    usual_s = _by_minute(span_s).median().rolling(FIXED_MINUTES, 1, center=True).median()
    return _by_minute((span_s - usual_s.loc[span_s.index].to_numpy()).abs() < FIXED_WITHIN_S).mean()


def _stepped_fit(rr_s: pd.Series) -> pd.Series:
    """For each uneven minute, how well its intervals are multiples of one short cycle: 0 to 1."""
    rr_s = rr_s[rr_s < LONGEST_STEPPED_S]
    spread = _by_minute(rr_s).quantile(0.85) / _by_minute(rr_s).quantile(0.15)
    uneven = spread.index[(spread > STEPPED_SPREAD) & (_by_minute(rr_s).count() >= MIN_INTERVALS)]
    rr_s = rr_s[rr_s.index.isin(uneven)]
    phase = pd.DataFrame(2 * np.pi * rr_s.to_numpy()[:, None] / FLUTTER_CYCLES_S, rr_s.index)
    cosine, sine = (phase.transform(part).groupby(level=0).mean() for part in ("cos", "sin"))
    return (cosine**2 + sine**2).max(axis=1) ** 0.5


def _by_minute(values: pd.Series) -> "pd.api.typing.SeriesGroupBy":
    return values.groupby(level=0)


def _sustained(measure: pd.Series, minutes: int) -> Floats:
    """The level that most of the judged minutes around each one reach."""
    return median_filter(measure.fillna(0).to_numpy(float), minutes, mode="mirror")
