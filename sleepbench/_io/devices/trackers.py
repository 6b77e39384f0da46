"""The exports of watches and sleep trackers."""

from sleepbench._io.source import Format

FORMATS: tuple[Format, ...] = ()
