"""The night's answer from SpO2, and what the heart adds to each minute."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.special import logit

from sleepbench._analysis.labelled import minute_table
from sleepbench._analysis.scores import (
    add_band_right,
    add_minute_scores,
    add_screening,
    answers_left_out,
    night_scores,
)
from sleepbench._analysis.sites import minutes_left_out, origin_of_sites
from sleepbench._core.evidence import Evidence
from sleepbench._core.outcome import Outcome, no_data, noting_warnings
from sleepbench.methods._learning import Night, cross_validate
from sleepbench.methods._oximetry.minutes import RECIPE
from sleepbench.methods._screening import NARROWEST
from sleepbench.studies._labels import name_method
from sleepbench.studies.oximetry_screening._cohort import GROUPS

_PAIRED = "hugcdn2014-rr"
# Below one half, as a missed apnea minute costs a screen more than a false one (ours).
_THRESHOLD = 0.45


def three_answers(cohort: Outcome, others: Outcome) -> Outcome:
    """Call each night likely, unlikely or inconclusive for an AHI of 15 or more.

    Neither the model nor the cut-offs saw the person whom they judge.

    Args:
        cohort: The result of `cohort`.
        others: The result of `other_laboratories`.

    Returns:
        An outcome with each night's answer in `nights`, and figures such as `screening_answered`
        and `screening_wrong`.
    """
    tables = [(cohort.origin, night_scores(cohort["records"], cohort["minutes"]))]
    tables.append((others.origin, others["scores"]))
    # Simulated nights must not dilute real ones.
    tables = [pair for pair in tables if pair[0].evidence != Evidence.SIMULATED] or tables
    nights = pd.concat([table for _, table in tables], ignore_index=True)
    nights = answers_left_out(nights, NARROWEST["apnea_spo2"], "subject")
    outcome = Outcome(tables[0][0] + tables[-1][0], {"nights": nights})
    add_screening(outcome, "screening", nights)
    name_method(outcome, "SpO2 model")
    bands = Outcome(others.origin)
    add_band_right(bands, "ODI in the AHI's severity band", others["nights"], "odi3")
    return replace(outcome, metrics=outcome.metrics | bands.metrics)


@noting_warnings
def with_the_heart(cohort: Outcome, others: Outcome) -> Outcome:
    """Combine SpO2 with the heart on HuGCDN's nights, in 5 folds by subject.

    The heart's probabilities come from a model that never saw that hospital.

    Args:
        cohort: The result of `cohort`.
        others: The result of `other_laboratories`.

    Returns:
        An outcome with figures such as `paired_accuracy` and `paired_nd_sensitivity`.
    """
    sites = others["sites"]
    if _PAIRED not in sites or cohort["records"].name != "hugcdn2014-oxi":
        return no_data(
            "HuGCDN's SpO2 and heartbeats are not both here.",
            *others["sources"].origin.advice,
            *cohort.origin.advice,
        )
    heart = minutes_left_out(sites, [_PAIRED])[_PAIRED].set_index("minute").groupby("record")["p"]
    nights = [
        _joined(night, heart.get_group(night.name))
        for night in cohort["features"]
        if night.name in heart.groups
    ]
    minutes = minute_table(nights, cross_validate(nights, RECIPE.changed(networks=3), folds=5))
    outcome = Outcome(cohort.origin + origin_of_sites(sites))
    add_minute_scores(outcome, "paired", "whole cohort", minutes, _THRESHOLD)
    groups = minutes["record"].map({r.name: r.group for r in cohort["records"].records})
    for group, own in minutes.groupby(groups):
        add_minute_scores(
            outcome, f"paired_{str(group).lower()}", GROUPS[str(group)].lower(), own, _THRESHOLD
        )
    name_method(outcome, "SpO2 with the heart")
    return outcome


def _joined(night: Night, heart: pd.Series) -> Night:
    """The SpO2 features, and the heart's log odds over a minute, a while and the night."""
    odds = logit(heart.reindex(night.features.index).clip(1e-3, 1 - 1e-3))
    odds = odds.fillna(np.nan_to_num(odds.mean())).to_numpy()
    around = {f"heart_{sd_min}": gaussian_filter1d(odds, sd_min) for sd_min in (5, 30)}
    return replace(
        night, features=night.features.assign(heart=odds, heart_night=odds.mean(), **around)
    )
