"""The record on which a notebook shows its method, step by step."""

from collections.abc import Callable, Collection
from typing import Any

from sleepbench._core.events import of_type
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import Dataset, Record
from sleepbench._datasets.each import first_usable
from sleepbench.validation._minutes import minute_labels
from sleepbench.validation._sweep import APNEA_TYPES


@noting_warnings
def one_night(
    records: Dataset,
    name: str | None,
    roles: Collection[str],
    first_step: Callable[[Recording], object],
    types: Collection[str] = APNEA_TYPES,
) -> Outcome:
    """The record of this `name`, or else the first that `first_step` does not refuse."""

    def read(record: Record) -> dict[str, Any]:
        night = record.read(roles)
        first_step(night)
        scored = of_type(night.events, *types)
        middle_s = scored["onset_s"].iloc[len(scored) // 2] if len(scored) else night.duration_s / 2
        labels = minute_labels(night)
        return {"night": night, "scored": scored, "labels": labels, "middle_s": float(middle_s)}

    records, parts = first_usable(read, records, name)
    return Outcome(records.origin(), parts)
