"""The best data at hand for each part of the experiment."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sleepbench._core.errors import InputError, collect_warnings
from sleepbench._core.events import RESPIRATORY_EVENTS
from sleepbench._core.evidence import Evidence
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import (
    Dataset,
    Folder,
    Record,
    eight_nights,
    how_to_get,
    open_dataset,
)
from sleepbench._datasets.each import map_usable
from sleepbench._datasets.implant import implant_drops
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.validation._sweep import APNEA_TYPES

_OWN_PPG = (
    "No public set has overnight PPG with apneas. "
    "Give nights of your own with: sleepbench report dap_roc -p manifest=FILE.toml"
)
_SIMULATED_AHIS = (35, 1, 20, 3, 50, 2, 15, 0)


class Data(NamedTuple):
    """The data sets behind each part of the experiment."""

    drops: list[Dataset]  # PPG with known drops
    airflow: Dataset  # airflow with scored apneas
    overnight: Dataset  # PPG, airflow and SpO2 together


def choose_data(data_dir: Folder, manifest: Folder = None) -> Data:
    """Choose the best data at hand for each part of the experiment.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        manifest: The path of your own manifest, or a data set's name, in place of the default.

    Returns:
        Data sets for `drops`, `airflow` and `overnight`.
    """
    simulated = simulated_dataset(_SIMULATED_AHIS, hours=1.5, first_seed=200)
    bidmc = open_dataset("bidmc", data_dir)

    def in_place_of(name: str) -> Dataset:
        return replace(simulated, advice=(how_to_get(name, data_dir),))

    public = Data(
        [implanted(bidmc), simulated] if bidmc else [in_place_of("bidmc")],
        eight_nights(data_dir) or in_place_of("apnea-ecg"),
        replace(simulated, advice=(_OWN_PPG,)),
    )
    return (
        public
        if manifest is None
        else _with_own(open_dataset(manifest, data_dir), public, data_dir)
    )


def scored_by_event(data_dir: Folder, manifest: Folder = None) -> Dataset:
    """Nights with airflow and single scored events: the user's if she has any, else ucddb's."""
    if manifest is not None:
        own = _Contents.of(open_dataset(manifest, data_dir))
        if own.types.intersection(RESPIRATORY_EVENTS) and (airflow := own.having("flow")):
            return airflow
    return open_dataset("ucddb", data_dir).with_signals(
        lambda record: record.has_signals and not record.is_excerpt
    )


class _Contents(NamedTuple):
    """The roles of each readable record, and the types of event in any."""

    records: Dataset
    roles: dict[str, set[str]]
    types: set[str]

    @classmethod
    def of(cls, records: Dataset) -> "_Contents":
        with collect_warnings():  # each study gives them again, beside its own figures
            readable, found = map_usable(_roles_and_types, records, "Channels")
        roles = {r.name: own for r, (own, _) in zip(readable.records, found, strict=True)}
        return cls(records, roles, {kind for _, types in found for kind in types})

    def having(self, *needed: str) -> Dataset | None:
        """Unreadable records stay among them, so that each study names them as skipped."""
        lacking = {name for name, roles in self.roles.items() if not roles.issuperset(needed)}
        if len(lacking) == len(self.roles):
            return None
        return self.records.with_signals(lambda record: record.name not in lacking)


def _roles_and_types(record: Record) -> tuple[set[str], set[str]]:
    night = record.read(["ppg", "flow", "pressure", "spo2"])
    roles = {"flow" if s.role == "pressure" else s.role or "" for s in night.signals}
    return roles, set(night.events["type"])


def _with_own(records: Dataset, public: Data, data_dir: Folder) -> Data:
    fetch = f". {how_to_get('ucddb', data_dir, waveforms=True)}" * (records.name == "ucddb")
    if not records:
        raise InputError(f"{records.name} has no record in the data folder{fetch}")
    own = _Contents.of(records)
    drops = own.having("ppg") if "dap" in own.types else None
    airflow = own.having("flow") if own.types.intersection(APNEA_TYPES) else None
    overnight = own.having("ppg", "flow", "spo2")
    if not (drops or airflow or overnight):
        raise InputError(
            f"{records.name} has neither PPG with events of type dap, "
            f"nor airflow with scored apneas{fetch}"
        )
    return Data(
        [drops] if drops else public.drops, airflow or public.airflow, overnight or public.overnight
    )


def implanted(records: Dataset) -> Dataset:
    """The same records, with drops and movement put into their PPG."""
    changed = [
        replace(r, make=partial(_implant, r, seed)) for seed, r in enumerate(records.records)
    ]
    return replace(records, records=tuple(changed), evidence=Evidence.IMPLANTED)


def _implant(record: Record, seed: int, only: Collection[str] | None) -> Recording:
    ppg, events = implant_drops(record.read(["ppg"])["ppg"], seed)
    return Recording(signals=(ppg,), events=events)
