"""The records of a data set that are present on this machine."""

import math
import operator
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from os import PathLike
from pathlib import Path

from sleepbench._core.bundled import bundled
from sleepbench._core.errors import FileError, InputError, unknown_name
from sleepbench._core.evidence import Evidence, Origin
from sleepbench._core.recording import Recording
from sleepbench._datasets.manifest import Entry, Manifest, bundled_names, read_manifest
from sleepbench._io.output import sha256
from sleepbench._io.reading import read
from sleepbench._io.source import ReadParams

Folder = str | PathLike[str] | None


@dataclass(frozen=True)
class Record:
    """One night of a data set. `ahi` is the reference's, NaN where none is given."""

    name: str
    subject: str
    group: str = ""
    ahi: float = math.nan
    has_signals: bool = True
    is_excerpt: bool = False
    device: "Record | None" = None
    _paths: tuple[Path, ...] = ()
    # Each file that reading touches: its name in the data folder, place and published checksum.
    _inputs: tuple[tuple[str, Path, str | None], ...] = ()
    _channels: Mapping[str, str] = field(default_factory=dict)
    _params: ReadParams = field(default_factory=ReadParams)
    _make: Callable[[Collection[str] | None], Recording] | None = None

    def read(self, only: Collection[str] | None = None) -> Recording:
        """The signals with these roles or labels (all, with None), and the record's scoring."""
        if self._make is not None:
            return replace(self._make(only), name=self.name)
        channels = self._channels if self.has_signals and only != () else {}
        recording = read(*self._paths, only=only, channels=channels, params=self._params)
        return replace(recording, name=self.name)

    def _read_each(self) -> list[Recording]:
        """Each file by itself, as where each is one scorer's."""
        return [read(path, only=(), params=self._params) for path in self._paths]

    def _device(self) -> "Record":
        if self.device is None:
            raise InputError("it names no device file")
        return self.device


@dataclass(frozen=True)
class Dataset:
    """Records that are present. It is false when there are none; `absent` names the others."""

    name: str
    title: str
    evidence: Evidence
    records: tuple[Record, ...]
    absent: tuple[Entry, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.records)

    def __getitem__(self, name: str) -> Record:
        for record in self.records:
            if record.name == name:
                return record
        raise unknown_name("record", name, (record.name for record in self.records))

    @property
    def n_subjects(self) -> int:
        return len({record.subject for record in self.records})

    def group(self, *groups: str) -> "Dataset":
        return replace(
            self,
            records=tuple(record for record in self.records if record.group in groups),
            absent=tuple(entry for entry in self.absent if entry.group in groups),
        )

    def where(self, keep: Callable[[Record], bool]) -> "Dataset":
        """A deliberate choice of records, so that none counts as absent."""
        return replace(self, records=tuple(filter(keep, self.records)), absent=())

    def with_signals(self, has: Callable[[Record], bool] = lambda r: r.has_signals) -> "Dataset":
        """Those that lack what is needed count as absent."""
        lacking = tuple(Entry(r.name, group=r.group) for r in self.records if not has(r))
        return replace(self.where(has), absent=self.absent + lacking)

    def _one(self, name: str | None, default: int = 0) -> "Dataset":
        """Only the record of this name; with None, the one at `default`, or else the last."""
        chosen = self[name] if name else self.records[min(default, len(self.records) - 1)]
        return self.where(lambda record: record is chosen)

    def origin(self) -> Origin:
        inputs = {item for record in self.records for item in record._inputs}
        found = {name: sha256(path) for name, path, _ in sorted(inputs)}
        altered = sorted(name for name, _, known in inputs if known not in (None, found[name]))
        excerpts = [record.name for record in self.records if record.is_excerpt]
        notes = [
            f"{self.title}, {what} ({len(names)}): {_some(names)}"
            for names, what in (
                ([entry.name for entry in self.absent], "records absent or without signals"),
                (excerpts, "records with excerpts in place of full waveforms"),
                (altered, "files that differ from their published checksums"),
            )
            if names
        ]
        names = tuple(f"{self.name}/{record.name}" for record in self.records)
        return Origin(self.evidence, self.title, names, found, tuple(notes))


