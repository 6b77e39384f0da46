"""The text exports of scoring programs."""

from sleepbench._io.source import Format

FORMATS: tuple[Format, ...] = ()
