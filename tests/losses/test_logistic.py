"""What is particular to the logistic loss. problems/test_certificates.py follows its trajectories."""

import numpy as np
import pytest
import scipy.sparse
from reference import LOGISTIC, Case, data
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import tightgap as tg

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
NAMED = {"fista": 1e-6, "as-fista": 1e-6, "inexact-fista": 1e-6, "conesta": 1e-3}


def labelled(n, p, seed=0, noise=2.0, **options):
    X, y = data(n, p, seed, **options)
    return X, y - np.median(y) + noise * np.random.default_rng(seed).logistic(size=n) > 0


def logistic(X, y, l1, **options):
    return tg.LassoProblem(X, y, l1, loss="logistic", **options)


@pytest.mark.parametrize("name", LOGISTIC)
def test_auto_and_the_named_methods_converge(name):
    case = LOGISTIC[name]
    case.check(tg.solve(case.problem(), tol=1e-9))
    named = NAMED.keys() & set(tg.methods(case.problem()))
    assert len(named) == 2
    for method in named:
        case.check(tg.solve(case.problem(), method, tol=NAMED[method]))


@pytest.mark.parametrize("name", ["lasso", "lasso-sparse-weighted", "group-positive", "graph"])
def test_a_path_starts_at_zero_and_matches_cvxpy(name):
    case = LOGISTIC[name]
    problem = case.problem()
    strengths = problem.max_strength() * np.array([1.0, 0.5, 0.02])
    results = tg.path(problem, strengths)
    assert (
        not results[0].coef[problem.design.kept if problem.design.kept is not None else ...].any()
    )
    keys = case.options.keys() & ({"l1", "l2", "tv"} if case.kind == "tv" else {"l1", "l1_within"})
    case.but(**{k: case.options[k] * (strengths[2] / problem.l1) for k in keys}).check(results[2])


def test_with_no_penalty_it_is_scikit_learns_maximum_likelihood():
    X, y = labelled(200, 6)
    result = tg.solve(logistic(X, y, 0.0, fit_intercept=True), tol=1e-12)
    model = LogisticRegression(C=1e30, solver="newton-cholesky", tol=1e-12).fit(X, y)
    np.testing.assert_allclose(result.coef, model.coef_[0], rtol=1e-6)
    assert result.intercept == pytest.approx(model.intercept_[0], rel=1e-6)


def test_a_weight_of_two_is_a_row_twice():
    (X, y), counts = labelled(40, 15), np.arange(40) % 3
    weighted = tg.solve(logistic(X, y, 1.0, fit_intercept=True, sample_weight=counts), tol=1e-10)
    rows = np.arange(40).repeat(counts)
    repeated = tg.solve(logistic(X[rows], y[rows], 1.0, fit_intercept=True), tol=1e-10)
    np.testing.assert_allclose(weighted.coef, repeated.coef, atol=1e-6)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 1, 1, 1], {}, "only one class"),
        ([0, 0, 0, 0], {}, "only one class"),
        ([0, 1, 0, 1], {"sample_weight": [1, 0, 2, 0]}, "one class among the rows of non-zero"),
        ([1, 2, 1, 2], {}, "labels -1 and 1, or 0 and 1, with loss='logistic', got 1, 2"),
        ([-1, 0, 1, 1], {}, "got -1, 0, 1"),
        ([0, 1j, 0, 1], {}, "one real label"),
        ([[0, 1]] * 4, {}, "y must have shape"),
    ],
)
def test_bad_labels(y, options, message):
    with pytest.raises(ValueError, match=message):
        logistic(np.eye(4), y, 1.0, **options)


def test_an_unknown_loss_and_a_method_for_least_squares_are_refused():
    with pytest.raises(
        ValueError,
        match="loss must be one of squared, logistic, poisson, multinomial, huber, got 'hinge'",
    ):
        tg.TVProblem(np.eye(2), [0, 1], 1, 1, 1, loss="hinge")
    with pytest.raises(ValueError, match=r"squared loss.*choose from: auto, ista, fista"):
        tg.solve(logistic(np.eye(2), [0, 1], 0.1), "admm")
    with pytest.raises(ValueError, match="one real label per row"):
        tg.GroupLassoProblem(np.eye(2), np.eye(2), 1.0, loss="logistic")


def test_free_directions_that_separate_the_classes_are_refused():
    X, y = labelled(40, 5)
    rare = np.column_stack([X, y & (np.arange(40) < 9)])  # it marks only some of one class
    level = X - X.mean(axis=1, keepdims=True) + (y - 0.5)[:, None]
    for build in (
        lambda: logistic(X, X[:, 0] > 0.2, 0.0, fit_intercept=True),
        lambda: logistic(*labelled(10, 30), 0.0),
        lambda: logistic(rare, y, 1.0, weights=[1] * 5 + [0], fit_intercept=True),
        lambda: tg.path(logistic(X, X[:, 0] > 0, 1.0), [1.0, 0.0]),
        lambda: tg.TVProblem(level, y, 0, 0, 1.0, loss="logistic"),
    ):
        with pytest.raises(ValueError, match="separate the classes"):
            build()


