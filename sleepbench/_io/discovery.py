"""Which files in a folder are recordings."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from sleepbench._core.errors import FileError
from sleepbench._io.devices.empatica import session_files
from sleepbench._io.formats import is_marked_recording
from sleepbench._io.text import read_head

_ENDINGS = (
    ".edf",
    ".bdf",
    ".rec",
    ".hea",
    ".csv",
    ".tsv",
    ".txt",
    ".wav",
    ".xlsx",
    ".log",
    ".hrm",
    ".vld",
)
_PAPERWORK = re.compile(r"(readme|licen[cs]e|sha\d+sums|records|annotators)\b.*", re.IGNORECASE)


def find_recordings(paths: Sequence[Path], skip: Sequence[Path] = ()) -> list[Path]:
    """Each file once, in order. A folder gives the recordings in it and below it, less `skip`."""
    skipped = {path.resolve() for path in skip}
    found: dict[Path, Path] = {}
    for path in paths:
        files = list(_walk(path, skipped)) if path.is_dir() else [path]
        if not files:
            raise FileError(f"{path}: this folder holds no recording")
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _walk(folder: Path, skipped: set[Path]) -> Iterator[Path]:
    # An Empatica session is one recording, with a file for each sensor and two of notes.
    if session := session_files(folder):
        yield folder
        notes = [folder / "info.txt", folder / "tags.csv"]
        skipped = skipped | {path.resolve() for path in session + notes}
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")) or path.resolve() in skipped:
            continue
        if path.is_dir():
            if not path.is_symlink() and not (path / "summary.json").exists():
                yield from _walk(path, skipped)
        elif path.is_file() and not _PAPERWORK.fullmatch(path.name) and _is_recording(path):
            yield path


def _is_recording(path: Path) -> bool:
    """By its ending, so that a damaged file is reported and not passed over; else by content."""
    if path.suffix.lower() in _ENDINGS:
        return True
    if path.with_suffix(".hea").exists():
        return False
    try:
        head = read_head(path)
    except OSError:
        return True  # reading it will say why not
    return is_marked_recording(path, head)
