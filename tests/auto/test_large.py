"""The code that only larger problems reach. Optimality is checked here, in plain numpy."""

import numpy as np
import pytest
from conftest import with_peak
from large_cases import LARGE, LARGE_CLASSES, independent_gap
from scipy.special import expit

import tightgap as tg
from tightgap.auto import costs


@pytest.mark.parametrize("name", LARGE)
def test_auto(name):
    instance = LARGE[name]()
    result = tg.solve(instance.problem(), tol=1e-9)
    assert result.converged
    assert independent_gap(instance, result) <= 1e-5


@pytest.mark.parametrize("name", ["large-support", "large-support-ball", "sparse", "huge-groups"])
def test_auto_without_room_for_a_gram_matrix(name, monkeypatch):
    monkeypatch.setattr(costs, "gram_fits", lambda k: k < 100)
    instance = LARGE[name]()
    assert independent_gap(instance, tg.solve(instance.problem(), tol=1e-8)) <= 1e-4


@pytest.mark.parametrize("name", LARGE_CLASSES)
@pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
def test_the_logistic_loss_on_sketches_and_rounded_columns(name):
    instance = LARGE_CLASSES[name]()
    problem, X, options = instance.problem(), instance.X, instance.options
    best, signs = tg.solve(problem, tol=1e-10), 2.0 * instance.y - 1
    errors = expit(-signs * (X @ best.coef + best.intercept)) * options.get("sample_weight", 1.0)
    pulls = X.T @ (signs * errors) / options["l1"]
    assert best.converged
    assert np.abs(pulls).max() <= 1 + 1e-7
    np.testing.assert_allclose(pulls[best.coef != 0], np.sign(best.coef[best.coef != 0]), atol=1e-7)
    for max_iter in range(best.n_iter):
        assert tg.solve(problem, max_iter=max_iter).lower_bound <= best.value


@pytest.mark.parametrize("name", ["sketched", "sketched-float32", "c-order", "sparse"])
def test_x_is_neither_copied_nor_densified(name):
    instance = LARGE[name]()
    tg.solve(instance.problem())
    _, peak = with_peak(lambda: tg.solve(instance.problem()))
    assert peak < 0.7 * np.prod(instance.X.shape) * 8
