"""The best data at hand for each part of the experiment."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sleepbench._core.errors import InputError
from sleepbench._core.events import of_type
from sleepbench._core.evidence import Evidence
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import Dataset, Folder, Record, eight_nights, open_dataset
from sleepbench._datasets.implant import implant_drops
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench._validation.sweep import APNEA_TYPES

_SIMULATED_AHIS = (35, 1, 20, 3, 50, 2, 15, 0)


class Data(NamedTuple):
    drops: list[Dataset]  # PPG with known drops
    airflow: Dataset  # airflow with scored apneas
    overnight: Dataset  # PPG, airflow and SpO2 together


def choose_data(data_dir: Folder, manifest: Folder = None) -> Data:
    """The user's `manifest` for every part that it can serve, and public data for the others."""
    simulated = simulated_dataset(_SIMULATED_AHIS, hours=1.5, first_seed=200)
    bidmc = open_dataset("bidmc", data_dir)
    public = Data(
        [implanted(bidmc), simulated] if bidmc else [simulated],
        eight_nights(data_dir) or simulated,
        simulated,
    )
    return public if manifest is None else _with_own(open_dataset(manifest), public)


def _with_own(own: Dataset, public: Data) -> Data:
    roles, types = {}, set()
    for record in own.records:
        night = record.read(["ppg", "flow", "pressure", "spo2"])
        roles[record.name] = {"flow" if s.role == "pressure" else s.role for s in night.signals}
        types |= set(of_type(night.events, "dap", *APNEA_TYPES)["type"])

    def having(*needed: str) -> Dataset:
        return own.with_signals(lambda record: roles[record.name].issuperset(needed))

    drops = having("ppg") if "dap" in types else None
    airflow = having("flow") if types - {"dap"} else None
    overnight = having("ppg", "flow", "spo2")
    if not (drops or airflow or overnight):
        raise InputError(
            f"{own.name} has neither PPG with events of type dap, nor airflow with scored apneas"
        )
    return Data(
        [drops] if drops else public.drops, airflow or public.airflow, overnight or public.overnight
    )


def implanted(records: Dataset) -> Dataset:
    """The same records, with drops and movement put into their PPG."""
    changed = [
        replace(r, _make=partial(_implant, r, seed)) for seed, r in enumerate(records.records)
    ]
    return replace(records, records=tuple(changed), evidence=Evidence.IMPLANTED)


def _implant(record: Record, seed: int, only: Collection[str] | None) -> Recording:
    ppg, events = implant_drops(record.read(["ppg"])["ppg"], seed)
    return Recording(signals=(ppg,), events=events)
