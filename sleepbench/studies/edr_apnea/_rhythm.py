"""How well an irregular rhythm is found, and how many ordinary minutes that costs."""

from functools import partial

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.outcome import Outcome, no_data, noting_warnings
from sleepbench._datasets.dataset import (
    Dataset,
    Folder,
    Record,
    how_to_get,
    open_dataset,
    origin_of_all,
)
from sleepbench._datasets.each import map_usable_sets
from sleepbench._io.wfdb_files import read_rhythms
from sleepbench.methods._ecg.beats import find_beats
from sleepbench.methods._ecg.rhythm import check_rhythm
from sleepbench.validation._binary import outcomes, pooled_score
from sleepbench.validation._bootstrap import subject_bootstrap

_LABELLED = ("afdb", "ltafdb")
_ORDINARY = ("slpdb", "ucddb", "hugcdn2014-rr", "nsrdb")
# Fibrillation, flutter, atrial and ventricular bigeminy, trigeminy, and pacing.
_IRREGULAR_CODES = ("AFIB", "AFL", "AB", "B", "T", "P")
# The rule's limits were chosen on the other records of the two sets.
_HELD_OUT = {
    "afdb": ("04048", "04936", "06426", "07859", "08219", "08455"),
    "ltafdb": ("08", "113", "15", "206", "33", "49", "69"),
}


@noting_warnings
def rhythm_accuracy(data_dir: Folder, settings: Settings) -> Outcome:
    """Score `check_rhythm` on Holter records, and count what it flags in the sleep data sets.

    A minute is truly irregular if most of it is labelled as fibrillation, flutter, bigeminy or
    trigeminy. No record is paced, so that part of the rule is tested on simulation only.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with `records`, `rhythm_sensitivity` and `rhythm_specificity`; the same for each
        set and for the records that set no limit, as in `rhythm_afdb_sensitivity` and
        `rhythm_held_out_sensitivity`; and shares such as `rhythm_slpdb_flagged`. Without afdb or
        ltafdb it has none.
    """
    labelled = [records for name in _LABELLED if (records := open_dataset(name, data_dir))]
    if not labelled:
        return no_data(
            "No recording with labelled rhythms is present, and no simulation stands in for one.",
            *(how_to_get(name, data_dir) for name in _LABELLED),
        )
    ordinary = [open_dataset("apnea-ecg", data_dir).group("learning")]
    ordinary += [open_dataset(name, data_dir) for name in _ORDINARY]
    ordinary = [s.with_signals() if s.name == "ucddb" else s for s in ordinary]
    scored = map_usable_sets(partial(_count_labelled, settings), labelled, "Labelled rhythms")
    counted = []
    if any(ordinary):
        counted = map_usable_sets(partial(_count, settings), ordinary, "Ordinary rhythms")
    table = pd.concat([_table(*pair) for pair in scored + counted], ignore_index=True)
    outcome = Outcome(origin_of_all(records for records, _ in scored + counted), {"records": table})
    _add_scores(outcome, table[table["data_set"].isin(_LABELLED)])
    for records, _ in counted:
        _add_flagged(outcome, records, table[table["data_set"] == records.name])
    return outcome


def _beats_s(settings: Settings, record: Record) -> Floats:
    beats_s = record.read(only=()).beats_s
    if beats_s is not None:
        return beats_s
    return find_beats(record.read(only=["ecg"])["ecg"], settings.beats).times_s


def _count(settings: Settings, record: Record) -> dict[str, float]:
    flagged = check_rhythm(_beats_s(settings, record)).irregular
    return {"minutes": flagged.size, "flagged": flagged.sum()}


def _count_labelled(settings: Settings, record: Record) -> dict[str, float]:
    """Minutes before the first label are left out."""
    beats_s, onsets_s, codes = read_rhythms(record.paths[-1], record.params)
    flagged = check_rhythm(beats_s if beats_s.size else _beats_s(settings, record)).irregular
    if not codes:
        raise InputError(f"{record.paths[-1].name} labels no rhythm")
    current = np.searchsorted(onsets_s, np.arange(60 * flagged.size) + 0.5).reshape(-1, 60) - 1
    truth = np.isin(codes, _IRREGULAR_CODES)[current].mean(axis=1) > 0.5
    known = current[:, 0] >= 0
    counts = outcomes(truth[known], flagged[known]).sum()
    return {"minutes": known.sum(), "flagged": flagged[known].sum(), **counts}


def _table(records: Dataset, counts: list[dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"data_set": records.name, "record": record.name, "subject": record.subject, **own}
        for record, own in zip(records.records, counts, strict=True)
    )


def _add_scores(outcome: Outcome, table: pd.DataFrame) -> None:
    held_out = [row.record in _HELD_OUT[row.data_set] for row in table.itertuples()]
    parts = [("rhythm", "all Holter records", table)]
    parts += [(f"rhythm_{name}", name, own) for name, own in table.groupby("data_set")]
    if any(held_out):
        parts.append(("rhythm_held_out", "records not used in tuning", table[held_out]))
    for key, label, own in parts:
        for score in ("sensitivity", "specificity"):
            estimate = pooled_score(own, own["data_set"] + "/" + own["subject"], score)
            outcome.add_share(f"{key}_{score}", (f"Irregular rhythm: {score}", label), estimate)


def _add_flagged(outcome: Outcome, records: Dataset, table: pd.DataFrame) -> None:
    flagged, minutes = table["flagged"].to_numpy(), table["minutes"].to_numpy()
    share = subject_bootstrap(table["subject"], lambda w: w @ flagged / (w @ minutes))
    key = f"rhythm_{records.name.replace('-', '_')}_flagged"
    outcome.add_share(key, f"Minutes called irregular, {records.title}", share, digits=2)
