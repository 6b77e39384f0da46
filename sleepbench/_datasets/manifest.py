"""A data set's description: where it comes from, its files, and its records."""

import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, TypeVar
from urllib.parse import quote

from sleepbench._core.bundled import bundled
from sleepbench._core.errors import InputError, naming, unknown_name
from sleepbench._core.evidence import Evidence
from sleepbench._io.output import check_format_version
from sleepbench._io.source import ReadParams
from sleepbench._io.text import read_text

_T = TypeVar("_T")


@dataclass(frozen=True)
class Entry:
    """One record. Its first file sets the clock; `device` files have a clock of their own."""

    name: str = ""
    subject: str = ""
    group: str = ""
    ahi: float = math.nan
    signals: tuple[str, ...] = ()
    annotations: tuple[str, ...] = ()
    device: tuple[str, ...] = ()
    channels: Mapping[str, str] = field(default_factory=dict)
    device_channels: Mapping[str, str] = field(default_factory=dict)
    read: Mapping[str, Any] = field(default_factory=dict)
    device_read: Mapping[str, Any] = field(default_factory=dict)

    @property
    def paths(self) -> tuple[str, ...]:
        return self.signals + self.annotations


@dataclass(frozen=True)
class Manifest:
    name: str = ""
    title: str = ""
    homepage: str = ""
    url: str = ""
    url_path: str = "{file}"
    licence: str = ""
    citation: str = ""
    evidence: str = "real"
    folder: str = ""
    channels: Mapping[str, str] = field(default_factory=dict)
    read: Mapping[str, Any] = field(default_factory=dict)
    device_channels: Mapping[str, str] = field(default_factory=dict)
    device_read: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, str] = field(default_factory=dict)
    records: tuple[Entry, ...] = ()
    # Records whose signals a plain fetch brings.
    default_signals: tuple[str, ...] = ()
    # These two are keyed by patterns of file names, and the first that matches counts.
    url_paths: Mapping[str, str] = field(default_factory=dict)
    file_size_mb: Mapping[str, float] = field(default_factory=dict)

    def address(self, file: str) -> str:
        """Where a file is downloaded from. The publisher's folders may differ from ours."""
        record = next((e.name for e in self.records if file in e.paths + e.device), "")
        path = _first_match(self.url_paths, file) or self.url_path
        for key, value in {"record": record, "name": Path(file).name, "file": file}.items():
            path = path.replace(f"{{{key}}}", value)
        return f"{self.url.rstrip('/')}/{quote(path)}"

    def size_mb(self, file: str) -> float | None:
        """A file's rough size, or None where the manifest gives none."""
        return _first_match(self.file_size_mb, file)

    def waveforms(self, entry: Entry) -> list[str]:
        """The record's large files. A WFDB header stands for the .dat file of the same name."""
        samples = [re.sub(r"\.hea$", ".dat", name) for name in entry.signals]
        return [s if s in self.files else n for s, n in zip(samples, entry.signals, strict=True)]


def _first_match(by_pattern: Mapping[str, _T], file: str) -> _T | None:
    return next((v for pattern, v in by_pattern.items() if fnmatchcase(file, pattern)), None)


def bundled_names() -> list[str]:
    return sorted(path.stem for path in bundled("data_manifests").glob("*.toml"))


def read_manifest(path: Path) -> Manifest:
    with naming(path):
        try:
            content = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"it is not TOML: {error}") from None
        check_format_version({"format_version": content.pop("format_version", 1)})
        records = content.pop("records", [])
        if not (isinstance(records, list) and all(isinstance(row, dict) for row in records)):
            raise InputError("each record must be a [[records]] table")
        entries = tuple(map(_entry, records))
        manifest = Manifest(**_typed(Manifest, {"name": path.stem} | content), records=entries)
        _check(manifest)
    return manifest


def _entry(row: dict[str, Any]) -> Entry:
    if "reference" in row and "signals" not in row:  # its name beside a device
        row["signals"] = row.pop("reference")
    entry = Entry(**_typed(Entry, row))
    if not entry.paths:
        raise InputError(f"record {entry.name!r} names no file")
    return replace(entry, name=entry.name or Path(entry.paths[0]).stem)


def _typed(kind: type[Entry | Manifest], content: dict[str, Any]) -> dict[str, Any]:
    """The keys of a TOML table, each checked against the type of its default."""
    defaults = {item.name: getattr(kind(), item.name) for item in fields(kind)}
    typed = {}
    for key, value in content.items():
        if key not in defaults:
            raise unknown_name("key", key, defaults)
        wanted = type(defaults[key])
        if wanted is tuple:
            value = tuple(value) if isinstance(value, list) else (value,)
        elif isinstance(value, int) and wanted in (str, float):
            value = wanted(value)
        parts = value if wanted is tuple else ()
        if key in ("files", "url_paths", "channels", "device_channels") and isinstance(value, dict):
            parts = tuple(value.values())
        if not isinstance(value, wanted) or not all(isinstance(part, str) for part in parts):
            raise InputError(f"{key} = {value!r} has the wrong type; put text and paths in quotes")
        typed[key] = value
    return typed


def _check(manifest: Manifest) -> None:
    if manifest.evidence not in list(Evidence):
        raise unknown_name("evidence", manifest.evidence, map(str, Evidence))
    names = [entry.name for entry in manifest.records]
    for entry in manifest.records:
        if names.count(entry.name) > 1:
            raise InputError(f"each record needs a name of its own, not {entry.name!r}")
        for changes in (manifest.read, manifest.device_read, entry.read, entry.device_read):
            ReadParams().changed(**changes)
    _check_downloads(manifest, names)
    paths = [path for entry in manifest.records for path in entry.paths + entry.device]
    for name in (manifest.folder, *manifest.files, *paths):
        forms = (PurePosixPath(name), PureWindowsPath(name))
        if "\0" in name or any(form.anchor or ".." in form.parts for form in forms):
            raise InputError(f"the path {name!r} leaves the data folder")


def _check_downloads(manifest: Manifest, names: list[str]) -> None:
    for name in set(manifest.default_signals) - set(names):
        raise unknown_name("record in default_signals", name, names)
    for pattern, size in manifest.file_size_mb.items():
        if not (isinstance(size, int | float) and 0 <= size < math.inf):
            raise InputError(f"the size of {pattern!r} is not a number of megabytes: {size!r}")
    for name, checksum in manifest.files.items():
        if not re.fullmatch("[0-9a-f]{64}", checksum):
            raise InputError(f"the checksum of {name!r} is not a SHA-256 in lower-case hex")
