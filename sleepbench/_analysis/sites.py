"""The hospitals that teach the heart model, and its verdicts on each when that one is left out."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import pandas as pd

from sleepbench._analysis.labelled import apnea_nights, minute_table
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Origin
from sleepbench._datasets.dataset import Dataset, Folder, how_to_get, open_dataset, origin_of_all
from sleepbench.methods._ecg.apnea_minutes import RECIPE
from sleepbench.methods._ecg.beats import BeatParams
from sleepbench.methods._learning import Night, leave_sites_out

SITES = {
    "ucddb": "ucddb",
    "slpdb": "slpdb",
    "hugcdn2014-rr": "HuGCDN",
    "apnea-ecg": "Apnea-ECG's learning set",
}


class Site(NamedTuple):
    records: Dataset
    nights: list[Night]


def open_site(name: str, data_dir: Folder) -> Dataset:
    records = open_dataset(name, data_dir)
    if name == "apnea-ecg":
        return records.group("learning")
    return records.with_signals() if name == "ucddb" else records  # its beats come from its ECG


def read_sites(data_dir: Folder, params: BeatParams) -> dict[str, Site]:
    """Those that are here; none, if there are too few to leave one out."""
    present = {name: records for name in SITES if (records := open_site(name, data_dir))}
    sites = {}
    for name, records in present.items() if len(present) > 1 else ():
        try:
            sites[name] = Site(*apnea_nights(records, params))
        except InputError as error:
            warn(str(error))
    return sites if len(sites) > 1 else {}


def advice_for_sites(data_dir: Folder) -> tuple[str, ...]:
    absent = [name for name in SITES if not open_site(name, data_dir)]
    return tuple(how_to_get(name, data_dir, waveforms=name == "ucddb") for name in absent)


def origin_of_sites(sites: Mapping[str, Site]) -> Origin:
    """A figure for one site also rests on the others, as they trained its model."""
    return origin_of_all(site.records for site in sites.values())


def minutes_left_out(
    sites: Mapping[str, Site], only: Collection[str] | None = None
) -> dict[str, pd.DataFrame]:
    """Each site's scored minutes, with `p` from a model that saw no night of that site."""
    found = leave_sites_out({name: site.nights for name, site in sites.items()}, RECIPE, only)
    return {name: minute_table(sites[name].nights, p) for name, p in found.items()}
