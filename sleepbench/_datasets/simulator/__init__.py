"""A seeded night whose channels all follow from one known truth. It tests code, validates nothing.

`person` draws the sleeper, `script` what happens to them, `body` how they respond, and `sensors`
what is recorded. Every constant is ours, chosen to look like an adult. The heart's were adjusted
with the shipped apnea classifier in view, so its score on these nights is not an independent test.
"""

from collections.abc import Collection
from datetime import date, time

from sleepbench._core.errors import InputError
from sleepbench._core.events import concat_events
from sleepbench._core.evidence import Evidence
from sleepbench._core.hypnogram import EPOCH_S
from sleepbench._core.params import Spec
from sleepbench._core.recording import Recording
from sleepbench._datasets.simulator.body import respond
from sleepbench._datasets.simulator.person import draw_person
from sleepbench._datasets.simulator.script import write_script
from sleepbench._datasets.simulator.sensors import record

_MAX_ECG_SAMPLES = 200_000_000


def simulate_night(
    hours: float = 8.0,
    ahi: float = 20.0,
    seed: int = 0,
    *,
    roles: Collection[str] | None = None,
    ecg_fs: float = 100.0,
) -> Recording:
    """Simulate a night whose truth is known. It tests code, and validates nothing.

    Args:
        hours: Its length, from 0.05 to 200.
        ahi: Apneas and hypopneas per hour of sleep, from 0 to 120.
        seed: Each seed is a different person, and always gives the same night.
        roles: The channels to make, such as `["ecg", "spo2"]`; None makes all. The choice changes
            no sample and no truth. A role that the simulator lacks is left out.
        ecg_fs: The ECG's sampling rate, from 50 to 2000 Hz.

    Returns:
        A recording marked as simulated, with its true stages, events and R times.

    Examples:
        >>> night = simulate_night(hours=0.1, seed=1, roles=["spo2"])
        >>> night.duration_s, night["spo2"].unit
        (360.0, '%')
    """
    hours = Spec(8.0, low=0.05, high=200).check("hours", hours)
    ahi = Spec(20.0, unit="per hour", low=0, high=120).check("ahi", ahi)
    seed = Spec(0, low=0, high=2**53 - 1).check("seed", seed)
    ecg_fs = Spec(100.0, unit="Hz", low=50, high=2000).check("ecg_fs", ecg_fs)
    if (roles is None or "ecg" in roles) and hours * 3600 * ecg_fs > _MAX_ECG_SAMPLES:
        raise InputError(f"{hours:g} h of ECG at {ecg_fs:g} Hz is too much to hold in memory")

    script = write_script(draw_person(seed), round(hours * 3600 / EPOCH_S), ahi)
    body = respond(script)
    return Recording(
        name=f"sim{seed}",
        signals=record(script, body, roles, ecg_fs),
        beats_s=body.beats_s,
        events=concat_events([script.events, body.events]),
        hypnogram=script.hypnogram,
        start_date=date(2020, 1, 1),
        start_time=time(23, 0),
        evidence=Evidence.SIMULATED,
    )
