"""Put two recordings of one night on one clock, with no help from their start stamps."""

from sleepbench._validation.sync.aligning import SyncParams, align
from sleepbench._validation.sync.clock import Alignment, AlignmentError
from sleepbench._validation.sync.sampling import response_lag_s, to_reference_clock

__all__ = [
    "Alignment",
    "AlignmentError",
    "SyncParams",
    "align",
    "response_lag_s",
    "to_reference_clock",
]
