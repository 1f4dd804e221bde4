"""`auto`'s routes for a Lasso with little or no penalty."""

import numpy as np
import pytest
import scipy.optimize
from reference import data

import tightgap as tg
from tightgap.simulate.instance import penalised


@pytest.mark.parametrize("options", [{}, {"positive": True}, {"l2": 1e-5}])
def test_a_tiny_strength_where_most_of_y_is_out_of_reach(options):
    rng = np.random.default_rng(0)
    for _ in range(40):
        X, y = rng.standard_normal((47, 2)) @ rng.standard_normal((2, 258)), rng.standard_normal(47)
        instance = penalised("lasso", X, y, 1e-7, **options)
        assert tg.solve(instance.problem(), max_iter=30).converged


@pytest.mark.parametrize("shape", [(300, 80), (40, 120), (400, 200)])
def test_non_negative_least_squares(shape):
    X, y = data(*shape)
    result = tg.solve(tg.LassoProblem(X, y, 0.0, positive=True), tol=1e-9)
    assert result.value == pytest.approx(0.5 * scipy.optimize.nnls(X, y)[1] ** 2, abs=1e-9)
