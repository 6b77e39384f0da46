"""Objects of MNE and YASA as ours. They are known by their attributes, so neither is imported."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sleepbench._core.arrays import Floats, mask_from_runs
from sleepbench._core.errors import InputError, warn
from sleepbench._core.hypnogram import UNSCORED, Hypnogram
from sleepbench._core.recording import Recording
from sleepbench._io.annotations import from_annotations
from sleepbench._io.reading import load_recording
from sleepbench._io.roles import candidates, fold
from sleepbench._io.source import Channel, Source
from sleepbench._io.vocabulary import name_stages, stage_name

_RAW = ("ch_names", "info", "annotations", "first_time", "get_data", "get_channel_types")
_PER_VOLT = {"mV": 1e3, "µV": 1e6, "μV": 1e6, "uV": 1e6, "nV": 1e9}
_ELECTRICAL = ("eeg", "ecg", "eog", "emg")
_OXIMETER = ("spo2", "pulse")
_SCALP_SITE = re.compile(r"(fp|af|f|fc|c|cp|p|po|o|t)(z|\d+)\b.*")


def from_mne(raw: Any, channels: Mapping[str, str] | None = None) -> Recording:
    """Convert an MNE Raw to a recording, whose time 0 is the Raw's first sample.

    Roles are guessed from the labels, as `read` does, and then from MNE's channel types. Channels
    in `raw.info["bads"]` are left out unless `channels` names them. Annotations become stages and
    events. Spans marked "BAD_ACQ_SKIP" become NaN; other "BAD" spans are only kept as events.

    MNE resamples all channels to one rate, which can add false dips to SpO2. If you have not
    changed the Raw, prefer `read`, which keeps each channel as it was recorded.

    Args:
        raw: An `mne.io.Raw`, loaded or not. It is not changed.
        channels: The label for each role that is not guessed rightly, as in `{"flow": "Ch 3"}`.

    Returns:
        A copy of its data. SpO2 is in percent and pulse in beats per minute. Other channels are
        in their file's unit where MNE remembers it, and otherwise as MNE holds them.

    Raises:
        InputError: If `raw` is not a Raw, or `channels` names an unknown role or label.
    """
    _require(raw, _RAW, "from_mne takes an MNE Raw")
    labels = list(raw.ch_names)
    chosen = candidates(labels, [""] * len(labels), channels or {})
    named = {role: labels[chosen[role][0]] for role in channels or {}}
    bad = [label for label in raw.info["bads"] if label not in named.values()]
    if bad:
        warn(f"channels that MNE marks as bad are left out: {', '.join(bad)}")
    types = {k: v for k, v in zip(labels, raw.get_channel_types(), strict=True) if k not in bad}
    oximeter = {labels[index] for role in _OXIMETER for index in chosen.get(role, [])}
    if oximeter & types.keys() and _had_several_rates(raw):
        warn(
            "MNE resampled this file's channels to one rate, which can add false dips to SpO2 "
            "and pulse; sleepbench.read keeps them as they were recorded"
        )
    name = next((Path(file).stem for file in getattr(raw, "filenames", ()) if file), "MNE Raw")
    source = Source(
        [_channel(raw, label, kind, label in oximeter) for label, kind in types.items()],
        # The name stands for a file in errors only: the Raw may no longer be what its file holds.
        replace(_scoring(raw), name=name, files=(Path(name),)),
    )
    recording = replace(load_recording(source, None, _hints(types, named) | named), files=())
    if raw.info["meas_date"] is None:
        return recording
    # MNE labels a file's wall clock as UTC, so no time zone is applied.
    start = raw.info["meas_date"] + timedelta(seconds=float(raw.first_time))
    return replace(recording, start_date=start.date(), start_time=start.time())


def from_yasa(hypnogram: Any) -> Hypnogram:
    """Convert a YASA Hypnogram of 2, 3, 4 or 5 stages.

    Args:
        hypnogram: A `yasa.Hypnogram`. For a plain list of stage names, use `Hypnogram(stages)`.

    Returns:
        The same epochs, with ART and UNS as unscored ("?"). The first begins at time 0, whatever
        YASA's `start` says; if the recording began earlier, move them with `delayed`.

    Raises:
        InputError: If it is not a YASA Hypnogram.
    """
    _require(hypnogram, ("hypno", "sampling_frequency"), "from_yasa takes a YASA Hypnogram")
    stages = name_stages(hypnogram.hypno, {"art": UNSCORED, "uns": UNSCORED})
    return Hypnogram(stages, round(1 / hypnogram.sampling_frequency, 9))


def _require(thing: object, attributes: tuple[str, ...], wanted: str) -> None:
    if not all(hasattr(thing, name) for name in attributes):
        raise InputError(f"{wanted}, not {type(thing).__name__}")


def _had_several_rates(raw: Any) -> bool:
    """MNE has no public record of this, so where its private one is absent we cannot tell."""
    return any(
        np.unique(np.asarray(file["n_samps"])[file["sel"]]).size > 1
        for file in getattr(raw, "_raw_extras", ())
        if file and "n_samps" in file and "sel" in file
    )


def _hints(types: Mapping[str, str], named: Mapping[str, str]) -> dict[str, str]:
    """For each role that no label claims, the first unclaimed channel of that MNE type."""
    found = candidates(list(types), [""] * len(types), named)
    claimed = {index for indices in found.values() for index in indices}
    hints: dict[str, str] = {}
    for index, (label, kind) in enumerate(types.items()):
        # MNE calls every channel of an EDF file "eeg", so that type alone says nothing.
        believed = _SCALP_SITE.fullmatch(fold(label)) if kind == "eeg" else True
        if believed and kind in (*_ELECTRICAL, "resp") and not (kind in found or index in claimed):
            hints.setdefault(kind, label)
    return hints


def _channel(raw: Any, label: str, kind: str, is_oximeter: bool) -> Channel:
    fs = float(raw.info["sfreq"])
    if is_oximeter:
        return Channel(label, "", fs, lambda: _out_of_volts(_samples(raw, label, 1.0)))
    file_units = getattr(raw, "_orig_units", None) or {}
    unit = file_units.get(label, "V" if kind in _ELECTRICAL else "")
    load = partial(_samples, raw, label, _PER_VOLT.get(unit, 1.0))
    return Channel(label, "" if unit == "n/a" else unit, fs, load)


def _samples(raw: Any, label: str, scale: float) -> Floats:
    values = np.asarray(raw.get_data(picks=[raw.ch_names.index(label)])[0], float) * scale
    onsets_s, durations_s, texts = _annotations(raw)
    skipped = texts == "BAD_ACQ_SKIP"
    edges = np.rint(np.array([onsets_s, onsets_s + durations_s])[:, skipped] * raw.info["sfreq"])
    starts, stops = edges.astype(int)
    values[mask_from_runs(starts, stops, values.size)] = np.nan
    return values


def _out_of_volts(values: Floats) -> Floats:
    """MNE turns an SpO2 of 97 that a file calls µV or mV into 0.000097 or 0.097."""
    top = np.max(values, initial=0, where=np.isfinite(values))
    return values * next((scale for scale in (1e6, 1e3) if 30 < top * scale < 700), 1.0)


def _annotations(raw: Any) -> tuple[Floats, Floats, np.ndarray]:
    """With or without an `orig_time`, a Raw's onsets count from before any cropping."""
    notes = raw.annotations
    onsets_s = np.round(np.asarray(notes.onset, float) - raw.first_time, 6)
    texts = np.array([str(text) for text in notes.description], dtype=object)
    return onsets_s, np.array(notes.duration, float), texts


def _scoring(raw: Any) -> Recording:
    onsets_s, durations_s, texts = _annotations(raw)
    is_stage = np.array([stage_name(text) is not None for text in texts], dtype=bool)
    cut = is_stage & (onsets_s <= 0) & (durations_s > 0) & (raw.first_time > 0)
    later = from_annotations(onsets_s[~cut], durations_s[~cut], list(texts[~cut]))
    if cut.any() and later.hypnogram is not None:
        # Cropping shortens the first stage. Its part of an epoch would shift all the later ones.
        part_s = np.where(cut, np.round(durations_s, 3) % later.hypnogram.epoch_s, 0)
        onsets_s, durations_s = onsets_s + part_s, durations_s - part_s
    keep = ~cut | (durations_s > 1e-3)
    return from_annotations(onsets_s[keep], durations_s[keep], list(texts[keep]))
