"""The records of a data set that are present on this machine."""

import math
import operator
import os
import shlex
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from sleepbench._core.bundled import bundled
from sleepbench._core.errors import FileError, InputError, unknown_name
from sleepbench._core.evidence import Evidence, Origin
from sleepbench._core.recording import Recording
from sleepbench._datasets.fetch import default_files
from sleepbench._datasets.manifest import Entry, Manifest, bundled_names, read_manifest
from sleepbench._io.output import sha256
from sleepbench._io.reading import read
from sleepbench._io.source import ReadParams

Folder = str | PathLike[str] | None


class _Input(NamedTuple):
    """A file behind a record."""

    name: str  # within the data folder
    path: Path
    published: str | None  # its checksum
    fetchable: bool
    only_for_samples: bool  # a WFDB record's waveform, which its annotations do not need


@dataclass(frozen=True)
class Record:
    """One night of a data set. Its samples stay on disk until `read` is called.

    Attributes:
        name: Its name within the data set.
        subject: Who was recorded. Nights of one subject stay together in every split.
        group: The part of the data set that it belongs to, if any.
        ahi: The reference's apnea-hypopnea index, per hour; NaN where none is given.
        has_signals: False if only its annotations are present.
        is_excerpt: True if an excerpt stands in for its full waveforms.
        device: The same night from the device under test, or None.
        paths: The files that `read` opens.
        channels: The label for each role, from the manifest.
        params: The options for reading its files.
        make: For a night that has no files, a function from `only` to its recording.
    """

    name: str
    subject: str
    group: str = ""
    ahi: float = math.nan
    has_signals: bool = True
    is_excerpt: bool = False
    device: "Record | None" = None
    paths: tuple[Path, ...] = ()
    _inputs: tuple[_Input, ...] = ()
    # For each reading so far, whether it loaded samples.
    _readings: list[bool] = field(default_factory=list, compare=False, repr=False)
    channels: Mapping[str, str] = field(default_factory=dict)
    params: ReadParams = field(default_factory=ReadParams)
    make: Callable[[Collection[str] | None], Recording] | None = None

    def read(self, only: Collection[str] | None = None) -> Recording:
        """Load the night.

        Args:
            only: The roles or labels of the channels to load: None for all, `()` for none.

        Returns:
            Those signals, with the record's scoring.
        """
        if self.make is not None:
            return replace(self.make(only), name=self.name)
        self._readings.append(only != ())
        channels = self.channels if self.has_signals and only != () else {}
        recording = read(*self.paths, only=only, channels=channels, params=self.params)
        return replace(recording, name=self.name)


@dataclass(frozen=True)
class Dataset:
    """The records of a data set that are present on this machine.

    It is false when there are none. `dataset["a01"]` gives a record by name.

    Attributes:
        name: Its short name, such as "apnea-ecg".
        title: Its name in reports.
        evidence: Whether its data is real, simulated, or real with implanted events.
        records: The nights that are present.
        absent: The manifest's entries whose files are missing.
        advice: How to get the real data that it stands in for.
    """

    name: str
    title: str
    evidence: Evidence
    records: tuple[Record, ...]
    absent: tuple[Entry, ...] = ()
    advice: tuple[str, ...] = ()  # how to get the real data that it stands in for

    def __bool__(self) -> bool:
        return bool(self.records)

    def __getitem__(self, name: str) -> Record:
        for record in self.records:
            if record.name == name:
                return record
        raise unknown_name("record", name, (record.name for record in self.records))

    @property
    def n_subjects(self) -> int:
        """The number of different people among the records."""
        return len({record.subject for record in self.records})

    def group(self, *groups: str) -> "Dataset":
        """Keep the records of some groups.

        Args:
            *groups: The groups' names, as in the manifest.

        Returns:
            A data set with only those groups' records, present and absent.
        """
        return replace(
            self,
            records=tuple(record for record in self.records if record.group in groups),
            absent=tuple(entry for entry in self.absent if entry.group in groups),
        )

    def where(self, keep: Callable[[Record], bool]) -> "Dataset":
        """Choose records by a test of your own.

        Args:
            keep: A function that is true for each record to keep.

        Returns:
            A data set of those records. The choice is deliberate, so none counts as absent.
        """
        return replace(self, records=tuple(filter(keep, self.records)), absent=())

    def with_signals(self, has: Callable[[Record], bool] = lambda r: r.has_signals) -> "Dataset":
        """Keep the records that have the signals needed.

        Args:
            has: A function that is true for a usable record; by default, one with any signals.

        Returns:
            A data set of those records, in which the others count as absent.
        """
        lacking = tuple(Entry(r.name, group=r.group) for r in self.records if not has(r))
        return replace(self.where(has), absent=self.absent + lacking)

    def origin(self) -> Origin:
        """Say which data a result rests on. Call it after reading the records.

        Returns:
            The records' names, the checksums of the files that were read, and notes on any that are
            absent, excerpts or altered.
        """
        inputs = {file.name: file for record in self.records for file in _files_read(record)}
        found = {name: sha256(inputs[name].path) for name in sorted(inputs)}
        altered = [name for name in found if inputs[name].published not in (None, found[name])]
        excerpts = [r.name for r in self.records if r.is_excerpt and r._inputs[0].name in found]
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
        fetchable = not (self.absent or altered) and all(f.fetchable for f in inputs.values())
        people = tuple(dict.fromkeys(f"{self.name}/{record.subject}" for record in self.records))
        return Origin(
            self.evidence, self.title, names, found, tuple(notes), self.advice, fetchable, people
        )


