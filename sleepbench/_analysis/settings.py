"""Every method's parameters in one object, addressed as `group.name`."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sleepbench._analysis.bed import InBedParams
from sleepbench._core.errors import FileError, InputError, naming, unknown_name
from sleepbench._core.params import Params, Spec
from sleepbench._core.tabular import Tabular
from sleepbench._io.output import json_text, read_json, write_text
from sleepbench._io.source import ReadParams, chosen_options
from sleepbench.methods._breathing.amplitude_rule import AmplitudeRuleParams
from sleepbench.methods._breathing.apneic import ApneicParams
from sleepbench.methods._breathing.rfr import RfrParams
from sleepbench.methods._breathing.scorer import ScorerParams
from sleepbench.methods._ecg.beats import BeatParams
from sleepbench.methods._ecg.edr import EdrParams
from sleepbench.methods._mains import MainsParams
from sleepbench.methods._motion.effort import EffortParams
from sleepbench.methods._motion.position import PositionParams
from sleepbench.methods._motion.video import VideoParams
from sleepbench.methods._oximetry.alarms import AlarmParams
from sleepbench.methods._oximetry.desaturation import DesaturationParams
from sleepbench.methods._ppg.dap import DapParams
from sleepbench.methods._staging.wavelet import WaveletParams
from sleepbench.validation._agreement import AgreementParams
from sleepbench.validation._stages import StageParams
from sleepbench.validation._sweep import MatchParams
from sleepbench.validation._sync import SyncParams

_FILE_KEYS = {"format_version", "sleepbench_version", "parameters"}


@dataclass(frozen=True, kw_only=True)
class Settings(Tabular):
    """The parameters of every method, in one group per method.

    A parameter is addressed as `group.name`. `to_frame` lists each with its value and meaning.

    Attributes:
        read: Reading files.
        beats: Finding heartbeats in an ECG.
        edr: ECG-derived respiration (EDR).
        amplitude_rule: Finding apneas from the amplitude of one breathing signal.
        dap: Decreases in the amplitude of the PPG (DAP).
        rfr: Reductions in respiratory flow (RFR).
        apneic: Telling which DAP events are apneic.
        scorer: Scoring apneas and hypopneas.
        desaturation: Finding dips in SpO2.
        alarms: Oximeter alarms.
        video: Breathing from video.
        effort: Breathing effort from accelerometers.
        position: Body position.
        wavelet: Wavelet bands.
        stages: Comparing sleep stages.
        sync: Aligning two recordings' clocks.
        mains: Mains interference.
        agreement: Agreement between a device and its reference.
        match: Matching detected events with scored ones.
        in_bed: The time in bed, for a recording that is not simply a night.
        detector: The parameters of your own detector.

    Examples:
        >>> Settings().changed({"edr.window": "template"}).edr.window
        'template'
    """

    read: ReadParams = field(default_factory=ReadParams)
    beats: BeatParams = field(default_factory=BeatParams)
    edr: EdrParams = field(default_factory=EdrParams)
    amplitude_rule: AmplitudeRuleParams = field(default_factory=AmplitudeRuleParams)
    dap: DapParams = field(default_factory=DapParams)
    rfr: RfrParams = field(default_factory=RfrParams)
    apneic: ApneicParams = field(default_factory=ApneicParams)
    scorer: ScorerParams = field(default_factory=ScorerParams)
    desaturation: DesaturationParams = field(default_factory=DesaturationParams)
    alarms: AlarmParams = field(default_factory=AlarmParams)
    video: VideoParams = field(default_factory=VideoParams)
    effort: EffortParams = field(default_factory=EffortParams)
    position: PositionParams = field(default_factory=PositionParams)
    wavelet: WaveletParams = field(default_factory=WaveletParams)
    stages: StageParams = field(default_factory=StageParams)
    sync: SyncParams = field(default_factory=SyncParams)
    mains: MainsParams = field(default_factory=MainsParams)
    agreement: AgreementParams = field(default_factory=AgreementParams)
    match: MatchParams = field(default_factory=MatchParams)
    in_bed: InBedParams = field(default_factory=InBedParams)
    detector: Params = field(default_factory=Params)  # a user's own

    @classmethod
    def preset(cls, name: str) -> "Settings":
        """Make the settings of a named preset.

        Args:
            name: The preset, such as "child".

        Returns:
            Settings with every method that has this preset at it, and the rest at their defaults.
        """
        presets = presets_of(cls(), groups_of(cls()))
        if name not in presets:
            raise unknown_name("preset", name, presets)
        return cls().changed(presets[name])

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Settings":
        """Read settings from a parameter file.

        Args:
            path: A JSON file that `save`, or a panel's "Save parameters", wrote.

        Returns:
            The file's values, and the defaults for any that it lacks.
        """
        with naming(path):
            return cls().changed(read_parameters(Path(path)))

    def save(self, path: str | PathLike[str]) -> None:
        """Write every value, so that the file means the same if a default ever changes.

        Args:
            path: The JSON file to write. An existing file is replaced only if it is a parameter
                file.
        """
        _write_parameters(Path(path), self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """Give every value in one flat dictionary.

        Returns:
            The values by `group.name`, as `changed` takes them.
        """
        return {
            f"{group}.{name}": value
            for group, params in groups_of(self).items()
            for name, value in asdict(params).items()
        }

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """Copy the settings with some values changed.

        Args:
            changes: New values by `group.name`. They may be given as text.

        Returns:
            The changed copy.

        Raises:
            InputError: If a name is unknown, or a value is not allowed.
        """
        by_group: dict[str, dict[str, Any]] = {}
        known = self.to_dict()
        for key, value in changes.items():
            if key not in known:
                raise unknown_name("parameter", key, known)
            group, _, name = key.partition(".")
            by_group.setdefault(group, {})[name] = value
        groups = {}
        for group, values in by_group.items():
            try:
                groups[group] = getattr(self, group).changed(**values)
            except InputError as error:
                raise InputError(f"{group}.{error}") from None
        return replace(self, **groups)

    def to_frame(self, *groups: str) -> pd.DataFrame:
        """List the parameters as a table.

        Args:
            *groups: The groups to list, such as "dap"; with none, all are listed.

        Returns:
            One row per parameter: `Parameter`, `Value` (with its unit) and `Meaning`.
        """
        rows = [
            (f"{group}.{name}", f"{getattr(params, name)} {spec.unit}".strip(), spec.doc)
            for group, params in groups_of(self).items()
            for name, spec in params.specs().items()
            if group in groups or not groups
        ]
        return pd.DataFrame(rows, columns=["Parameter", "Value", "Meaning"])


def _write_parameters(path: Path, values: Mapping[str, Any]) -> None:
    if path.exists() and read_json(path).keys() - _FILE_KEYS:
        raise FileError(f"{path}: it is not a parameter file, and is not replaced")
    write_text(path, json_text({"parameters": values}))


def save_groups(settings: Settings, groups: Collection[str], path: Path) -> None:
    """Save these groups. The file keeps its other values, and gains any that it lacks."""
    saved = read_parameters(path) if path.exists() else {}
    kept = {key: value for key, value in saved.items() if key.partition(".")[0] not in groups}
    _write_parameters(path, settings.to_dict() | kept)


def read_parameters(path: Path) -> dict[str, Any]:
    """A file's values. One that sleepbench saved loses its `read.` defaults, which nobody chose."""
    content = read_json(path)
    values = content.get("parameters")
    if not isinstance(values, dict):
        raise FileError(f"{path}: it is not a parameter file")
    if "sleepbench_version" not in content:
        return values
    defaults = {f"read.{name}": spec.default for name, spec in ReadParams.specs().items()}
    return {k: v for k, v in values.items() if k not in defaults or v != defaults[k]}


def presets_of(settings: Settings, groups: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The changes that each preset makes to these groups."""
    presets: dict[str, dict[str, Any]] = {}
    for group in groups:
        for name, changes in getattr(settings, group).PRESETS.items():
            presets.setdefault(name, {}).update({f"{group}.{k}": v for k, v in changes.items()})
    return presets


def spec_of(settings: Settings, key: str) -> Spec:
    group, _, name = key.partition(".")
    return groups_of(settings)[group].specs()[name]


def groups_of(settings: Settings) -> dict[str, Params]:
    return {item.name: getattr(settings, item.name) for item in fields(settings)}


def as_changes(settings: Settings) -> dict[str, Any]:
    """`to_dict`, less the `read.` options that are left to a manifest."""
    others = {k: v for k, v in settings.to_dict().items() if not k.startswith("read.")}
    return {f"read.{name}": value for name, value in chosen_options(settings.read).items()} | others
