"""Indices across nights: SpO2 alone, and Benistant's own table."""

from functools import partial

import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.outcome import Outcome, no_data, noting_warnings, set_published
from sleepbench._datasets.dataset import Folder, Record, how_to_get, open_dataset
from sleepbench._datasets.each import map_usable
from sleepbench._io.tables.table import read_table
from sleepbench.comparison._cohort import index_agreement
from sleepbench.comparison._labels import say_whose
from sleepbench.studies.oximetry_screening._indices import odi
from sleepbench.studies.portable_vs_psg._clocks import breathing_nights


@noting_warnings
def spo2_against_ahi(data_dir: Folder, settings: Settings) -> Outcome:
    """Compare desaturations per hour of monitoring with the AHI.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with `nights`, `indices` and `severity`.
    """
    records, rows = map_usable(partial(_odi, settings), breathing_nights(data_dir), "ODI")
    nights = pd.DataFrame(rows, columns=["subject", "ahi_reference", "ahi_device"])
    name = "ODI against AHI"
    outcome = index_agreement("spo2", nights, records.origin(), settings, name, "Oximeter")
    say_whose(name, outcome)
    return outcome


def _odi(settings: Settings, record: Record) -> tuple[str, float, float]:
    return record.subject, record.ahi, odi(record.read(["spo2"])["spo2"], settings.desaturation)


@noting_warnings
def benistant_table(data_dir: Folder, settings: Settings) -> Outcome:
    """Recompute the agreement of Benistant's nine patients from the thesis's table.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with `indices`, `severity` and `benistant_matched`.
    """
    records = open_dataset("benistant", data_dir)
    if not records:
        return no_data("Benistant's table is absent.", how_to_get("benistant", data_dir))
    table = read_table(records.records[0].paths[0], settings.read)
    nights = pd.DataFrame({"subject": table.texts("patient")})
    for index in ("ahi", "odi"):
        nights[f"{index}_reference"] = table.numbers(f"{index}_psg")
        nights[f"{index}_device"] = table.numbers(f"{index}_device")
    outcome = index_agreement(
        "benistant", nights, records.origin(), settings, "AHI", "Portable recorder"
    )
    set_published(outcome, "benistant_severity", "7 of 9")
    matched = table.numbers("matched_corrected").sum() / table.numbers("total_corrected").sum()
    label = "Events that agreed after the PSG's scoring was corrected"
    outcome.add_share("benistant_matched", label, matched, "87.1% (249 of 286)")
    say_whose("Benistant's recorder", outcome, *outcome["indices"].values())
    return outcome
