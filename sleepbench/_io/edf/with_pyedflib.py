"""Saves EDF+ through pyedflib, and mends what that gets wrong."""

import math
import warnings
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from sleepbench._core.errors import InputError
from sleepbench._io.edf.plain import Annotation


def save_with_pyedflib(
    path: Path,
    start: datetime,
    remark: str,
    headers: list[dict[str, Any]],
    records: np.ndarray,
    record_s: float,
    annotations: list[Annotation],
) -> None:
    import pyedflib

    with (
        warnings.catch_warnings(),
        pyedflib.EdfWriter(str(path), len(headers), pyedflib.FILETYPE_EDFPLUS) as writer,
    ):
        warnings.filterwarnings("ignore", "Forcing a specific record_duration|Sample frequency")
        # pyedflib scales microseconds ten times too much, so the fraction is set apart, in 100 ns.
        writer.setStartdatetime(start.replace(microsecond=0))
        pyedflib.set_starttime_subsecond(writer.handle, start.microsecond * 10)
        writer.setRecordingAdditional(remark)
        if headers:
            writer.setDatarecordDuration(record_s)
            writer.setSignalHeaders(headers)
            writer.set_number_of_annotation_signals(math.ceil(len(annotations) / len(records)) or 1)
            for record in np.asarray(records):
                if writer.blockWriteDigitalShortSamples(record) < 0:
                    raise InputError("a data record could not be written")
        for onset_s, duration_s, text in annotations:
            writer.writeAnnotation(onset_s, duration_s or -1, text)
    _mend_ranges(path, headers)


def _mend_ranges(path: Path, headers: list[dict[str, Any]]) -> None:
    """pyedflib cuts digits off, so that 18705.85 becomes 18705.84 and every value is off."""
    with path.open("r+b") as file:
        count = int(file.read(256)[252:])
        for offset, key in ((104, "physical_min"), (112, "physical_max")):
            file.seek(256 + offset * count)
            for header in headers:
                file.write(np.format_float_positional(header[key], trim="-").ljust(8).encode())
