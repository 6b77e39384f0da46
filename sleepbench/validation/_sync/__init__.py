"""Put two recordings of one night on one clock."""

from sleepbench.validation._sync.aligning import align
from sleepbench.validation._sync.clock import Alignment, AlignmentError
from sleepbench.validation._sync.params import SyncParams
from sleepbench.validation._sync.sampling import response_lag_s, to_reference_clock

__all__ = [
    "Alignment",
    "AlignmentError",
    "SyncParams",
    "align",
    "response_lag_s",
    "to_reference_clock",
]
