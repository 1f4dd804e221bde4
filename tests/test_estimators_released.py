"""Estimators that release b8823b1 pickled, on simulated data. make_estimators.py wrote the file."""

import pickle

import numpy as np
import pytest
from conftest import ROOT
from sklearn.base import clone

STORED = pickle.loads((ROOT / "tests/released/b8823b1/estimators.pickle").read_bytes())


@pytest.mark.parametrize(("pickled", "X", "y", "predictions"), STORED, ids=range(len(STORED)))
def test_it_loads_prints_predicts_clones_and_refits(pickled, X, y, predictions):
    assert b"verbose" not in pickled
    model = pickle.loads(pickled)
    assert repr(model).startswith(type(model).__name__)
    assert "verbose" not in repr(model)
    assert type(model).__name__ in model._repr_html_()
    np.testing.assert_allclose(model.predict(X), predictions, rtol=1e-12)
    for again in clone(model), model:
        np.testing.assert_allclose(again.fit(X, y).predict(X), predictions, atol=5e-3)
