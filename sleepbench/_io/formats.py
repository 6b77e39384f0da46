"""Chooses the reader for a file, by its content where the format allows."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, collect_warnings, naming
from sleepbench._io import wfdb_files
from sleepbench._io.devices import empatica, loggers, scoring_programs, trackers, ucddb
from sleepbench._io.devices.benistant import is_benistant, open_benistant
from sleepbench._io.devices.chung import is_chung, open_chung
from sleepbench._io.devices.json_stages import open_json
from sleepbench._io.devices.matlab import is_matlab, open_matlab
from sleepbench._io.devices.o2ring import is_o2ring, open_o2ring
from sleepbench._io.devices.vendors import open_table
from sleepbench._io.devices.xml_scorings import open_xml
from sleepbench._io.edf.header import is_edf
from sleepbench._io.edf.reader import open_edf
from sleepbench._io.source import Channel, Reader, ReadParams, Source
from sleepbench._io.tables.xlsx import is_zip
from sleepbench._io.text import head_text, looks_like_text, read_head
from sleepbench._io.wav import is_wav, open_wav

_DEVICES = (*trackers.FORMATS, *loggers.FORMATS, *scoring_programs.FORMATS)
# Formats that their first bytes give away, in the order in which they are tried.
_BINARY: tuple[tuple[Callable[[bytes], bool], Reader], ...] = (
    (is_edf, open_edf),
    (is_wav, open_wav),
    (is_matlab, open_matlab),
    (is_zip, open_table),
    (is_o2ring, open_o2ring),
    (is_chung, open_chung),
    (is_benistant, open_benistant),
)
_TEXT: tuple[tuple[str, Reader], ...] = (
    (r"\s*<[?!a-z]\S*[\s>](?s:.*)>", open_xml),
    (r'\s*(\{|\[\s*["\d\[{n\]-])', open_json),
    (r"(?s:.{0,400})respiratory event list", ucddb.open_event_list),
    (r"", open_table),
)


def open_file(path: Path, params: ReadParams) -> Source:
    with _reading(path):
        if not path.exists() and path.with_name(path.name + ".hea").exists():
            path = path.with_name(path.name + ".hea")  # WFDB names a record without an ending
        source = _reader_for(path)(path, params)
    channels = [replace(channel, load=_guarded(path, channel)) for channel in source.channels]
    rest = replace(source.rest, name=path.stem, files=source.rest.files or (path,))
    return replace(source, channels=channels, rest=rest)


def _reader_for(path: Path) -> Reader:
    if path.is_dir() and empatica.session_files(path):
        return empatica.open_session
    if path.exists() and not path.is_file():
        raise InputError("it is not a file")
    head = read_head(path)
    if not head:
        raise InputError("it is empty")
    # WFDB's files carry no mark, so their names must speak for them.
    if path.suffix == ".hea" or (
        path.suffix in (".dat", ".mat") and path.with_suffix(".hea").is_file()
    ):
        return wfdb_files.open_record
    devices = (device.reader for device in _DEVICES if device.matches(path, head))
    if reader := next(devices, None) or _marked_reader(head):
        return reader
    if looks_like_text(head):
        opening = head_text(head)[:4000]
        return next(
            reader for pattern, reader in _TEXT if re.match(pattern, opening, re.IGNORECASE)
        )
    if path.suffix in wfdb_files.ANNOTATION_ENDINGS:
        return wfdb_files.open_annotations
    raise InputError("it is in no format that sleepbench reads")


def is_marked_recording(path: Path, head: bytes) -> bool:
    """Whether its content shows a device's own file, as against a scoring or a spreadsheet."""
    if any(device.matches(path, head) for device in (*trackers.FORMATS, *loggers.FORMATS)):
        return True
    return _marked_reader(head) is not None and not is_zip(head)


def _marked_reader(head: bytes) -> Reader | None:
    return next((reader for matches, reader in _BINARY if matches(head)), None)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """The libraries behind the readers raise all kinds of errors on a damaged file."""
    with naming(path):
        try:
            with np.errstate(all="ignore"):
                yield
        except (InputError, OSError, Warning):
            raise
        except MemoryError:
            raise InputError("it needs more memory than there is, or its header is wrong") from None
        except Exception as error:
            raise InputError(f"it is damaged ({type(error).__name__}: {error})") from error


def _guarded(path: Path, channel: Channel) -> Callable[[], Floats]:
    def load() -> Floats:
        with _reading(path):
            return channel.load()

    return load


def files_behind(path: Path, params: ReadParams) -> tuple[Path, ...]:
    """The files that reading `path` would read. A WFDB record or a session has several."""
    with _reading(path), collect_warnings():
        is_one = path.is_file() and _reader_for(path) is not wfdb_files.open_record
        return (path,) if is_one else open_file(path, params).rest.files
