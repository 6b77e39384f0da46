"""No night recorded on two clocks is at hand, so real ones are replayed through a faulty device."""

import itertools
from dataclasses import replace

import numpy as np

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError
from sleepbench._core.evidence import Evidence, Metric
from sleepbench._core.outcome import Outcome, noting_warnings, with_parts
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._datasets.dataset import (
    Dataset,
    Folder,
    Record,
    eight_nights,
    how_to_get,
    one_record,
    open_dataset,
)
from sleepbench._datasets.device import DeviceFaults, replay
from sleepbench._datasets.each import first_usable, map_usable
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench._io.roles import ROLES
from sleepbench.comparison import compare_recordings
from sleepbench.comparison._labels import say_whose
from sleepbench.validation._sync import AlignmentError, align

FAULTS = DeviceFaults(offset_s=1234.5, drift_ppm=120, gain=-3, dropouts=4)
SHORT_S = 420
# Far under half a breath, which is the nearest wrong offset that fits.
WRONG_S = 0.25


def breathing_nights(data_dir: Folder) -> Dataset:
    return eight_nights(data_dir) or simulated_dataset(
        (30, 3, 50, 12, 20), hours=2.5, first_seed=300, advice=[how_to_get("apnea-ecg", data_dir)]
    )


def replayed_nights(data_dir: Folder) -> Dataset:
    return _as_replayed(breathing_nights(data_dir))


def _as_replayed(records: Dataset) -> Dataset:
    evidence = Evidence.IMPLANTED if records.evidence == Evidence.REAL else records.evidence
    return replace(records, evidence=evidence, title=f"{records.title}, replayed with known faults")


def recording_pair(record: Record) -> tuple[Recording, Recording]:
    """A record and its device; or, where it has none, its replay."""
    if record.device:
        return record.read(ROLES), record.device.read(ROLES)
    return _replayed_pair(record.read(["flow", "spo2"]))


def _replayed_pair(night: Recording) -> tuple[Recording, Recording]:
    """A night, and what a cheap device with a wrong clock and a noisy oximeter would record."""
    oximeter = FAULTS.changed(fs=1, gain=1, noise=0.1)
    spo2 = replay(night["spo2"], oximeter, seed=1)
    signals = (
        replay(night["flow"], FAULTS, seed=0),
        spo2.with_values(np.minimum(np.rint(spo2.values), 100)),
    )
    return Recording("reference", night.signals), Recording("device", signals)


def example_pair(data_dir: Folder, record: str | None = None) -> tuple[Recording, Recording]:
    """Open one night's airflow and SpO2, and their replay through a device with a wrong clock.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        record: The name of the record. With None, one is chosen.

    Returns:
        The reference and the device. Without data, the night is simulated.
    """
    records, (reference, device) = first_usable(
        recording_pair, replayed_nights(data_dir), record, default=2
    )
    name = records.records[0].name
    return (
        replace(reference, name=name, evidence=breathing_nights(data_dir).evidence),
        replace(device, name=f"{name}, replayed", evidence=records.evidence),
    )


@noting_warnings
def replayed_night(data_dir: Folder, settings: Settings, record: str | None = None) -> Outcome:
    """Compare a night with its replay through a device whose faults are known.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.
        record: The name of the record to show. With None, one is chosen.

    Returns:
        The outcome of `compare_recordings`, with the `name` and the `faults`.
    """
    records = replayed_nights(data_dir)

    def compare(chosen: Record) -> Outcome:
        reference, device = map(_with_plain_labels, recording_pair(chosen))
        outcome = compare_recordings(
            reference, device, settings, one_record(records, chosen.name).origin()
        )
        say_whose("Replay", outcome, outcome["events"], *outcome["channels"].values())
        return with_parts(outcome, name=chosen.name, faults=FAULTS)

    return first_usable(compare, records, record, default=2)[1]


def _with_plain_labels(night: Recording) -> Recording:
    signals = (replace(s, label="Airflow") if s.role == "flow" else s for s in night.signals)
    return replace(night, signals=tuple(signals))


