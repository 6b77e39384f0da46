"""The origin of results from the user's own files."""

import operator
from dataclasses import replace
from functools import reduce

from sleepbench._core.evidence import Origin
from sleepbench._core.recording import Recording, file_name_of
from sleepbench._io.output import checksums


def origin_of(*recordings: Recording) -> Origin:
    """Of the user's own files."""
    files = [file for recording in recordings for file in recording.files]
    origins = [Origin(r.evidence, file_name_of(r), (r.name,)) for r in recordings]
    return replace(reduce(operator.add, origins), checksums=checksums(files))
