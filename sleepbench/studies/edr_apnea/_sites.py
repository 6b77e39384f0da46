"""The heart model at hospitals that it never saw: per minute, and as a screen per night."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from sleepbench._analysis.labelled import apnea_nights
from sleepbench._analysis.scores import (
    add_band_right,
    add_screening,
    answers_left_out,
    night_scores,
)
from sleepbench._analysis.settings import Settings
from sleepbench._analysis.sites import (
    SITES,
    Site,
    advice_for_sites,
    minutes_left_out,
    origin_of_sites,
    read_sites,
)
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome, no_data, noting_warnings
from sleepbench._datasets.dataset import Folder, how_to_get, open_dataset
from sleepbench.methods._ecg.apnea_minutes import AhiScale
from sleepbench.methods._learning import shipped
from sleepbench.methods._screening import NARROWEST
from sleepbench.studies._labels import name_method
from sleepbench.studies.edr_apnea._classifier import score_minutes, score_model

_KEYS = {"hugcdn2014-rr": "hugcdn", "apnea-ecg": "learning"}
_TOO_FEW = "Leaving a hospital out needs real nights from at least two hospitals."


@noting_warnings
def across_hospitals(data_dir: Folder, settings: Settings) -> Outcome:
    """Train the heart model without each hospital in turn, and score it on that hospital.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with one outcome per site in `hospitals`, each night's answer in `nights`, and
        figures such as `screening_answered` and `screening_wrong`.
    """
    sites, advice = read_sites(data_dir, settings.beats), advice_for_sites(data_dir)
    if not sites:
        return replace(no_data(_TOO_FEW, *advice), parts={"hospitals": []})
    origin, minutes = replace(origin_of_sites(sites), advice=advice), minutes_left_out(sites)
    hospitals = [_score_site(name, sites, minutes[name], origin) for name in sites]
    tables = [night_scores(site.records, minutes[name]) for name, site in sites.items()]
    nights = pd.concat([table for table in tables if len(table)], ignore_index=True)
    nights = answers_left_out(nights, NARROWEST["apnea_ecg"], "site")
    outcome = Outcome(origin, {"hospitals": hospitals, "nights": nights})
    add_screening(outcome, "screening", nights)
    records = pd.concat([hospital["records"] for hospital in hospitals])
    add_band_right(outcome, "Estimated AHI in the right severity band", records, "ahi_estimated")
    name_method(outcome, "Heart model at new hospitals")
    return outcome


@noting_warnings
def other_hospital(name: str, data_dir: Folder, settings: Settings) -> Outcome:
    """Score the heart model on a hospital that it never saw.

    For a hospital in the shipped model's training set, a model is trained anew without it.

    Args:
        name: "ucddb", "slpdb", "hugcdn2014-rr", or the path of a manifest.
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with `minutes`, `records`, `roc`, and figures such as `ucddb_auc`. Without data
        it has none.
    """
    records = open_dataset(name, data_dir)
    site = "hugcdn2014-rr" if records.name == "hugcdn2014-oxi" else records.name
    if site in SITES:
        sites = read_sites(data_dir, settings.beats)
        if site not in sites:
            return no_data(_TOO_FEW, *advice_for_sites(data_dir))
        return _score_site(
            site, sites, minutes_left_out(sites, [site])[site], origin_of_sites(sites)
        )
    if not records:
        return no_data(f"{records.title} is absent.", how_to_get(name, data_dir))
    records, nights = apnea_nights(records, settings.beats)
    label = f"another hospital ({records.name})"
    return score_model("apnea_ecg", records.name, label, nights, records, records.origin())


def _score_site(
    name: str, sites: Mapping[str, Site], minutes: pd.DataFrame, origin: Origin
) -> Outcome:
    # The factor is fitted on the scorers' own minutes and AHIs, and owes nothing to a model.
    scale, label = AhiScale(shipped("apnea_ecg").card["ahi_factor"]), f"{SITES[name]} left out"
    return score_minutes(_KEYS.get(name, name), label, minutes, sites[name].records, origin, scale)
