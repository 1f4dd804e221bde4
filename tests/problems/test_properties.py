"""Seeded property tests on ill-conditioned, rank-deficient and tiny problems."""

import os

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import Case

import tightgap as tg

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore::tightgap.ConvergenceWarning", "ignore:Solution may be inacc"
)
seeded = settings(
    max_examples=int(os.environ.get("TIGHTGAP_EXAMPLES", 100)),
    derandomize=True,
    deadline=None,
    database=None,
)


@st.composite
def cases(draw, kinds=("lasso", "group", "atomic", "tv")):
    rng = np.random.default_rng(draw(st.integers(0, 2**20)))
    n, p, kind = draw(st.integers(1, 14)), draw(st.integers(1, 20)), draw(st.sampled_from(kinds))
    X = rng.standard_normal((n, p))
    shape = draw(st.sampled_from(["plain", "coherent", "low rank", "uneven", "ties"]))
    if shape == "coherent":
        X = X[:, :1] + 1e-3 * X
    elif shape == "low rank":
        X = X[:, :2] @ rng.standard_normal((min(p, 2), p))
    elif shape == "uneven":
        X *= 10 ** rng.uniform(-2, 2, p)
    elif shape == "ties":
        X = np.round(X)
    y = rng.standard_normal((n, 2) if kind == "group" and draw(st.booleans()) else n)
    fraction = 10 ** (-draw(st.integers(0, 12)) / 2)
    strength = fraction * (np.abs(X.T @ y).max() or 1.0)
    options = {"l1": strength, "fit_intercept": draw(st.booleans())}
    if kind == "lasso":
        options |= {"l2": draw(st.sampled_from([0.0, strength])), "positive": draw(st.booleans())}
    elif kind == "group":
        options["groups"] = rng.integers(0, 1 + p // 2, p)
    elif kind == "atomic":
        options = {"tau": 0.1 / fraction**0.5}
    else:
        options |= {key: strength * draw(st.sampled_from([0, 1, 10])) for key in ("l1", "l2", "tv")}
        if p % 2 == 0 and draw(st.booleans()):
            options["structure"] = "Grid", np.ones((2, p // 2), dtype=bool)
    return Case(kind, X, y, options)


def assert_same_minimum(one, other):
    """Two certified intervals for one minimum must be narrow, and overlap."""
    assert one.converged
    assert other.converged
    rounding = 1e-9 * max(one.value, other.value) + 1e-20
    assert one.lower_bound <= other.value + rounding
    assert other.lower_bound <= one.value + rounding


@seeded
@given(cases(), st.data())
def test_the_gap_bounds_the_error(case, data):
    method = data.draw(st.sampled_from(tg.methods(case.problem())))
    result = tg.solve(case.problem(), method, max_iter=data.draw(st.integers(0, 60)))
    _, coef, intercept = case.solution
    # cvxpy's point, made feasible, gives an upper bound however inaccurate it is.
    if case.options.get("positive"):
        coef = np.maximum(coef, 0)
    if case.kind == "atomic":
        coef = coef / max(np.abs(coef).sum() / case.options["tau"], 1)
    rounding = 1e-10 * np.vdot(case.y, case.y)
    assert result.lower_bound <= case.value(coef, intercept) + rounding
    assert result.value == pytest.approx(case.value(result.coef, result.intercept), abs=rounding)


@seeded
@given(cases(), st.integers(-12, 12), st.integers(-12, 12))
def test_rescaling(case, x_power, y_power):
    a, b = 10.0**x_power, 10.0**y_power
    factors = {"l1": a * b, "tv": a * b, "l2": a * a, "tau": b / a}
    strengths = {key: case.options[key] * factors[key] for key in factors if key in case.options}
    plain, scaled = (
        tg.solve(case.problem()),
        tg.solve(case.problem(a * case.X, b * case.y, **strengths)),
    )
    assert plain.converged
    assert scaled.converged
    undone = case.problem().certify(scaled.coef * a / b, scaled.intercept / b)
    assert undone.value <= plain.value * (1 + 2e-6) + 1e-12 * np.vdot(case.y, case.y)


@seeded
@given(cases())
def test_sparse_storage(case):
    sparse = case.problem(scipy.sparse.csr_array(case.X))
    assert_same_minimum(tg.solve(case.problem()), tg.solve(sparse))


@seeded
@given(cases(("lasso", "group", "atomic")), st.randoms(use_true_random=False))
def test_permuted_and_duplicated_columns(case, random):
    p, changes = case.X.shape[1], {}
    order = np.array(random.sample(range(p), p))
    copies = 1 if case.options.get("l2") else 2  # a ridge gains from copies; a norm does not
    if case.kind == "group":
        labels = case.options["groups"][order]
        changes["groups"] = np.concatenate([labels, labels + p])
    other = case.problem(np.tile(case.X[:, order], copies), **changes)
    assert_same_minimum(tg.solve(case.problem()), tg.solve(other))
