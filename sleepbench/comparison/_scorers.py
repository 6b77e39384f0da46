"""A device beside several human scorers."""

from functools import partial

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Floats, Ints
from sleepbench._core.errors import InputError
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.recording import hypnogram_of
from sleepbench._datasets.dataset import Dataset, Record, read_each
from sleepbench._datasets.each import map_usable
from sleepbench.validation._bootstrap import bootstrap_summary
from sleepbench.validation._stages import codes, consensus, kappa, stage_matrix, weighted_f1


@noting_warnings
def compare_scorers(records: Dataset, settings: Settings, name: str = "") -> Outcome:
    """Compare each scorer with the consensus of the others, and the device with the same ones.

    Args:
        records: Nights with three scorers or more. Every file in a record's `annotations` is one
            scorer's; `device` is optional.
        settings: Its `stages.classes` is the most classes to compare.
        name: Added to each figure's label. Its letters and digits begin each key, in place of
            "scorers".

    Returns:
        The mean F1 and kappa of the scorers and of the device, and each night's in `["table"]`.
    """
    records, tables = map_usable(partial(_against_others, settings), records, "Scorers")
    table = pd.concat(tables)
    key, suffix = "".join(filter(str.isalnum, name)) or "scorers", f", {name}" if name else ""
    outcome = Outcome(records.origin(), {"table": table})
    for side, own in table.groupby("side", sort=False):
        for score, label, factor in (("f1", "F1", 100), ("kappa", "Kappa", 1)):
            estimate = bootstrap_summary(own[score], own["subject"]).times(factor)
            digits = 1 if score == "f1" else 3
            outcome.add(
                f"{key}_{side}_{score}", f"{label} of the {side}{suffix}", estimate, digits=digits
            )
    return outcome


def _against_others(settings: Settings, record: Record) -> pd.DataFrame:
    humans = [hypnogram_of(scoring) for scoring in read_each(record)]
    if len(humans) < 3:
        raise InputError(f"a consensus of the others needs 3 scorers or more, not {len(humans)}")
    devices = [hypnogram_of(record.device.read(()))] if record.device else []
    classes = min(settings.stages.classes, *(side.classes for side in humans + devices))
    grid = (humans[0].start_s, humans[0].end_s, humans[0].epoch_s)
    votes = np.array([codes(side.on_grid(*grid), classes) for side in humans + devices])
    votes = votes[:, (votes[: len(humans)] >= 0).all(axis=0)]
    rows = []
    for left_out in range(len(humans)):
        truth = consensus(votes[: len(humans)], classes, without=left_out)
        rows.append(("scorers", *_scores(truth, votes[left_out], classes)))
        rows += [("device", *_scores(truth, votes[-1], classes)) for _ in devices]
    return pd.DataFrame(rows, columns=["side", "f1", "kappa"]).assign(
        record=record.name, subject=record.subject
    )


def _scores(truth: tuple[Ints, Floats], stages: Ints, classes: int) -> tuple[float, float]:
    """Epochs are weighted by the share of votes behind the consensus."""
    matrix = stage_matrix(truth[0], stages, classes, weights=truth[1])
    return weighted_f1(matrix), kappa(matrix)
