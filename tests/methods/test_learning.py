from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sleepbench._core.errors import InputError
from sleepbench.methods._learning import Model, Night, Recipe, cross_validate, fit, shipped
from sleepbench.methods._learning import model as model_module

RECIPE = Recipe(hidden_units=8, network_penalty=0.01, learning_rate=0.02, smoothing_epochs=0)
LINEAR = RECIPE.changed(networks=0)


def night(seed, n_classes=3, subject=None):
    labels = np.repeat(np.arange(n_classes), 200)
    values = np.random.default_rng(seed).normal(size=(labels.size, 3)) + 4 * np.eye(3)[labels]
    features = pd.DataFrame(values, columns=["a", "b", "c"]).assign(constant=0.1)
    return Night(f"n{seed}", subject or f"s{seed}", features, labels)


@pytest.fixture(scope="module")
def model():
    return fit([night(0), night(1)], RECIPE)


def test_three_classes_are_learnt(model):
    probability = model.predict(night(2).features)
    assert probability.sum(axis=1) == pytest.approx(1)
    assert (probability.argmax(axis=1) == night(2).labels).mean() > 0.97


def test_the_networks_learn_what_no_line_separates():
    features = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 2)), columns=["a", "b"])
    labels = (features["a"] * features["b"] > 0).to_numpy()
    probability = fit([Night("n", "s", features, labels)], RECIPE).predict(features)
    assert ((probability[:, 1] > 0.5) == labels).mean() > 0.9


def test_training_is_repeatable(model):
    again, features = fit([night(0), night(1)], RECIPE), night(2).features
    np.testing.assert_array_equal(again.predict(features), model.predict(features))


def test_unlabelled_and_unusable_epochs_are_not_learnt():
    partial = night(0, 2)
    partial.labels[:50] = -1
    partial.features.loc[390:, "a"] = np.nan
    assert fit([partial], LINEAR).card["epochs_per_class"] == [150, 190]


def test_smoothing_outvotes_a_lone_epoch_and_does_not_spread_gaps(model):
    features = night(2).features
    features.iloc[50] = features.iloc[300]
    features.loc[60, "a"] = np.nan
    smoothed = replace(model, smoothing_epochs=2).predict(features)
    assert (model.predict(features)[50].argmax(), smoothed[50].argmax()) == (1, 0)
    assert np.flatnonzero(np.isnan(smoothed).any(axis=1)).tolist() == [60]
    assert np.isnan(model.predict(features * np.nan)).all()


@pytest.mark.parametrize("folds", [None, 2])
def test_cross_validation_never_sees_the_subjects_own_labels(folds):
    nights = [night(0, 2, "twice"), night(1, 2), night(2, 2), night(3, 2, "twice")]
    before = cross_validate(nights, LINEAR, folds)
    nights[3] = replace(nights[3], labels=1 - nights[3].labels)
    after = cross_validate(nights, LINEAR, folds)
    np.testing.assert_array_equal(after[0], before[0])
    np.testing.assert_array_equal(after[3], before[3])
    assert not np.allclose(after[2], before[2])


def test_features_are_matched_by_name(model):
    features = night(2).features
    np.testing.assert_allclose(model.predict(features.iloc[:, ::-1]), model.predict(features))
    with pytest.raises(InputError, match=r"missing \['a'\].*unknown \['z'\]"):
        model.predict(features.rename(columns={"a": "z"}))


def test_a_saved_model_comes_back_the_same(model, tmp_path):
    replace(model, card={"accuracy": 0.5}).save(tmp_path / "m.npz")
    loaded, features = Model.load(tmp_path / "m.npz"), night(2).features
    assert loaded.card == {"accuracy": 0.5}
    np.testing.assert_array_equal(loaded.predict(features), model.predict(features))


def test_pickles_damage_and_other_formats_are_refused(model, tmp_path, monkeypatch):
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], dtype=object))
    (tmp_path / "text.npz").write_text("hello")
    with monkeypatch.context() as patch:
        patch.setattr(model_module, "FORMAT_VERSION", 99)
        model.save(tmp_path / "future.npz")
    for name, cause in [("pickled", "pickle"), ("text", "zip"), ("future", "format is 99")]:
        with pytest.raises(InputError, match=f"{name}.npz: not a model.*{cause}"):
            Model.load(tmp_path / f"{name}.npz")


def test_bad_input_names_its_cause():
    with pytest.raises(InputError, match="at least 2 subjects"):
        cross_validate([night(0)], LINEAR)
    with pytest.raises(InputError, match="no usable epoch of class 1"):
        fit([night(0, 1)], LINEAR)
    with pytest.raises(InputError, match="2 labels for 600 epochs"):
        replace(night(0), labels=[0, 1])
    with pytest.raises(InputError, match="Did you mean 'apnea_ecg'"):
        shipped("apnoea_ecg")
