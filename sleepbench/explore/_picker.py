"""Chooses a record from a manifest, or a user's own files."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from sleepbench._core.errors import InputError
from sleepbench._core.evidence import Evidence
from sleepbench._datasets.chosen import is_set_name, open_chosen
from sleepbench._datasets.dataset import Dataset, Folder, Record
from sleepbench._io.reading import read
from sleepbench._io.source import ReadParams

_LOOK = {"style": {"description_width": "initial"}, "continuous_update": False}


class Picker(widgets.Box):
    """With `pair_of`, a choice is a reference and a device; without, a night and its scoring."""

    def __init__(
        self,
        records: Dataset,
        roles: Collection[str] | None,
        pair_of: Callable[[Record], Any] | None,
        on_change: Callable[[], None],
        opens_at: int = 0,
    ) -> None:
        self._records, self._roles, self._pair_of = records, roles, pair_of
        self._on_change, self._listing = on_change, False
        self.data_dir: Folder = None  # where a data set that is typed by its name is sought
        self.record = widgets.Dropdown(
            description="Record",
            options=_names(records),
            index=min(opens_at, len(records.records) - 1) if records else None,
            style=_LOOK["style"],
            layout={"width": "190px"},
        )
        self.path = widgets.Text(
            description="or your file", placeholder="a file, manifest or data set", **_LOOK
        )
        second = (
            ("and the device's", "a second file") if pair_of else ("and its scoring", "optional")
        )
        self.second = widgets.Text(description=second[0], placeholder=second[1], **_LOOK)
        for control in (self.record, self.path, self.second):
            control.observe(lambda _: self._listing or self._on_change(), "value")
        super().__init__([self.record, self.path, self.second], layout={"flex_flow": "row wrap"})

    def load(self, params: ReadParams) -> tuple[Any, Evidence, str]:
        """The choice, its kind of evidence and its source."""
        first, second = (
            Path(text).expanduser() if (text := box.value.strip(" \"'")) else None
            for box in (self.path, self.second)
        )
        self.record.disabled = first is not None and not _lists_records(first)
        if first is not None and self.record.disabled:
            return self._own_files(first, second, params)
        records = self._records if first is None else open_chosen(first, self.data_dir, params)
        if self.record.options != _names(records):
            self._listing, self.record.options = True, _names(records)
            self.record.index, self._listing = 0, False
        record = records[self.record.value]
        chosen = self._pair_of(record) if self._pair_of else record.read(self._roles)
        return chosen, records.evidence, f"{records.title}, {record.name}"

    def _own_files(
        self, first: Path, second: Path | None, params: ReadParams
    ) -> tuple[Any, Evidence, str]:
        if not self._pair_of:
            night = read(first, *filter(None, [second]), only=self._roles, params=params)
            return night, night.evidence, first.name
        if second is None:
            raise InputError("give the device's file too")
        pair = tuple(read(path, only=self._roles, params=params) for path in (first, second))
        return pair, pair[0].evidence, f"{first.name} and {second.name}"


def _lists_records(path: Path) -> bool:
    return path.suffix.lower() == ".toml" or (is_set_name(path) and not path.is_file())


def _names(records: Dataset) -> tuple[str, ...]:
    return tuple(record.name for record in records.records)
