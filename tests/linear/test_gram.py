"""The Gram matrix of a working set."""

import numpy as np
import pytest

import tightgap as tg


@pytest.mark.parametrize("first", [4, 9])
def test_a_gram_matrix_follows_its_columns(first):
    X = np.random.default_rng(0).standard_normal((20, 9))
    cache = tg.LassoProblem(X, X[:, 0], 1.0).design.gram_cache()
    cache.extend(np.arange(first))
    cache.keep(np.arange(first) % 2 == 0)
    columns = np.array([*range(0, first, 2), 3, 1])
    expected = X[:, columns].T @ X[:, columns]
    np.testing.assert_allclose(cache.extend(columns), expected, atol=1e-12)


@pytest.mark.parametrize("correlation", [0.0, 0.99, 1.0])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_many_free_columns_give_the_least_squares_fit(correlation, fit_intercept):
    """Their basis comes from one pass of Cholesky's method, from two, or else from singular values."""
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((400, 80)), rng.standard_normal(400)
    X[:, 1:40] = correlation * X[:, :1] + (1 - correlation) * X[:, 1:40]
    problem = tg.LassoProblem(X, y, 0.0, fit_intercept=fit_intercept)
    result, basis = tg.solve(problem), problem.design.span.basis
    whole = np.column_stack([X, np.full(400, fit_intercept)])
    least = 0.5 * np.sum((y - whole @ np.linalg.lstsq(whole, y)[0]) ** 2)
    assert result.converged and result.lower_bound <= least == pytest.approx(
        result.value, rel=1e-12
    )
    assert np.abs(basis.T @ basis - np.eye(basis.shape[1])).max() < 1e-13
