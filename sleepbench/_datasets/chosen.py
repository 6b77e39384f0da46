"""A data set that the user asked for, by its name or by the path of a manifest."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from sleepbench._core.errors import InputError
from sleepbench._datasets.dataset import Dataset, Folder, Record, how_to_get, open_dataset
from sleepbench._datasets.manifest import bundled_names
from sleepbench._io.source import ReadParams, overruled


def is_set_name(path: Path) -> bool:
    return str(path) in bundled_names()


def open_chosen(name: str | PathLike[str], data_dir: Folder, options: ReadParams) -> Dataset:
    """`open_dataset`, with the user's `options` over the manifest's. An absent set is an error."""
    records = open_dataset(name, data_dir)
    if not records:
        raise InputError(f"{name}: none of its records is here. {how_to_get(str(name), data_dir)}")
    return replace(records, records=tuple(_with_options(r, options) for r in records.records))


def _with_options(record: Record, options: ReadParams) -> Record:
    device = record.device and _with_options(record.device, options)
    return replace(record, device=device, params=overruled(record.params, options))
