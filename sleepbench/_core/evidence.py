"""What kind of data a figure rests on."""

from enum import StrEnum


class Evidence(StrEnum):
    REAL = "real"
    IMPLANTED = "real signal, implanted events"
    SIMULATED = "simulated"
    PUBLISHED = "published"