@noting_warnings
def sync_accuracy(data_dir: Folder, settings: Settings, replays: int = 50) -> Outcome:
    """Measure the alignment's error over many replays, and that it refuses strangers.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.
        replays: How many replays, each with random faults.

    Returns:
        An outcome with `sync_offset_error`, `sync_drift_error` and `sync_refused` for whole
        nights, and `short_wrong` and `short_refused` for 7 minutes of breathing.
    """
    records, nights = map_usable(_flow_alone, breathing_nights(data_dir), "Airflow")
    if records.evidence == Evidence.SIMULATED:
        replays = min(replays, len(nights))
    errors = np.array(
        [_errors(nights[seed % len(nights)], seed, settings) for seed in range(replays)]
    )
    outcome = Outcome(_as_replayed(records).origin())
    worst = np.quantile(errors, 0.95, axis=0, method="higher")
    outcome.add(
        "sync_offset_error",
        f"Error of the clock offset, 95th percentile of {replays} replays",
        1000 * worst[0],
        "ms",
        1,
    )
    outcome.add(
        "sync_drift_error",
        f"Error of the clock drift, 95th percentile of {replays} replays",
        worst[1],
        "ppm",
    )
    people = zip((record.subject for record in records.records), nights, strict=True)
    refusals = [
        _is_refused(first, second, settings)
        for (one, first), (other, second) in itertools.combinations(people, 2)
        if one != other
    ]
    label = f"Pairs of different people's nights that alignment refuses (of {len(refusals)})"
    strangers = Outcome(records.origin())
    strangers.add("sync_refused", label, sum(refusals), digits=0)
    short = _short_pairs(data_dir, settings)
    return replace(outcome, metrics=outcome.metrics | strangers.metrics | short)


def _short_pairs(data_dir: Folder, settings: Settings) -> dict[str, Metric]:
    """A few minutes of regular breathing are the hardest case: each breath fits the next."""
    records = open_dataset("bidmc", data_dir) or simulated_dataset(
        [0] * 4, hours=0.15, advice=[how_to_get("bidmc", data_dir)]
    )
    records, signals = map_usable(_breathing, records, "Short pairs")
    verdicts = [
        short_verdict(signal, DeviceFaults(offset_s=23.25, noise=noise), seed, settings)
        for seed, signal in enumerate(signals)
        for noise in (0.0, 0.3)
    ]
    outcome = Outcome(_as_replayed(records).origin())
    for verdict, words in (("wrong", "aligned wrongly"), ("refused", "refused")):
        label = f"Replays of 7 minutes of breathing that are {words} (of {len(verdicts)})"
        outcome.add(f"short_{verdict}", label, verdicts.count(verdict), digits=0)
    return outcome.metrics


def _breathing(record: Record) -> Signal:
    signals = record.read(["resp", "flow"]).signals
    if not signals:
        raise InputError("it has no breathing channel")
    return signals[0]


def short_verdict(
    signal: Signal, faults: DeviceFaults, seed: int, settings: Settings, length_s: float = SHORT_S
) -> str:
    """Align the start of a signal with its replay: "right", "wrong" or "refused".

    A false jump or sign is wrong. An offset that is off by more than its stated error, though by
    too little to be wrong, is "overconfident".
    """
    reference, device = (
        Recording(signals=(each.with_values(each.values[: round(length_s * each.fs)]),))
        for each in (signal, replay(signal, faults, seed))
    )
    try:
        found = align(reference, device, settings.sync)
    except AlignmentError:
        return "refused"
    error_s = abs(found.offset_s - faults.offset_s)
    if error_s > WRONG_S or len(found.jumps) or found.inverted != (faults.gain < 0):
        return "wrong"
    return "right" if error_s <= found.offset_error_s else "overconfident"


def _flow_alone(record: Record) -> Recording:
    return Recording(signals=(record.read(["flow"])["flow"],))


def _errors(night: Recording, seed: int, settings: Settings) -> tuple[float, float]:
    """A refusal counts as an infinite error."""
    rng = np.random.default_rng(seed)
    reach_s = min(7200, night.duration_s / 3)
    faults = DeviceFaults(
        offset_s=rng.uniform(-reach_s, reach_s), drift_ppm=rng.uniform(-200, 200), dropouts=5
    )
    try:
        found = align(
            night, Recording(signals=(replay(night["flow"], faults, seed),)), settings.sync
        )
    except AlignmentError:
        return np.inf, np.inf
    return abs(found.offset_s - faults.offset_s), abs(found.drift_ppm - faults.drift_ppm)


def _is_refused(first: Recording, second: Recording, settings: Settings) -> bool:
    try:
        align(first, second, settings.sync)
    except AlignmentError:
        return True
    return False
