"""Text in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from sleepbench._core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 1 << 16


def encoding_of(head: bytes, stated: str = "") -> str:
    """The encoding that a file's first bytes show: a mark, UTF-16's zeros, UTF-8, or cp1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if stated:
        try:
            "".encode(stated)
        except LookupError:
            raise InputError(f"unknown encoding {stated!r}") from None
        return stated
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    # One stray byte does not outweigh many sound letters, which cp1252 would hardly ever mimic.
    broken = text.count("\ufffd")
    return "cp1252" if 2 * broken > len(text) - len(text.encode("ascii", "ignore")) else "utf-8"


def read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def ends_mid_line(path: Path) -> bool:
    """Whether the last line has no line ending, and is shorter than each of the 20 before it."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _HEAD_BYTES))
        *before, last = re.split(rb"[\r\n]+", file.read().replace(b"\0", b""))[-21:]
    return len(before) == 20 and 0 < len(last.strip(b" \x1a")) < min(map(len, before))


def head_text(head: bytes, stated: str = "") -> str:
    return head.decode(encoding_of(head, stated), errors="replace")


def looks_like_text(head: bytes) -> bool:
    text = head_text(head)[:4096].rstrip("\0\x1a")
    odd = sum(char == "\ufffd" or (char < " " and char not in "\t\n\r\f") for char in text)
    return bool(text.strip()) and odd <= 0.01 * len(text)


def read_text(path: Path, stated: str = "") -> str:
    """The whole file, with every kind of line ending as a newline."""
    text = head_text(path.read_bytes(), stated)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
