"""A trained classifier: plain arrays that run without scikit-learn and load without pickle."""

import json
import os
import zipfile
import zlib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.errors import InputError, naming, unknown_name, warn

FORMAT_VERSION = 1
WEIGHTS_DIR = Path(__file__).parent.parent / "_weights"
# A feature far outside the training data must not outvote all the others.
CLIP_SD = 4.0


class Layer(NamedTuple):
    weights: Floats
    bias: Floats


# Rectified layers, then one that gives a score for each class. A single layer is a linear model.
Network = tuple[Layer, ...]


def usable_rows(values: Floats) -> Mask:
    """An epoch is usable only if it has every feature."""
    return np.asarray(np.isfinite(values).all(axis=1))


def standardise(values: Floats, centre: Floats, scale: Floats) -> Floats:
    return np.clip((values - centre) / scale, -CLIP_SD, CLIP_SD)


@dataclass(frozen=True, eq=False)
class Model:
    """Small networks whose probabilities are averaged, then smoothed over time.

    `card` holds anything that JSON can: the training data, the recipe and the scores.
    """

    feature_names: tuple[str, ...]
    centre: Floats
    scale: Floats
    networks: tuple[Network, ...]
    smoothing_epochs: float
    card: dict[str, Any] = field(default_factory=dict)

    def predict(self, features: pd.DataFrame) -> Floats:
        """Probabilities, epochs by classes, for one night's rows in order; NaN where unusable."""
        values = feature_values(features, self.feature_names)
        usable = usable_rows(values)
        inputs = standardise(values[usable], self.centre, self.scale)
        blend = np.mean([_run(network, inputs) for network in self.networks], axis=0)
        probability = np.zeros((usable.size, blend.shape[1]))
        probability[usable] = blend
        probability = _smooth(probability, self.smoothing_epochs)
        probability[~usable] = np.nan
        return probability / probability.sum(axis=1, keepdims=True)

    def save(self, path: Path | str) -> None:
        """Write an .npz file, whole or not at all."""
        header = {
            "format_version": FORMAT_VERSION,
            "feature_names": self.feature_names,
            "depths": [len(network) for network in self.networks],
            "smoothing_epochs": self.smoothing_epochs,
            "card": self.card,
        }
        arrays: dict[str, Any] = {"centre": self.centre, "scale": self.scale}
        for i, network in enumerate(self.networks):
            for j, layer in enumerate(network):
                arrays[f"weights_{i}_{j}"], arrays[f"bias_{i}_{j}"] = layer
        draft = Path(f"{path}.{os.getpid()}.part")
        with naming(path):
            try:
                with draft.open("wb") as file:
                    np.savez_compressed(file, header=json.dumps(header, allow_nan=False), **arrays)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: Path | str) -> Self:
        with naming(path), Path(path).open("rb") as file:
            try:
                return cls._from_arrays(np.lib.npyio.NpzFile(file, allow_pickle=False))
            except (KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
                raise InputError(f"not a model that this sleepbench can read: {error}") from error

    @classmethod
    def _from_arrays(cls, arrays: Any) -> Self:
        header = json.loads(str(arrays["header"]))
        if header["format_version"] != FORMAT_VERSION:
            raise InputError(f"its format is {header['format_version']}, not {FORMAT_VERSION}")
        networks = tuple(
            tuple(Layer(arrays[f"weights_{i}_{j}"], arrays[f"bias_{i}_{j}"]) for j in range(depth))
            for i, depth in enumerate(header["depths"])
        )
        return cls(
            feature_names=tuple(header["feature_names"]),
            centre=arrays["centre"],
            scale=arrays["scale"],
            networks=networks,
            smoothing_epochs=header["smoothing_epochs"],
            card=header["card"],
        )


@cache
def shipped(name: str) -> Model:
    """A model that comes with the package, such as "apnea_ecg"."""
    paths = {path.stem: path for path in WEIGHTS_DIR.glob("*.npz")}
    if name not in paths:
        raise unknown_name("model", name, paths)
    return Model.load(paths[name])


def check_coverage(
    probability: Floats, epoch_s: float, least_minutes: float, task: str, needs: str
) -> None:
    """Refuses a night of which too little could be judged, and warns if that was under half."""
    minutes = np.count_nonzero(~np.isnan(probability)) * epoch_s / 60
    if minutes < least_minutes:
        raise InputError(
            f"{task} needs at least {least_minutes:g} minutes of {needs}; there are {minutes:g}"
        )
    if minutes < (total := probability.size * epoch_s / 60) / 2:
        warn(f"only {minutes:g} of {total:g} minutes are clean enough for {task}")


def feature_values(features: pd.DataFrame, names: tuple[str, ...]) -> Floats:
    """The columns in the order of `names`, which must be exactly the table's."""
    missing = [name for name in names if name not in features.columns]
    extra = [name for name in features.columns if name not in names]
    if missing or extra:
        raise InputError(
            f"the features are not the model's: {len(missing)} missing {missing[:3]}, "
            f"{len(extra)} unknown {extra[:3]}"
        )
    return features[list(names)].to_numpy(dtype=float)


def _run(network: Network, values: Floats) -> Floats:
    for layer in network[:-1]:
        values = np.maximum(values @ layer.weights + layer.bias, 0)
    scores = values @ network[-1].weights + network[-1].bias
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _smooth(values: Floats, sd_epochs: float) -> Floats:
    """Gaussian-weighted sums down the rows, which the caller normalises."""
    if not (sd_epochs and values.size):
        return values
    reach = int(np.ceil(3 * sd_epochs))
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd_epochs) ** 2)
    return np.column_stack([np.convolve(column, kernel)[reach:-reach] for column in values.T])
