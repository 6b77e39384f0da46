"""How breathing, heart, blood oxygen and finger pulse respond to the script."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.events import concat_events, events_from_mask, make_events
from sleepbench._core.hypnogram import EPOCH_S
from sleepbench._datasets.simulator.person import drift
from sleepbench._datasets.simulator.script import SOURCE, Script, ends_s

_FS = 4.0
_BY_STAGE = pd.DataFrame(
    {
        "W": (0.89, 0.045, 0.026, 0.6, 1.1, 0.19),
        "N1": (0.97, 0.028, 0.022, 0.9, 1.0, 0.11),
        "N2": (1.01, 0.016, 0.018, 1.1, 1.0, 0.07),
        "N3": (1.01, 0.008, 0.010, 1.3, 1.0, 0.04),
        "REM": (0.95, 0.038, 0.025, 0.7, 0.9, 0.15),
    },
    index=["rr", "vlf", "lf", "hf", "depth", "irregularity"],
).T


@dataclass(frozen=True, eq=False)
class Body:
    """Slow curves, sampled at `times_s`, and the beats. Amplitudes are 1 in quiet sleep."""

    times_s: Floats
    phase: Floats  # of breathing, in radians; inspiration begins at each whole turn
    airflow: Floats
    effort: Floats
    paradox: Floats  # 0 with the belts in step, 1 with them opposed
    spo2: Floats
    pulse_amplitude: Floats
    beats_s: Floats
    ectopic: Mask
    events: pd.DataFrame

    def at(self, curve: Floats, times_s: Floats) -> Floats:
        return np.interp(times_s, self.times_s, curve)

    def chest(self, times_s: Floats, lag: float = 0.0) -> Floats:
        """The chest's expansion, `lag` radians late."""
        return self.at(self.effort, times_s) * _volume(self.at(self.phase, times_s) - lag)


def _volume(phase: Floats) -> Floats:
    return -np.cos(phase) - 0.06 * np.sin(2 * phase)


def trapezoids(
    times_s: Floats,
    start_s: ArrayLike,
    stop_s: ArrayLike,
    height: ArrayLike = 1.0,
    rise_s: ArrayLike = 1.0,
    fall_s: ArrayLike = 1.0,
) -> Floats:
    """Plateaus from `start_s` to `stop_s` with ramps outside them; the highest where they meet."""
    start, stop, top, rise, fall = np.broadcast_arrays(start_s, stop_s, height, rise_s, fall_s)
    first, last = np.searchsorted(times_s, [start - rise, stop + fall])
    row = np.repeat(np.arange(start.size), last - first)
    index = np.arange(row.size) + (last - np.cumsum(last - first))[row]
    inside_s = times_s[index]
    outside = np.maximum((start[row] - inside_s) / rise[row], (inside_s - stop[row]) / fall[row])
    curve = np.zeros(times_s.size)
    np.maximum.at(curve, index, top[row] * np.clip(1 - outside, 0, 1))
    return curve


def respond(script: Script) -> Body:
    hypnogram = script.hypnogram
    times_s = np.arange(round(hypnogram.end_s * _FS) + 1) / _FS
    stage = {
        str(name): np.interp(times_s, hypnogram.onsets_s + EPOCH_S / 2, values)
        for name, values in _BY_STAGE.loc[hypnogram.stages].items()
    }
    phase, airflow, effort, paradox = _breathing(script, times_s, stage)
    beats_s, ectopic = _beats(script, times_s, stage, effort * _volume(phase))
    spo2, desaturations = _oxygen(script, times_s)
    drop = _vasoconstriction(script, times_s)
    events = concat_events([desaturations, events_from_mask(drop[:-1] > 0.6, _FS, "dap", SOURCE)])
    return Body(times_s, phase, airflow, effort, paradox, spo2, 1 - drop, beats_s, ectopic, events)


def _breathing(
    script: Script, times_s: Floats, stage: dict[str, Floats]
) -> tuple[Floats, Floats, Floats, Floats]:
    rng, dips, breath_s = script.person.rng("breathing"), script.dips, script.person.breath_s
    pace = stage["irregularity"] * drift(rng, times_s, breath_s) + 0.05 * drift(rng, times_s, 400)
    phase = 2 * np.pi * np.cumsum(np.exp(pace)) / (breath_s * _FS)
    depth = stage["depth"] * np.exp(
        stage["irregularity"] * drift(rng, times_s, breath_s) + 0.06 * drift(rng, times_s, 90)
    )

    onset_s, end_s, loss = dips["onset_s"].to_numpy(), ends_s(dips), 1 - dips["flow"].to_numpy()
    overshoot = loss * rng.uniform(0.3, 0.9, loss.size)
    arousal_s = script.arousals["onset_s"].to_numpy()
    depth *= 1 + np.maximum(
        trapezoids(times_s, end_s + 1, end_s + 4, overshoot, 1, 8),
        trapezoids(times_s, arousal_s + 1, arousal_s + 3, 0.4, 1, 5),
    )
    airflow = depth * (1 - trapezoids(times_s, onset_s, end_s, loss, 1.5, 1))

    # Effort stops throughout a central apnea and for the first part of a mixed one. Against a
    # closed airway it starts weak and builds.
    kind = dips["type"].to_numpy()
    still = (kind == "central_apnea") + 0.5 * (kind == "mixed_apnea")
    working_s = onset_s + still * (end_s - onset_s)
    blocked = loss * (still < 1)
    weakening = blocked * rng.uniform(0.35, 0.6, loss.size)
    effort = depth * (1 - trapezoids(times_s, onset_s, working_s, 0.97 * (still > 0), 1.5, 1))
    effort *= 1 - trapezoids(times_s, working_s, working_s, weakening, 1.5, end_s - working_s + 1)
    return phase, airflow, effort, trapezoids(times_s, working_s, end_s, blocked**2, 1.5, 1)


