"""Our accuracy beside the peers' on the real recordings under SLEEPBENCH_DATA."""

import logging
import os
import sys
import warnings

import _peers
import pandas as pd

from sleepbench import make_events, open_dataset
from sleepbench.methods._breathing.scorer import score_breathing
from sleepbench.methods._ecg.beats import find_beats
from sleepbench.methods._ecg.edr import derive_edr
from sleepbench.methods._indices import rate
from sleepbench.validation._edr_score import edr_score
from sleepbench.validation._sweep import APNEA_TYPES, PER_MINUTE, count_outcomes

NEUROKIT_METHODS = ("vangent2019", "soni2019", "charlton2016", "sarkar2015")
UPSAMPLED_FS = 25


def edr_scores(record):
    night = record.read(only=["ecg", "resp"])
    edrs = {"sleepbench": derive_edr(find_beats(night["ecg"]))}
    edrs |= {f"NeuroKit2, {m}": _peers.neurokit_edr(night["ecg"], m) for m in NEUROKIT_METHODS}
    return {name: edr_score(edr, night["resp"]) for name, edr in edrs.items()}


def scorings(night):
    """Each scorer's name, events and AHI."""
    ours = score_breathing(night)
    yield "sleepbench", ours.events, rate(ours.events, ours.usable).per_hour
    for fs in night["flow"].fs, UPSAMPLED_FS:
        name = f"psgscoring, {fs:g} Hz"
        try:
            found = _peers.psgscoring_pipeline(_peers.as_raw(night, fs))
        except ValueError as error:
            print(f"{name}, refuses {night.name}: {error}")
            continue
        spans = pd.DataFrame(found["events"], columns=["onset_s", "duration_s"])
        events = make_events(spans["onset_s"], spans["duration_s"], "apnea", "psgscoring")
        yield name, events, found["summary"]["ahi_total"]


def scoring_rows(record):
    night = record.read()
    for scorer, events, ahi in scorings(night):
        counts = count_outcomes(night, events, APNEA_TYPES, PER_MINUTE)
        yield {"scorer": scorer, "record": record.name, "ahi": ahi, "truth": record.ahi, **counts}


def compare_edr(records):
    scores = pd.DataFrame(map(edr_scores, records))
    print(f"EDR score on {len(scores)} bidmc records")
    print(scores.agg(["median", "mean"]).T.round(3), end="\n\n")


def compare_scorers(records):
    nights = pd.DataFrame(row for record in records for row in scoring_rows(record))
    print(nights.pivot(index=["record", "truth"], columns="scorer", values="ahi").round(1))
    nights = nights.assign(error=(nights["ahi"] - nights["truth"]).abs(), nights=1)
    total = nights.groupby("scorer").sum(numeric_only=True)
    table = {
        "nights": total["nights"],
        "per-minute accuracy": (total.tp + total.tn) / (total.tp + total.tn + total.fp + total.fn),
        "sensitivity": total.tp / (total.tp + total.fn),
        "specificity": total.tn / (total.tn + total.fp),
        "mean |AHI error|": total["error"] / total["nights"],
    }
    print(pd.DataFrame(table).round(3).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    data = os.environ.get("SLEEPBENCH_DATA") or sys.exit("set SLEEPBENCH_DATA to the data folder")
    compare_edr(open_dataset("bidmc", data).records)
    compare_scorers(open_dataset("apnea-ecg", data).group("respiration").records)
