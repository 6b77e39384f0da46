"""Pairs events one to one."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from sleepbench._core.arrays import Floats, Ints


def find_partners(
    reference: pd.DataFrame, detected: pd.DataFrame, tolerance_s: float | None = None
) -> Ints:
    """For each reference event, the position of its detection, or −1.

    Two events can pair if their onsets lie within `tolerance_s` or, with None, if they overlap.
    Of the pairings with the most pairs, the one with the nearest onsets is taken.
    """
    onsets_s, found_s = reference["onset_s"].to_numpy(), detected["onset_s"].to_numpy()
    if not (onsets_s.size and found_s.size):
        return np.full(onsets_s.size, -1)
    if tolerance_s is None:
        lengths_s = detected["duration_s"].to_numpy()
        ends_s = onsets_s + reference["duration_s"].to_numpy()
        rows, columns = _within(onsets_s - lengths_s.max(), ends_s, found_s)
        overlap = (found_s[columns] < ends_s[rows]) & (
            (found_s + lengths_s)[columns] > onsets_s[rows]
        )
        overlap |= found_s[columns] == onsets_s[rows]
        rows, columns = rows[overlap], columns[overlap]
    else:
        reach_s = tolerance_s + 1e-9
        rows, columns = _within(onsets_s - reach_s, onsets_s + reach_s, found_s)
    distances_s = np.abs(onsets_s[rows] - found_s[columns])
    return _assign(rows, columns, distances_s, onsets_s.size, found_s.size)


def _within(lows: Floats, highs: Floats, values: Floats) -> tuple[Ints, Ints]:
    """Every pair of a range and a value inside it."""
    order = np.argsort(values, kind="stable")
    first = np.searchsorted(values[order], lows, "left")
    counts = np.searchsorted(values[order], highs, "right") - first
    rows = np.repeat(np.arange(lows.size), counts)
    return rows, order[first[rows] + np.arange(rows.size) - (np.cumsum(counts) - counts)[rows]]


def _assign(rows: Ints, columns: Ints, distances: Floats, n_rows: int, n_columns: int) -> Ints:
    # Each row may stay alone in a column of its own, at a cost above that of all pairs together.
    # The costs are whole milliseconds, as the solver can stall on rounding errors.
    costs = np.rint(1000 * distances) + 1
    alone = np.arange(n_rows)
    places = (np.append(rows, alone), np.append(columns, n_columns + alone))
    graph = csr_array(
        (np.append(costs, np.full(n_rows, costs.sum() + 1)), np.array(places, dtype=np.int32)),
        shape=(n_rows, n_columns + n_rows),
    )
    partner = min_weight_full_bipartite_matching(graph)[1]
    return np.where(partner < n_columns, partner, -1)


def match_counts(
    reference: pd.DataFrame, detected: pd.DataFrame, tolerance_s: float | None = None
) -> dict[str, float]:
    """Events have no true negatives, so that count is NaN."""
    pairs = int(np.count_nonzero(find_partners(reference, detected, tolerance_s) >= 0))
    return {"tp": pairs, "fp": len(detected) - pairs, "fn": len(reference) - pairs, "tn": np.nan}
