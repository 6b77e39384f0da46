"""Beat times for the models, and the nights that train and test the apnea model."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import pandas as pd

from sleepbench._core.arrays import Floats, Ints
from sleepbench._core.errors import InputError
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import Dataset, Record
from sleepbench._datasets.each import map_usable
from sleepbench.methods._ecg.apnea_minutes import minute_features
from sleepbench.methods._ecg.beats import BeatParams, Beats, find_beats
from sleepbench.methods._learning import Night, shipped
from sleepbench.validation._minutes import minute_labels

Features = Callable[[Floats | Beats, float], pd.DataFrame]
# These nights of slpdb have stages, but not one apnea or hypopnea is marked in them.
_EVENTS_UNMARKED = ("slp41", "slp45")


def read_with_beats(record: Record, params: BeatParams) -> tuple[Recording, Floats | Beats]:
    """The data set's own beats where it has them, so that figures do not need the waveforms."""
    recording = record.read(only=())
    if recording.beats_s is None:
        recording = record.read(only=["ecg"])
    return recording, beats_of(recording, params)


def beats_of(recording: Recording, params: BeatParams) -> Floats | Beats:
    return find_beats(recording["ecg"], params) if recording.beats_s is None else recording.beats_s


def apnea_nights(
    records: Dataset,
    params: BeatParams,
    answers: Mapping[str, Ints] | None = None,
    features: Features = minute_features,
) -> tuple[Dataset, list[Night]]:
    """The usable records and their nights.

    `answers` are the minute labels of records that do not carry their own.
    """
    return map_usable(
        partial(_apnea_night, params, answers or {}, features), records, "Rhythm features"
    )


def _apnea_night(
    params: BeatParams, answers: Mapping[str, Ints], features: Features, record: Record
) -> Night:
    recording, beats = read_with_beats(record, params)
    if answers and record.name not in answers:
        raise InputError("the published answers leave it out")
    labels = answers[record.name] if answers else minute_labels(recording)
    table = features(beats, 60.0 * labels.size)
    return Night(record.name, record.subject, table, labels, record.name not in _EVENTS_UNMARKED)


def minute_table(nights: Sequence[Night], probabilities: Sequence[Floats]) -> pd.DataFrame:
    """One row per scored minute. `p` is NaN where the signal was unusable."""
    tables = [
        pd.DataFrame({"apnea": night.labels, "p": probability[:, 1]})
        .assign(record=night.name, subject=night.subject)
        .reset_index(names="minute")
        for night, probability in zip(nights, probabilities, strict=True)
    ]
    minutes = pd.concat(tables, ignore_index=True)
    return minutes[minutes["apnea"] >= 0].astype({"apnea": bool})


def shipped_minutes(model: str, nights: Sequence[Night]) -> pd.DataFrame:
    """The same, with `p` from the shipped model of this name."""
    return minute_table(nights, [shipped(model).predict(night.features) for night in nights])
