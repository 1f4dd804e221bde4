"""Several channels, and complex data, as one real matrix. The reference is numpy's Kronecker product."""

import numpy as np
import pytest
import scipy.sparse
from conftest import with_peak

import tightgap as tg
from tightgap.methods.splitting.ridge import Ridge

COUNT = 3


def design_and_reference(shape, storage=np.asarray, **options):
    """Return the design of a problem with channels, and its weighted and centred X ⊗ I."""
    rng, n = np.random.default_rng(0), shape[0]
    X, weights = 2 + rng.standard_normal(shape), rng.lognormal(size=n)
    Y = rng.standard_normal((n, COUNT))
    problem = tg.TVProblem(storage(X), Y, 1.0, 0.0, 1.0, sample_weight=weights, **options)
    if options.get("fit_intercept"):
        X = X - np.average(X, 0, weights)
    return problem.design, np.kron(np.sqrt(weights)[:, None] * X, np.eye(COUNT))


def as_array(design):
    return np.column_stack([design.matvec(w) for w in np.eye(design.p)])


@pytest.mark.parametrize("shape", [(6, 11), (11, 6)])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_the_channels_share_one_factorisation(shape, fit_intercept):
    design, X = design_and_reference(shape, fit_intercept=fit_intercept)
    ridge, v = Ridge(design, "admm", "auto"), np.cos(np.arange(design.p))
    expected = np.linalg.solve(X.T @ X + 0.3 * np.eye(design.p), X.T @ design.y + 0.3 * v)
    assert ridge.values.size == 6
    np.testing.assert_allclose(ridge.solve(v, 0.3)[0], expected, atol=1e-11)
    assert ridge.mean == pytest.approx((X**2).sum() / design.p)


@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_restricting_and_rescaling_the_columns(storage, fit_intercept):
    design, X = design_and_reference((7, 5), storage, fit_intercept=fit_intercept)
    whole_columns, some_channels = np.array([3, 4, 5, 12, 13, 14]), np.array([0, 1, 5])
    factors = np.arange(1.0, 6.0).repeat(COUNT)
    np.testing.assert_allclose(as_array(design.rescaled(factors)), X * factors, atol=1e-12)
    for index in whole_columns, some_channels:
        np.testing.assert_allclose(as_array(design.restrict(index)), X[:, index], atol=1e-12)
    if storage is np.asarray:
        assert design.restrict(whole_columns).matrix.n_channels == COUNT
        assert design.rescaled(factors).matrix.n_channels == COUNT


@pytest.mark.parametrize("channels", [(), (2,)])
@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("unit", [1.0, 0.6 + 0.8j])
def test_a_sparse_x_has_the_answer_of_its_dense_copy(channels, fit_intercept, unit):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((20, 12)) * (rng.random((20, 12)) < 0.4) * unit ** np.arange(12)
    y = rng.standard_normal((20, *channels)) + 1j * rng.standard_normal((20, *channels))
    sparse, dense = (
        tg.solve(tg.TVProblem(each, y, 0.3, 0.1, 0.5, fit_intercept=fit_intercept), tol=1e-11)
        for each in (scipy.sparse.csr_array(X), X)
    )
    np.testing.assert_allclose(sparse.coef, dense.coef, atol=1e-4)
    np.testing.assert_allclose(sparse.intercept, dense.intercept, atol=1e-4)
    assert sparse.lower_bound <= dense.value
    assert dense.lower_bound <= sparse.value


@pytest.mark.parametrize("mix", [np.eye(2), np.array([1, 1j])], ids=["channels", "complex"])
def test_a_sparse_x_with_uneven_columns_is_never_made_dense(mix):
    rng, p = np.random.default_rng(2), 1500
    X = scipy.sparse.diags_array(10 ** rng.uniform(-2, 2, p), format="csr")
    y = rng.standard_normal((p, 2)) @ mix

    def solve():
        return tg.solve(tg.TVProblem(X, y, 0.1, 0.0, 0.1))

    assert solve().converged
    assert with_peak(solve)[1] < 8 * p * p
