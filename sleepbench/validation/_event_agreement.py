"""Which of a reference's events a device found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.errors import InputError
from sleepbench._core.given import as_events, as_params
from sleepbench._core.tabular import Tabular
from sleepbench.validation._binary import SCORE_NAMES, SCORES
from sleepbench.validation._columns import figures_table
from sleepbench.validation._matching import find_partners
from sleepbench.validation._sweep import MatchParams


@dataclass(frozen=True, eq=False)
class EventMatch(Tabular):
    """Two sets of events, paired one to one. Shares are fractions, and NaN without events.

    Attributes:
        tp: The number of pairs.
        fp: The number of events that only the device has.
        fn: The number of events that only the reference has.
        sensitivity: The share of the reference's events that have a partner.
        ppv: The share of the device's events that have a partner.
        f1: The harmonic mean of those two shares.
        reference: Its events in the order given. The column `partner` is the position of each
            one's partner in `device`, or −1.
        device: Its events, likewise.
    """

    tp: int
    fp: int
    fn: int
    sensitivity: float
    ppv: float
    f1: float
    reference: pd.DataFrame = field(repr=False)
    device: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Give the counts and shares as a table."""
        return figures_table(self, ("tp", "fp", "fn", *SCORE_NAMES))[["value"]]


def match_events(
    reference: Any, device: Any, params: MatchParams | None = None, **changes: Any
) -> EventMatch:
    """Pair a device's events with a reference's, one to one.

    Of the pairings with the most pairs, the one with the nearest onsets is taken. Types are not
    compared, so select the events first. Both must be on one clock; see `align`.

    Args:
        reference: An event table, or a result or recording that has `.events`.
        device: The events to judge, in the same form.
        params: How events pair. By default, their onsets must lie within 5 s.
        **changes: Fields of `MatchParams`, such as `by="overlap"`. A desaturation begins well
            after its apnea, so pairing those needs a wider `tolerance_s`.

    Returns:
        The counts, `.sensitivity`, `.ppv` and `.f1`, and both tables with each event's partner.

    Examples:
        >>> from sleepbench import make_events
        >>> result = match_events(make_events([10, 70], 15), make_events([12, 200], 15))
        >>> result.tp, result.fp, result.fn
        (1, 1, 1)
    """
    params = as_params(MatchParams, params, changes)
    if params.by == "epoch":
        raise InputError('events pair by="onset" or by="overlap"; "epoch" is for sleepbench.sweep')
    ours, theirs = as_events(reference, "reference"), as_events(device, "device")
    partner = find_partners(ours, theirs, params.onset_tolerance_s)
    paired = np.flatnonzero(partner >= 0)
    back = np.full(len(theirs), -1)
    back[partner[paired]] = paired
    counts = (paired.size, len(theirs) - paired.size, len(ours) - paired.size)
    sensitivity, ppv, f1 = (SCORES[name](*counts, np.nan) for name in SCORE_NAMES)
    return EventMatch(
        *counts,
        sensitivity,
        ppv,
        f1,
        reference=ours.assign(partner=partner),
        device=theirs.assign(partner=back),
    )
