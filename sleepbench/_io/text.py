"""Text in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from sleepbench._core.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 1 << 16
# Western words have few accents in a row, and no signs among their letters.
_GARBLED = re.compile(r"[^\0-\x7f\xa0]{4,}|[^\W\d_]{2}[¡-¬¯±³¶¸-¾\ufffd][a-z]|\ufffd\S?\ufffd")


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


def garbled_advice(head: bytes, stated: str = "") -> str:
    """What to tell the user if the text seems to be in another code page; else nothing."""
    encoding = encoding_of(head, stated)
    if stated or head.isascii() or encoding not in ("cp1252", "utf-8"):
        return ""
    text = codecs.getincrementaldecoder(encoding)("replace").decode(head)
    if encoding == "utf-8" and text.count("\ufffd") < 2:
        return ""
    found = _GARBLED.search(text)
    if found is None:
        return ""
    return (
        f"text such as {found[0][:20]!r} looks garbled in {encoding}; "
        "name its encoding, as in -p read.encoding=gbk (or shift_jis, cp1251, cp1250)"
    )


def warn_if_garbled(path: Path, head: bytes, stated: str = "") -> None:
    if advice := garbled_advice(head, stated):
        warn(f"{path.name}: {advice}")


def looks_like_text(head: bytes) -> bool:
    """Bytes of an unknown code page are text too; control characters are not."""
    encoding = encoding_of(head)
    text = head.decode("latin-1" if encoding in ("cp1252", "utf-8") else encoding, "replace")
    text = text[:4096].rstrip("\0\x1a")
    odd = sum(char == "\ufffd" or (char < " " and char not in "\t\n\r\f") for char in text)
    return bool(text.strip()) and odd <= 0.01 * len(text)


def read_text(path: Path, stated: str = "") -> str:
    """The whole file, with every kind of line ending as a newline."""
    content = path.read_bytes()
    warn_if_garbled(path, content[:_HEAD_BYTES], stated)
    text = head_text(content, stated)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def read_lines(path: Path, stated: str = "") -> list[str]:
    """The lines that are not blank, without spaces at their ends."""
    return list(filter(None, map(str.strip, read_text(path, stated).split("\n"))))
