"""Wake, REM and NREM from beat times: the thesis's wavelet rules, and a trained model."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sleepbench._analysis.labelled import read_with_beats
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import unknown_name
from sleepbench._core.evidence import Metric, Origin
from sleepbench._core.hypnogram import EPOCH_S, Hypnogram, first_epoch_s
from sleepbench._core.outcome import Outcome, noting_warnings, set_published
from sleepbench._core.recording import Recording, hypnogram_of
from sleepbench._core.signal import Signal
from sleepbench._datasets.dataset import (
    Dataset,
    Folder,
    Record,
    how_to_get,
    open_dataset,
    origin_of_all,
)
from sleepbench._datasets.each import first_usable, map_usable_sets
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.comparison._stages import StagedNight, stage_agreement
from sleepbench.methods._ecg.rr import rr_series
from sleepbench.methods._given import as_beats
from sleepbench.methods._learning import Night, cross_validate, leave_sites_out
from sleepbench.methods._staging.stager import CLASSES, RECIPE, epoch_features, to_hypnogram
from sleepbench.methods._staging.wavelet import (
    WaveletBands,
    epoch_powers,
    wavelet_bands,
    wavelet_hypnogram,
)


class HeartNight(NamedTuple):
    night: Night
    reference: Hypnogram
    rr: Signal

    @property
    def start_s(self) -> float:
        return first_epoch_s(self.reference)


def staged_sets(data_dir: Folder) -> list[Dataset]:
    sets = [open_dataset("slpdb", data_dir), open_dataset("ucddb", data_dir).with_signals()]
    if sum(records.n_subjects for records in sets) >= 5:
        return [records for records in sets if records]
    return [
        simulated_dataset(
            [5, 20, 2, 30, 10], hours=4, first_seed=500, advice=[how_to_get("slpdb", data_dir)]
        )
    ]


def example_night(data_dir: Folder, settings: Settings, record: str | None = None) -> Recording:
    """Open one night that has both heartbeats and a scorer's stages.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.
        record: The name of the record. With None, one is chosen.

    Returns:
        A recording with `beats_s` and a `hypnogram`. Without data, a simulated one.
    """

    def read(chosen: Record) -> Recording:
        night, beats = read_with_beats(chosen, settings.beats)
        beats_s = as_beats(beats, None)[0]
        return replace(night, name=chosen.name, beats_s=beats_s, hypnogram=hypnogram_of(night))

    sets = staged_sets(data_dir)
    holding = [records for records in sets if any(r.name == record for r in records.records)]
    return first_usable(read, (holding or sets)[-1], record)[1]


def heart_night(settings: Settings, record: Record) -> HeartNight:
    recording, beats = read_with_beats(record, settings.beats)
    beats_s = as_beats(beats, None)[0]
    reference = hypnogram_of(recording).collapsed(3)
    duration_s, start_s = max(reference.end_s, beats_s[-1]), first_epoch_s(reference)
    features = epoch_features(beats, duration_s, start_s)
    stages = reference.at(start_s + EPOCH_S * (np.arange(len(features)) + 0.5))
    labels = np.select([stages == stage for stage in CLASSES], range(len(CLASSES)), -1)
    return HeartNight(
        Night(record.name, record.subject, features, labels),
        reference,
        rr_series(beats_s, duration_s),
    )


def heart_nights(sets: list[Dataset], settings: Settings) -> tuple[list[Dataset], list[HeartNight]]:
    """The usable records of each set, and all of their nights."""
    measured = map_usable_sets(partial(heart_night, settings), sets, "Features")
    return [records for records, _ in measured], [n for _, nights in measured for n in nights]


@noting_warnings
def from_the_heart(data_dir: Folder, settings: Settings, record: str | None = None) -> Outcome:
    """Compare stages from heartbeats with PSG's. The model is retrained in 5 folds by subject.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.
        record: The name of the record to show. With None, one is chosen.

    Returns:
        An outcome with a comparison of stages each for `model` and `rules`, and one night's
        `bands`, `powers` and `probabilities`.
    """
    sets, nights = heart_nights(staged_sets(data_dir), settings)
    origin = origin_of_all(sets)
    probabilities = cross_validate([heart.night for heart in nights], RECIPE, folds=5)
    staged = {
        "model": [
            to_hypnogram(p, heart.start_s) for heart, p in zip(nights, probabilities, strict=True)
        ],
        "rules": [wavelet_hypnogram(heart.rr, settings.wavelet, heart.start_s) for heart in nights],
    }
    parts = {}
    for key, name in (("model", "Heart model"), ("rules", "Wavelet rules")):
        pairs = [
            StagedNight(h.night.name, h.night.subject, h.reference, d)
            for h, d in zip(nights, staged[key], strict=True)
        ]
        parts[key] = stage_agreement(
            f"heart_{key}", name, pairs, origin, settings, in_full=key == "model", device_name=name
        )
    set_published(
        parts["model"], "heart_model_kappa", "0.54 (SleepECG, trained on far more nights)"
    )
    if len(sets) > 1:
        parts["model"].metrics.update(_at_the_other_hospital(sets, nights, origin, settings))
    names = [heart.night.name for heart in nights]
    if record is not None and record not in names:
        raise unknown_name("record", record, names)
    shown = names.index(record or parts["model"]["typical"])
    return Outcome(origin, parts | _example(nights[shown], probabilities[shown], settings))


def _at_the_other_hospital(
    sets: list[Dataset], nights: list[HeartNight], origin: Origin, settings: Settings
) -> dict[str, Metric]:
    """Kappa over all nights, each staged by a model that saw only the other hospital."""
    rest = iter(nights)
    sites = {records.name: [next(rest).night for _ in records.records] for records in sets}
    probabilities = [p for site in leave_sites_out(sites, RECIPE).values() for p in site]
    pairs = [
        StagedNight(h.night.name, h.night.subject, h.reference, to_hypnogram(p, h.start_s))
        for h, p in zip(nights, probabilities, strict=True)
    ]
    name = "Heart model, trained at the other hospital"
    found = stage_agreement(
        "heart_sites", name, pairs, origin, settings, in_full=False, device_name="Heart model"
    )
    return {"heart_sites_kappa": found["heart_sites_kappa"]}


def _example(heart: HeartNight, probabilities: np.ndarray, settings: Settings) -> dict[str, object]:
    bands = wavelet_bands(heart.rr)
    return {
        "name": heart.night.name,
        "bands": bands,
        "powers": log_powers(bands, settings, heart.start_s),
        "probabilities": [
            Signal(
                probabilities[:, i],
                1 / EPOCH_S,
                f"Probability: {'wake' if stage == 'W' else stage}",
            )
            for i, stage in enumerate(CLASSES)
        ],
    }


def log_powers(bands: WaveletBands, settings: Settings, start_s: float) -> list[Signal]:
    powers = epoch_powers(bands, settings.wavelet, start_s)
    return [
        Signal(
            np.log10(np.where(s.values > 0, s.values, np.nan)),
            s.fs,
            f"{name} {'ratio' if '/' in name else 'power'} (log₁₀)",
        )
        for name, s in powers.items()
    ]
