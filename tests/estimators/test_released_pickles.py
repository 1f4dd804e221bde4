"""Estimators that each release pickled, on simulated data. Its make_estimators.py wrote the file."""

import pickle

import numpy as np
import pytest
from conftest import ROOT
from sklearn.base import clone

from tightgap import estimators

STORED = {
    f"{path.parent.name}-{k}": entry
    for path in sorted(ROOT.glob("tests/released/*/estimators.pickle"))
    for k, entry in enumerate(pickle.loads(path.read_bytes()))
}


def predict(model, X):
    return getattr(model, "decision_function", model.predict)(X)


@pytest.mark.parametrize("name", STORED)
def test_it_loads_prints_predicts_clones_and_refits(name):
    pickled, X, y, predictions = STORED[name]
    model = pickle.loads(pickled)
    assert repr(model).startswith(type(model).__name__)
    if name.startswith("b8823b1"):  # it had no such parameter, which must get its default
        assert b"verbose" not in pickled and "verbose" not in repr(model)
    assert type(model).__name__ in model._repr_html_()
    np.testing.assert_allclose(predict(model, X), predictions, rtol=1e-12)
    for again in clone(model), model:
        np.testing.assert_allclose(predict(again.fit(X, y), X), predictions, atol=5e-3)


def test_every_released_class_has_a_pickle():
    classes = {name for name in estimators.__all__ if name[0].isupper()}
    assert {type(pickle.loads(entry[0])).__name__ for entry in STORED.values()} == classes