def _beats(
    script: Script, times_s: Floats, stage: dict[str, Floats], chest: Floats
) -> tuple[Floats, Mask]:
    person, dips = script.person, script.dips
    rng = person.rng("heart")
    mayer_phase = 2 * np.pi * 0.095 * times_s + 2 * drift(rng, times_s, 20)
    slow = stage["vlf"] * (0.6 * drift(rng, times_s, 16) + 0.8 * drift(rng, times_s, 55))
    slow += stage["lf"] * (drift(rng, times_s, 25) * np.sin(mayer_phase) + drift(rng, times_s, 5))
    log_rr = rng.lognormal(-0.1, 0.25) * slow + 0.03 * drift(rng, times_s, 1200)

    # The heart slows through an event, and races after it, on an arousal and on moving.
    end_s = ends_s(dips)
    severity = np.where(dips["type"] == "decoy", 0.15, np.sqrt(1 - dips["flow"]))
    swing = person.heart_response * severity * rng.lognormal(0, 0.25, len(dips))
    response = trapezoids(times_s, end_s - 7, end_s - 3, 0.7 * swing, dips["duration_s"], 8)
    response -= trapezoids(times_s, end_s + 5, end_s + 9, swing, 9, 12)
    for spans, rise in ((script.arousals, 0.3 * person.heart_response), (script.movements, 0.12)):
        response -= trapezoids(times_s, spans["onset_s"] + 3, ends_s(spans), rise, 4, 9)
    # The vagus carries sinus arrhythmia, which therefore fades as the heart races.
    vagal = stage["hf"] * np.exp(5 * response + 0.3 * drift(rng, times_s, 8))
    ripple = 0.35 * drift(rng, times_s, 1) - chest
    log_rr += response + person.sinus_arrhythmia * vagal * ripple

    count = np.cumsum(np.exp(-log_rr) / (person.rr_s * stage["rr"])) / _FS
    beats_s = np.interp(np.arange(1, count[-1] - 0.5), count, times_s)
    beats_s += rng.normal(0, 0.003, beats_s.size)
    # An ectopic beat comes early and leaves the next in place: a compensatory pause.
    ectopic = rng.random(beats_s.size) < rng.lognormal(np.log(0.001), 0.8)
    return beats_s - 0.3 * np.diff(beats_s, prepend=0) * ectopic, ectopic


def _oxygen(script: Script, times_s: Floats) -> tuple[Floats, pd.DataFrame]:
    """SpO2, and its falls of 3 points or more, each from its start to its lowest point."""
    person, dips, night_s = script.person, script.dips, script.hypnogram.end_s
    rng = person.rng("oxygen")
    # Late in the night the lag shrinks, so that every fall is on the record.
    nadir_s = ends_s(dips) + person.spo2_lag_s + rng.uniform(-2, 2, len(dips))
    nadir_s = np.minimum(nadir_s, night_s - 2)
    fall_s, points = 0.85 * dips["duration_s"].to_numpy(), dips["points"].to_numpy()
    recovery_s = np.minimum(0.8 * dips["recovery_s"].to_numpy(), 14)
    lost = trapezoids(times_s, nadir_s, nadir_s + 1.5, points, fall_s, recovery_s)
    spo2 = person.spo2 + 0.4 * drift(rng, times_s, 900) - lost
    deep = points >= 3
    return spo2, make_events((nadir_s - fall_s)[deep], fall_s[deep], "desaturation", SOURCE)


def _vasoconstriction(script: Script, times_s: Floats) -> Floats:
    """The share of the finger pulse that is lost: after most events, and now and then unbidden."""
    rng = script.person.rng("vessels")
    after_s = ends_s(script.dips)[script.dips["type"] != "decoy"]
    unbidden_s = rng.uniform(0, times_s[-1], rng.poisson(times_s[-1] / 3600 * 7))
    start_s = np.concatenate([after_s + rng.uniform(1, 5, after_s.size), unbidden_s])
    size = start_s.size
    deep = rng.random(size) < rng.uniform(0.45, 0.75)
    depth = np.where(deep, rng.uniform(0.64, 0.87, size), rng.uniform(0.15, 0.55, size))
    return trapezoids(times_s, start_s, start_s + rng.uniform(3, 10, size), depth, 2.5, 5)