def one_record(records: Dataset, name: str | None, default: int = 0) -> Dataset:
    """Only the record of this `name`, or else the one at the position `default`."""
    chosen = records[name] if name else records.records[min(default, len(records.records) - 1)]
    return records.where(lambda record: record is chosen)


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
    if path.suffix.lower() == ".toml":
        manifest = read_manifest(path)
        return manifest, path.absolute().parent / manifest.folder
    if str(name) not in bundled_names():
        raise unknown_name("data set", str(name), bundled_names())
    manifest = read_manifest(bundled("data_manifests") / f"{name}.toml")
    folder = data_folder(data_dir, must_exist=False) / (manifest.folder or manifest.name)
    own = folder / "manifest.toml"
    return locate(own) if own.is_file() else (manifest, folder)


def how_to_get(name: str, data_dir: Folder, *, waveforms: bool = False) -> str:
    """The command, or the download by hand, that brings a bundled data set."""
    manifest, folder = locate(name, data_dir)
    if not manifest.url:
        source = f" from {manifest.homepage}" if manifest.homepage else ""
        example = folder / next(iter(manifest.files), "")
        return f"Get {manifest.title} by hand{source}, and save its files as in {example}"
    words = ["sleepbench", "data", "fetch", name, *["--waveforms"] * waveforms]
    if data_folder(data_dir, must_exist=False) != data_folder(must_exist=False):
        words += ["--data", str(data_dir)]
    return f"Run: {shlex.join(words)}"


def open_dataset(name: str | PathLike[str], data_dir: Folder = None) -> Dataset:
    """Open a data set whose files are on this machine. Nothing is downloaded.

    Args:
        name: A bundled name, such as "apnea-ecg", or the path of your own `.toml` manifest.
        data_dir: The folder of the bundled data sets; by default SLEEPBENCH_DATA, or else the
            user's cache folder.

    Returns:
        The records that are present. A bundled data set may have none.

    Raises:
        InputError: If the name or folder is unknown, or your manifest has none of its files.
    """
    data_folder(data_dir)
    manifest, folder = locate(name, data_dir)
    stand_ins = {}
    if f"{name}-excerpts" in bundled_names():
        stand_ins = {r.name: r for r in open_dataset(f"{name}-excerpts", data_dir).records}
    fetched = set(default_files(manifest))
    found = {
        entry.name: _record(manifest, folder, entry, stand_ins.get(entry.name), fetched)
        for entry in manifest.records
    }
    records = tuple(record for record in found.values() if record)
    if Path(name).suffix.lower() == ".toml" and not records:
        raise InputError(f"{name}: none of its records has its files under {folder}")
    absent = tuple(entry for entry in manifest.records if not found[entry.name])
    title = manifest.title or manifest.name
    return Dataset(manifest.name, title, Evidence(manifest.evidence), records, absent)


def _record(
    manifest: Manifest, folder: Path, entry: Entry, stand_in: Record | None, fetched: set[str]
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
        _Input(
            f"{manifest.name}/{name}",
            folder / name,
            manifest.files.get(name),
            name in fetched,
            name in signal_files and name.endswith((".hea", ".dat")),
        )
        for name in (*(signal_files if has_own else ()), *entry.annotations)
    )
    device = None
    if entry.device:
        options = {**entry.read, **manifest.device_read, **entry.device_read}
        worn = Entry(entry.name, signals=entry.device, channels=entry.device_channels, read=options)
        of_device = replace(manifest, channels=manifest.device_channels)
        device = _record(of_device, folder, worn, None, fetched)
        if device is None:
            return None
        inputs += tuple(file._replace(only_for_samples=False) for file in device._inputs)
    return Record(
        entry.name,
        entry.subject or entry.name,
        entry.group,
        entry.ahi,
        has_signals=has_own or excerpt is not None,
        is_excerpt=excerpt is not None,
        device=device,
        paths=(excerpt.paths if excerpt else ()) + paths,
        _inputs=(excerpt._inputs if excerpt else ()) + inputs,
        channels=excerpt.channels if excerpt else {**manifest.channels, **entry.channels},
        params=ReadParams().changed(**{**manifest.read, **entry.read}),
    )


def read_each(record: Record) -> list[Recording]:
    """Each file by itself, as where each is one scorer's."""
    return [read(path, only=(), params=record.params) for path in record.paths]


def device_of(record: Record) -> Record:
    if record.device is None:
        raise InputError("it names no device file")
    return record.device


def _files_read(record: Record) -> list[_Input]:
    """All of them, unless only its annotations were asked for. A worker may have read it."""
    samples = any(record._readings) or not record._readings
    return [file for file in record._inputs if samples or not file.only_for_samples] or [
        *record._inputs  # its beats lie beside a header, which is all that the manifest names
    ]
