"""Training of per-epoch classifiers, and their cross-validation by subject."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Ints
from sleepbench._core.errors import InputError
from sleepbench._core.params import Params, param
from sleepbench.methods._learning.model import (
    Layer,
    Model,
    Network,
    feature_values,
    standardise,
    usable_rows,
)

BATCH_ROWS = 256
# A small training set gets more passes, so that its networks are trained as far as this.
MIN_STEPS = 500


@dataclass(frozen=True)
class Recipe(Params):
    """A logistic regression blended equally with each of a few one-hidden-layer networks.

    The defaults are ours, chosen by cross-validation on the learning set of Apnea-ECG.
    """

    linear_penalty: float = param(0.02, "L2 penalty of the regression, per row", low=1e-6, high=10)
    networks: int = param(1, "Networks beside the regression", low=0, high=20)
    hidden_units: int = param(64, "Width of each network", low=1, high=256)
    network_penalty: float = param(2.0, "L2 penalty of each network", low=0, high=100)
    passes: int = param(10, "Passes of each network over the data", low=1, high=500)
    learning_rate: float = param(0.001, "Step size of the networks' training", low=1e-5, high=0.1)
    smoothing_epochs: float = param(
        1.0, "SD of the Gaussian that smooths the probabilities", unit="epochs", low=0, high=30
    )
    seed: int = param(0, "Seed of the networks' first weights and batches", low=0, high=2**31)


@dataclass(frozen=True, eq=False)
class Night:
    """One row of features and one label per epoch. Classes count from 0; −1 is unlabelled."""

    name: str
    subject: str
    features: pd.DataFrame
    labels: Ints
    teaches: bool = True  # False if its labels are known to be incomplete; it is still scored

    def __post_init__(self) -> None:
        labels = np.asarray(self.labels)
        if labels.shape != (len(self.features),):
            raise InputError(
                f"{self.name} has {labels.size} labels for {len(self.features)} epochs"
            )
        if labels.dtype.kind not in "biu" or (labels < -1).any():
            raise InputError(f"{self.name}: labels must be integers from 0, or -1 for unlabelled")
        object.__setattr__(self, "labels", labels.astype(np.int64))


def fit(nights: Sequence[Night], recipe: Recipe) -> Model:
    """Train on every usable, labelled epoch. The same input gives the same model."""
    return _fit(nights, recipe, _count_classes(nights))


def cross_validate(
    nights: Sequence[Night], recipe: Recipe, folds: int | None = None
) -> list[Floats]:
    """Each night's probabilities, from a model that saw no night of its subject.

    Subjects are dealt to the folds in sorted order; `None` leaves out one subject at a time.
    """
    subjects = sorted({night.subject for night in nights})
    count = len(subjects) if folds is None else min(folds, len(subjects))
    if count < 2:
        raise InputError(f"cross-validation needs at least 2 subjects and 2 folds, not {count}")
    n_classes = _count_classes(nights)
    model_of: dict[str, Model] = {}
    for held_out in (subjects[fold::count] for fold in range(count)):
        others = [night for night in nights if night.subject not in held_out]
        model_of |= dict.fromkeys(held_out, _fit(others, recipe, n_classes))
    return [model_of[night.subject].predict(night.features) for night in nights]


def leave_sites_out(
    sites: Mapping[str, Sequence[Night]], recipe: Recipe, only: Collection[str] | None = None
) -> dict[str, list[Floats]]:
    """Each site's probabilities, or those of the sites in `only`, from a model of the others."""
    if len(sites) < 2:
        raise InputError(f"leaving a site out needs at least 2 sites, not {len(sites)}")
    probabilities = {}
    for site in (site for site in sites if only is None or site in only):
        model = fit([n for other, nights in sites.items() if other != site for n in nights], recipe)
        probabilities[site] = [model.predict(night.features) for night in sites[site]]
    return probabilities


def _count_classes(nights: Sequence[Night]) -> int:
    if not nights:
        raise InputError("there are no nights to train on")
    return max(2, *(int(night.labels.max(initial=0)) + 1 for night in nights))


def _fit(nights: Sequence[Night], recipe: Recipe, n_classes: int) -> Model:
    nights = [night for night in nights if night.teaches] or nights
    names = tuple(nights[0].features.columns)
    values = np.concatenate([feature_values(night.features, names) for night in nights])
    labels = np.concatenate([night.labels for night in nights])
    keep = usable_rows(values) & (labels >= 0)
    values, labels = values[keep], labels[keep]
    counts = np.bincount(labels, minlength=n_classes)
    if not counts.all():
        raise InputError(f"the training nights have no usable epoch of class {counts.argmin()}")
    centre, spread = values.mean(axis=0), values.std(axis=0)
    # A constant feature's spread is rounding error, which must not be blown up.
    scale = np.where(spread > 1e-9 * np.abs(centre), spread, 1.0)
    inputs = standardise(values, centre, scale).astype(np.float32)
    networks = [_regression(inputs, labels, recipe)]
    networks += [_network(inputs, labels, recipe, index) for index in range(recipe.networks)]
    card = {
        "nights": [night.name for night in nights],
        "subjects": len({night.subject for night in nights}),
        "epochs_per_class": counts.tolist(),
        "recipe": asdict(recipe),
    }
    return Model(names, centre, scale, tuple(networks), recipe.smoothing_epochs, card)


def _regression(inputs: np.ndarray, labels: Ints, recipe: Recipe) -> Network:
    from sklearn.linear_model import LogisticRegression

    fitted, penalty = LogisticRegression(max_iter=2000), recipe.linear_penalty * labels.size
    # scikit-learn 1.10 replaced C by its inverse.
    fitted.set_params(
        **{"alpha": penalty} if "alpha" in fitted.get_params() else {"C": 1 / penalty}
    )
    fitted.fit(inputs, labels)
    return _as_network([fitted.coef_.T], [fitted.intercept_])


def _network(inputs: np.ndarray, labels: Ints, recipe: Recipe, index: int) -> Network:
    from sklearn.neural_network import MLPClassifier

    fitted = MLPClassifier(
        (recipe.hidden_units,),
        alpha=recipe.network_penalty,
        batch_size=min(BATCH_ROWS, labels.size),
        learning_rate_init=recipe.learning_rate,
        random_state=np.random.RandomState(recipe.seed + index),
    )
    batches = -(-labels.size // BATCH_ROWS)
    # Stopping after a set number of passes is deliberate; `fit` would warn of it.
    rows = np.tile(np.arange(labels.size), max(1, MIN_STEPS // (batches * recipe.passes)))
    inputs, labels = inputs[rows], labels[rows]
    for _ in range(recipe.passes):
        fitted.partial_fit(inputs, labels, classes=np.arange(labels.max() + 1))
    return _as_network(fitted.coefs_, fitted.intercepts_)


def _as_network(weights: Sequence[np.ndarray], biases: Sequence[np.ndarray]) -> Network:
    layers = [Layer(w.astype(float), b.astype(float)) for w, b in zip(weights, biases, strict=True)]
    last = layers[-1]
    # With two classes scikit-learn scores the second alone; the first's score is zero.
    if last.bias.size == 1:
        layers[-1] = Layer(np.pad(last.weights, ((0, 0), (1, 0))), np.pad(last.bias, (1, 0)))
    return tuple(layers)
