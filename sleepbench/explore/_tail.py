"""The last minutes of an EDF file, without reading the hours before them."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

from sleepbench._core.errors import InputError, collect_warnings, naming
from sleepbench._core.recording import Recording
from sleepbench._io.edf.header import is_edf, read_header
from sleepbench._io.reading import read
from sleepbench._io.text import read_head


def read_tail(path: Path, span_s: float) -> tuple[Recording, float]:
    """At least the last `span_s` of the signals, and the second of the night at which they begin.

    The header and the last records make a small file for the usual reader. Records of EDF+D
    cannot be placed by counting, so such a file is read whole.
    """
    with naming(path):
        if not is_edf(read_head(path)):
            raise InputError("it is not an EDF file, as `sleepbench record` writes")
        header = read_header(path)
        if header.has_gaps or header.record_s <= 0:
            return read(path), 0.0
        kept = min(header.n_records, math.ceil(span_s / header.record_s))
        skipped = header.n_records - kept
        with path.open("rb") as file, TemporaryDirectory() as folder:
            opening = file.read(header.header_bytes)
            file.seek(header.header_bytes + skipped * header.record_bytes)
            copy = Path(folder, path.name)
            copy.write_bytes(opening + file.read(kept * header.record_bytes))
            with collect_warnings():  # its header still counts the whole night
                return read(copy), skipped * header.record_s
