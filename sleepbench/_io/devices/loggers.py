"""The files of sensor loggers: wristbands, chest straps and boards."""

from sleepbench._io.source import Format

FORMATS: tuple[Format, ...] = ()
