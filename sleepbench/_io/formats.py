"""Chooses the reader for a file, by its content where the format allows."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, naming
from sleepbench._io import table_scoring, table_signals, ucddb, wfdb_files
from sleepbench._io.edf import open_edf
from sleepbench._io.edf_header import is_edf
from sleepbench._io.json_stages import open_json
from sleepbench._io.matlab import is_matlab, open_matlab
from sleepbench._io.roles import ROLES
from sleepbench._io.source import Channel, ReadParams, Source
from sleepbench._io.table import read_table
from sleepbench._io.text import head_text, looks_like_text, read_head
from sleepbench._io.wav import is_wav, open_wav

Reader = Callable[[Path, ReadParams], Source]

_HEADINGS = {
    *ROLES,
    *table_signals.TIME_NAMES,
    *table_signals.BEAT_NAMES,
    *table_signals.RR_NAMES,
    *table_scoring.ONSET_NAMES,
    *table_scoring.DURATION_NAMES,
    *table_scoring.EVENT_NAMES,
    *table_scoring.STAGE_NAMES,
} - {"t"}


def open_file(path: Path, params: ReadParams) -> Source:
    with _reading(path):
        if not path.exists() and path.with_name(path.name + ".hea").exists():
            path = path.with_name(path.name + ".hea")  # WFDB names a record without an ending
        source = _reader_for(path)(path, params)
    channels = [replace(channel, load=_guarded(path, channel)) for channel in source.channels]
    rest = replace(source.rest, name=path.stem, files=source.rest.files or (path,))
    return replace(source, channels=channels, rest=rest)


def _reader_for(path: Path) -> Reader:
    head = read_head(path)
    if not head:
        raise InputError("it is empty")
    if is_edf(head):
        return open_edf
    if is_wav(head):
        return open_wav
    if path.suffix == ".hea" or (path.suffix in (".dat", ".mat") and _has_header(path)):
        return wfdb_files.open_record
    if is_matlab(head):
        return open_matlab
    if looks_like_text(head):
        if re.match(r'\s*(\{|\[\s*["\d\[{n\]-])', head_text(head)):
            return open_json
        is_event_list = ucddb.TITLE in head_text(head)[:400].casefold()
        return ucddb.open_event_list if is_event_list else _open_table
    if path.suffix in wfdb_files.ANNOTATION_ENDINGS:
        return wfdb_files.open_annotations
    raise InputError("it is in no format that sleepbench reads")


def _has_header(path: Path) -> bool:
    return path.with_suffix(".hea").is_file()


def _open_table(path: Path, params: ReadParams) -> Source:
    table = read_table(path, params, _HEADINGS)
    if table_scoring.is_scoring(table, params):
        return table_scoring.scoring_from_table(table, params)
    return table_signals.signals_from_table(table, params)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """The libraries behind the readers raise all kinds of errors on a damaged file."""
    with naming(path):
        try:
            yield
        except (InputError, OSError, Warning):
            raise
        except Exception as error:
            raise InputError(f"it is damaged ({type(error).__name__}: {error})") from error


def _guarded(path: Path, channel: Channel) -> Callable[[], Floats]:
    def load() -> Floats:
        with _reading(path):
            return channel.load()

    return load