@pytest.mark.parametrize("reg", [1e-3, 1e-8])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_separable_data_under_a_weak_penalty(reg, fit_intercept):
    X, y = labelled(40, 80, noise=0.0)
    l1 = reg * logistic(X, y, 1.0, fit_intercept=fit_intercept).max_strength()
    result = tg.solve(logistic(X, y, l1, fit_intercept=fit_intercept))
    signs = 2.0 * y - 1
    pulls = X.T @ (signs * expit(-signs * (X @ result.coef + result.intercept)))
    assert np.abs(pulls).max() == pytest.approx(l1, rel=1e-3)


@pytest.mark.parametrize("size", [1e3, 1e9, 1e100])
@pytest.mark.parametrize("name", ["lasso", "lasso-sparse-weighted", "chain-alone"])
def test_large_margins_do_not_overflow(name, size):
    case = LOGISTIC[name]
    coef, problem = size * case.solution[1], case.problem()
    given, best = problem.certify(coef, 0.0), problem.certify(coef)
    assert given.value == pytest.approx(case.value(coef), rel=1e-10)
    assert max(given.lower_bound, best.lower_bound) <= case.minimum + case.slack
    assert case.minimum <= best.value <= given.value * (1 + 1e-12)
    if size < 1e10:
        case.check(tg.solve(problem, start=coef))


def test_a_dual_point_that_projection_would_spoil():
    """Most rows are far on the right side, where any shift of q would make it negative."""
    X, y = np.r_[-0.5, 0.5, -0.3, 0.2, np.full(20, 400.0)][:, None], np.r_[0, 1, 1, 0, np.ones(20)]
    case = Case("lasso", X, y, {"l1": 0.01, "fit_intercept": True, "loss": "logistic"})
    result = tg.solve(case.problem(), tol=1e-10)
    case.check(result)
    off = case.problem().certify(result.coef, result.intercept + 1.0)
    assert off.lower_bound == pytest.approx(case.minimum, rel=1e-7)
    assert off.gap > 0.1


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("kind", ["lasso", "group", "tv"])
def test_large_means_and_units_change_nothing(kind, store):
    X, y = labelled(60, 12)
    X, options = np.round(X * 64) / 64, {"fit_intercept": True, "loss": "logistic"}
    options |= {"lasso": {}, "group": {"groups": np.arange(12) // 3}, "tv": {"l2": 0, "tv": 1.0}}[
        kind
    ]
    case = Case(kind, X, y * 1.0, {"l1": 2.0} | options)
    shifted = tg.solve(case.problem(store(X + 2.0**24 * (np.arange(12) % 2))))
    strengths = {key: case.options[key] * 1e9 for key in case.options.keys() & {"l1", "tv"}}
    for result in (shifted, tg.solve(case.problem(store(X * 1e9), **strengths))):
        assert result.lower_bound - case.slack <= case.minimum <= result.value + case.slack


@pytest.mark.parametrize("size", [1e8, 1e15])
def test_a_huge_column_is_all_but_free(size):
    X, y = labelled(60, 12)
    options = {"l1": 2.0, "fit_intercept": True, "loss": "logistic"}
    case = Case("lasso", X, y * 1.0, options | {"weights": np.r_[1 / size, np.ones(11)]})
    result = tg.solve(case.problem(X * np.r_[size, np.ones(11)], weights=None))
    assert result.lower_bound - case.slack <= case.minimum <= result.value + case.slack


def test_dummies_beside_an_intercept():
    (X, y), weights = labelled(90, 8), np.r_[np.zeros(3), np.ones(8)]
    X = np.column_stack([np.eye(3)[np.arange(90) % 3], X])
    options = {"l1": 2.0, "weights": weights, "fit_intercept": True, "loss": "logistic"}
    case = Case("lasso", X, y * 1.0, options)
    case.check(tg.solve(case.problem()))


@pytest.mark.parametrize("sparse", [False, True])
def test_a_large_support(sparse):
    X, y = labelled(500, 900, sparse=sparse)
    l1 = 0.02 * logistic(X, y, 1.0, fit_intercept=True).max_strength()
    result = tg.solve(logistic(X, y, l1, fit_intercept=True), tol=1e-9)
    errors = y - expit(X @ result.coef + result.intercept)
    support = result.coef != 0
    assert support.sum() > 150 and abs(errors.sum()) < 1e-8
    np.testing.assert_allclose(
        (X.T @ errors)[support], l1 * np.sign(result.coef[support]), rtol=1e-5
    )


@pytest.mark.parametrize("kind", ["lasso", "tv"])
def test_free_columns_of_zeros_change_nothing(kind):
    X, y = labelled(40, 6)
    padded, strengths = np.hstack([X, np.zeros((40, 2))]), [2.0, 1.0, 0.5]
    if kind == "lasso":
        plain, other = logistic(X, y, 1.0), logistic(padded, y, 1.0, weights=[1] * 6 + [0] * 2)
    else:
        plain = tg.TVProblem(X, y, 1.0, 0.0, 1.0, loss="logistic")
        other = tg.TVProblem(padded, y, 1.0, 0.0, 1.0, loss="logistic", unpenalized=[6, 7])
    for a, b in zip(tg.path(plain, strengths), tg.path(other, strengths), strict=True):
        assert b.converged and b.value == pytest.approx(a.value, rel=1e-6) and not b.coef[6:].any()
