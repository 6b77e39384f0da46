"""The minute labels of Apnea-ECG's test records, which the 2000 challenge published apart."""

import re
from pathlib import Path

import numpy as np

from sleepbench._core.arrays import Ints
from sleepbench._core.errors import InputError, naming
from sleepbench._io.text import read_text


def read_answers(path: Path) -> dict[str, Ints]:
    """A record's name, then one line per hour: its number, and A or N for each minute."""
    letters: dict[str, str] = {}
    with naming(path):
        for number, line in enumerate(map(str.strip, read_text(path).split("\n")), start=1):
            name = next(reversed(letters), "")
            hour = re.fullmatch(r"(\d+)\s+([AN]+)", line)
            if re.fullmatch(r"[a-z]\d+", line):
                letters[line] = ""
            elif hour and name and 60 * int(hour[1]) == len(letters[name]):
                letters[name] += hour[2]
            elif line:
                raise InputError(f"line {number} is neither a record's name nor its next hour")
        if not letters:
            raise InputError("it holds no answers")
    return {name: (np.array(list(text)) == "A").astype(np.int64) for name, text in letters.items()}
