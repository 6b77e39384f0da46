"""Devices and scorers that read the EEG."""

from dataclasses import replace

import numpy as np

from sleepbench._analysis.settings import Settings
from sleepbench._core.evidence import Evidence, Origin
from sleepbench._core.hypnogram import SCHEMES
from sleepbench._core.outcome import Outcome, no_data, noting_warnings, set_published
from sleepbench._core.recording import Recording, hypnogram_of
from sleepbench._datasets.chosen import open_chosen
from sleepbench._datasets.dataset import (
    Dataset,
    Folder,
    Record,
    device_of,
    how_to_get,
    open_dataset,
)
from sleepbench._datasets.each import map_usable
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.comparison._scorers import compare_scorers
from sleepbench.comparison._stages import (
    StagedNight,
    stage_agreement,
    stage_minutes,
    staged_night,
)

_DOD_GROUPS = {"dodh": ("healthy", "86.8"), "dodo": ("apnea", "84.8")}
# Minutes per stage, reference and device.
_CHUNG = {
    "W": (156.5, 150.5),
    "REM": (90, 93.5),
    "N1": (52.5, 56.5),
    "N2": (337.5, 372.5),
    "N3": (194.5, 128),
}


def device_nights(data_dir: Folder) -> Dataset:
    return open_dataset("boas", data_dir) or simulated_dataset(
        [5] * 8, hours=7, first_seed=400, advice=[how_to_get("boas", data_dir)]
    )


def scored_pair(record: Record) -> tuple[Recording, Recording]:
    reference = record.read(())
    if record.make is None:
        return reference, device_of(record).read(())
    # The simulator has no second device, so the truth is copied with one epoch in seven at random.
    truth, rng = hypnogram_of(reference), np.random.default_rng(list(record.name.encode()))
    guesses = rng.choice(SCHEMES[5], truth.stages.size)
    stages = np.where(rng.random(guesses.size) < 1 / 7, guesses, truth.stages)
    return reference, replace(reference, hypnogram=replace(truth, stages=stages))


def staged_pair(record: Record) -> StagedNight:
    return staged_night(record.name, record.subject, *scored_pair(record))


@noting_warnings
def headband(data_dir: Folder, settings: Settings, manifest: Folder = None) -> Outcome:
    """Compare BOAS's headband with the human consensus on PSG, or your own pairs.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.
        manifest: The path of your own manifest, or a data set's name, in place of the default.

    Returns:
        A comparison of stages, with figures such as `headband_kappa`.
    """
    records = (
        open_chosen(manifest, data_dir, settings.read) if manifest else device_nights(data_dir)
    )
    records, nights = map_usable(staged_pair, records, "Hypnograms")
    if records.name != "boas":
        name = "Device" if manifest else "Headband"
        origin = records.origin()
        return stage_agreement("headband", name, nights, origin, settings, device_name=name)
    outcome = stage_agreement(
        "headband", "Headband", nights, records.origin(), settings, device_name="Headband"
    )
    records, nights = map_usable(_psg_model, records, "Hypnograms")
    model = stage_agreement(
        "psg_model",
        "Automatic scoring of the PSG",
        nights,
        records.origin(),
        settings,
        in_full=False,
        device_name="Automatic scoring",
    )
    outcome.metrics.update(model.metrics)
    if settings.stages.classes == 5:
        set_published(outcome, "headband_accuracy", "86.64%")
        set_published(outcome, "psg_model_accuracy", "87.08%")
    return outcome


def _psg_model(record: Record) -> StagedNight:
    automatic = replace(record, params=record.params.changed(stage_column="stage_ai"))
    sides = (hypnogram_of(side.read(())) for side in (record, automatic))
    return StagedNight(record.name, record.subject, *sides)


def scorers(data_dir: Folder, settings: Settings) -> list[Outcome]:
    """Compare DOD's five scorers and its model with each other.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome for the healthy people, and one for those with apnea.
    """
    records, outcomes = open_dataset("dod", data_dir), []
    for group, (name, published) in _DOD_GROUPS.items():
        if own := records.group(group):
            outcomes.append(_in_dods_words(compare_scorers(own, settings, name), name))
            if settings.stages.classes == 5:
                set_published(outcomes[-1], f"{name}_scorers_f1", published)
    return outcomes or [
        no_data(
            "DOD's scorings are absent, and human scorers cannot be simulated.",
            how_to_get("dod", data_dir),
        )
    ]


def _in_dods_words(outcome: Outcome, group: str) -> Outcome:
    """What stands as the device there is a published model that reads the PSG."""
    people = "healthy people" if group == "healthy" else "people with apnea"
    for key, metric in outcome.metrics.items():
        who = "Human scorers" if "_scorers_" in key else "Published EEG model"
        score = "F1 (%)" if key.endswith("_f1") else "kappa"
        outcome.metrics[key] = replace(metric, label=f"{who}, {people}: {score}")
    return outcome


def chung_table() -> Outcome:
    """Recompute Chung's table, which divides each error by the device's minutes.

    Returns:
        An outcome with the `table`, and its largest error by either denominator.
    """
    table = stage_minutes(
        *({stage: float(pair[side]) for stage, pair in _CHUNG.items()} for side in (0, 1))
    )
    outcome = Outcome(Origin(Evidence.PUBLISHED, "Chung's thesis", ("table",)), {"table": table})
    deep = table.set_index("Stage").loc["N3"].abs()
    outcome.add(
        "chung_by_device",
        "Chung's error of N3, as a share of that recorder's minutes",
        deep["Error (% of device)"],
        "%",
        2,
        "51%",
    )
    outcome.add(
        "chung_by_reference",
        "Chung's error of N3, as a share of the reference's minutes",
        deep["Error (% of reference)"],
        "%",
        1,
    )
    return outcome