def origin_of_all(sets: Iterable[Dataset]) -> Origin:
    return reduce(operator.add, (records.origin() for records in sets))


def eight_nights(data_dir: Folder) -> Dataset:
    """The Apnea-ECG records that have airflow, belts and SpO2."""
    return open_dataset("apnea-ecg", data_dir).group("respiration").with_signals()


def _some(names: list[str]) -> str:
    return ", ".join(names[:6]) + (", …" if len(names) > 6 else "")


def data_folder(data_dir: Folder = None, *, must_exist: bool = True) -> Path:
    """`data_dir`, else SLEEPBENCH_DATA, else the user's cache folder."""
    if stated := data_dir or os.environ.get("SLEEPBENCH_DATA"):
        folder = Path(stated).expanduser().absolute()
        if must_exist and not folder.is_dir():
            raise FileError(f"{stated}: there is no such data folder")
        return folder
    import pooch

    return Path(pooch.os_cache("sleepbench"))


def locate(name: str | PathLike[str], data_dir: Folder = None) -> tuple[Manifest, Path]:
    """A manifest and the folder of its files, from a bundled name or the path of a user's own."""
    path = Path(name)
    if path.suffix == ".toml":
        manifest = read_manifest(path)
        return manifest, path.absolute().parent / manifest.folder
    if str(name) not in bundled_names():
        raise unknown_name("data set", str(name), bundled_names())
    manifest = read_manifest(bundled("data_manifests") / f"{name}.toml")
    folder = data_folder(data_dir, must_exist=False) / (manifest.folder or manifest.name)
    own = folder / "manifest.toml"
    return locate(own) if own.is_file() else (manifest, folder)


def open_dataset(name: str | PathLike[str], data_dir: Folder = None) -> Dataset:
    """A bundled data set by name, or your own by the path of its manifest."""
    data_folder(data_dir)
    manifest, folder = locate(name, data_dir)
    stand_ins = {}
    if f"{name}-excerpts" in bundled_names():
        stand_ins = {r.name: r for r in open_dataset(f"{name}-excerpts", data_dir).records}
    found = {e.name: _record(manifest, folder, e, stand_ins.get(e.name)) for e in manifest.records}
    records = tuple(record for record in found.values() if record)
    if Path(name).suffix == ".toml" and not records:
        raise InputError(f"{name}: none of its records has its files under {folder}")
    absent = tuple(entry for entry in manifest.records if not found[entry.name])
    title = manifest.title or manifest.name
    return Dataset(manifest.name, title, Evidence(manifest.evidence), records, absent)


def _record(
    manifest: Manifest, folder: Path, entry: Entry, stand_in: Record | None
) -> Record | None:
    def present(names: Collection[str]) -> bool:
        return all((folder / name).is_file() for name in names)

    signal_files = dict.fromkeys([*entry.signals, *manifest.waveforms(entry)])
    has_own = bool(signal_files) and present(signal_files)
    excerpt = None if has_own else stand_in
    if not present(entry.annotations) or not (has_own or excerpt or entry.annotations):
        return None
    paths = tuple(folder / name for name in (entry.paths if has_own else entry.annotations))
    inputs = tuple(
        (f"{manifest.name}/{name}", folder / name, manifest.files.get(name))
        for name in (*(signal_files if has_own else ()), *entry.annotations)
    )
    device = None
    if entry.device:
        options = {**entry.read, **manifest.device_read, **entry.device_read}
        worn = Entry(entry.name, signals=entry.device, channels=entry.device_channels, read=options)
        device = _record(replace(manifest, channels=manifest.device_channels), folder, worn, None)
        if device is None:
            return None
        inputs += device._inputs
    return Record(
        entry.name,
        entry.subject or entry.name,
        entry.group,
        entry.ahi,
        has_signals=has_own or excerpt is not None,
        is_excerpt=excerpt is not None,
        device=device,
        _paths=(excerpt._paths if excerpt else ()) + paths,
        _inputs=(excerpt._inputs if excerpt else ()) + inputs,
        _channels=excerpt._channels if excerpt else {**manifest.channels, **entry.channels},
        _params=ReadParams().changed(**{**manifest.read, **entry.read}),
    )
