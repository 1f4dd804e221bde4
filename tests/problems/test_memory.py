"""A problem holds its data no longer than it must."""

import gc
import weakref

import numpy as np
import pytest

import tightgap as tg


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_solved_problem_frees_its_data_without_the_garbage_collector(loss):
    """Cross-validation would otherwise keep a copy of X for each fold."""
    X = np.random.default_rng(0).standard_normal((300, 20))
    tg.solve(tg.LassoProblem(X, X[:, 0] > X[:, 1] ** 2, 1.0, fit_intercept=True, loss=loss))
    gc.disable()
    try:
        X, seen = (copy := X.copy()), weakref.ref(copy)
        tg.solve(tg.LassoProblem(X, X[:, 0] > X[:, 1] ** 2, 1.0, fit_intercept=True, loss=loss))
        del X, copy
        assert seen() is None
    finally:
        gc.enable()
