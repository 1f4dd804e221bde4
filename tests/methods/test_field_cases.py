"""Inputs that have broken other solvers, over the grid of methods and problems."""

import copy

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from reference import CASES, Case, data

import tightgap as tg

NAMES = ["lasso", "lasso-positive", "group", "multitask", "ball", "latent-groups", "chain", "cube"]
GRID = [(name, method) for name in NAMES for method in tg.methods(CASES[name].problem())]
grid = pytest.mark.parametrize(("name", "method"), GRID)
may_stop_short = pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
SUBLINEAR = {
    "vanilla-fw",
    "forward-greedy",
    "fb-greedy",
    "conesta",
    "smoothed-fista",
    "excessive-gap",
}


def solved(case, method, problem=None, **options):
    """Solve as far as the method is meant to go, and compare with cvxpy."""
    tol = 5e-2 if method in SUBLINEAR else 1e-6
    result = tg.solve(problem or case.problem(), method, tol=tol, **options)
    case.check(result)
    assert result.converged or method == "cosamp"
    return result


def applicable(cases):
    pairs = [(key, method) for key, case in cases.items() for method in tg.methods(case.problem())]
    return pytest.mark.parametrize(("name", "method"), pairs)


def _with_dead_columns(name, sparse):
    case = CASES[name]
    X = case.dense.copy()
    labels = case.options.get("groups", np.arange(X.shape[1]))
    dead = labels == labels[7]
    X[:, dead] = 0.0
    changes = {}
    if case.kind != "atomic":
        X[:, 20], changes = 0.1, {"fit_intercept": True}
        dead[20] = True
    return case.but(scipy.sparse.csc_array(X) if sparse else X, **changes), dead


DEAD = {(name, sparse): _with_dead_columns(name, sparse) for name in NAMES for sparse in (0, 1)}


@grid
@pytest.mark.parametrize("sparse", [0, 1])
@pytest.mark.filterwarnings("ignore:method='cosamp'")
def test_zero_and_constant_columns(name, method, sparse):
    case, dead = DEAD[name, sparse]
    result = solved(case, method)
    if case.kind != "tv":  # TV ties them to their neighbours
        assert np.abs(result.coef[dead]).max() <= 1e-12


@grid
def test_a_zero_target_or_design(name, method):
    case = CASES[name]
    for problem in (case.problem(y=0 * case.y), case.problem(X=0 * case.dense)):
        result = tg.solve(problem, method)
        assert result.converged
        assert not result.coef.any()


@pytest.mark.parametrize("name", ["lasso", "lasso-positive", "group", "multitask", "cube"])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_the_largest_strength_is_exact(name, fit_intercept):
    case = CASES[name].but(fit_intercept=fit_intercept)
    c = case.dense.T @ (case.y - fit_intercept * case.y.mean(axis=0))
    c = np.maximum(c, 0) if case.options.get("positive") else c
    labels = case.options.get("groups", np.arange(len(c)))
    top = max(np.linalg.norm(c[labels == label]) for label in labels)
    for method in tg.methods(case.problem()):
        for l1 in (top, 2 * top):
            start = None if method == "excessive-gap" else np.ones(c.shape)
            result = tg.solve(case.problem(l1=l1), method, start=start)
            assert result.converged
            assert not result.coef.any()
    if case.kind != "tv":
        assert tg.solve(case.problem(l1=top * (1 - 1e-5)), tol=0).coef.any()


_tall, _wide = data(40, 12, 3), data(18, 30)
FREE = {
    "all-tall": Case("lasso", *_tall, {"l1": 3.0, "weights": np.zeros(12), "fit_intercept": True}),
    "all-wide": Case("lasso", *_wide, {"l1": 3.0, "weights": np.zeros(30)}),
    "all-positive": Case("lasso", *_tall, {"l1": 3.0, "weights": np.zeros(12), "positive": True}),
    "some-l2": Case("lasso", *_wide, {"l1": 3.0, "l2": 1.0, "weights": np.arange(30) % 2}),
    "no-l1": Case("lasso", *_tall, {"l1": 0.0}),
    "groups": Case("group", *_tall, {"l1": 9.0, "groups": np.arange(12) % 3, "weights": [0, 1, 0]}),
    "no-penalty": Case("tv", *_tall, {"l1": 0.0, "l2": 0.0, "tv": 0.0}),
    "ridge": Case("tv", *_wide, {"l1": 0.0, "l2": 2.0, "tv": 0.0}),
    "all-unpenalized": Case("tv", *_tall, {"l1": 0.0, "l2": 0.0, "tv": 0.0, "unpenalized": [1]}),
    "huge-radius": Case("atomic", *_tall, {"tau": 1e3}),
    "huge-radius-wide": Case("atomic", *_wide, {"tau": 1e3}),
    "zero-radius": Case("atomic", *_wide, {"tau": 0.0}),
}


@applicable(FREE)
@pytest.mark.filterwarnings("ignore:method='cosamp'")
def test_missing_penalties_and_extreme_radii(name, method):
    solved(FREE[name], method)


def test_an_astronomical_radius():
    X, y = _tall
    result = tg.solve(tg.AtomicProblem(X, y, 1e14))
    assert result.converged
    np.testing.assert_allclose(result.coef, np.linalg.lstsq(X, y)[0], atol=1e-6)


@grid
@may_stop_short
@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e-12, 1), (1e12, 1), (1, 1e-12), (1e12, 1e12)])
def test_units(name, method, x_unit, y_unit):
    case, w_unit = CASES[name], y_unit / x_unit
    factors = {"l1": x_unit * y_unit, "tv": x_unit * y_unit, "l2": x_unit**2, "tau": w_unit}
    strengths = {key: case.options[key] * factors[key] for key in factors if key in case.options}
    plain = tg.solve(case.problem(), method, max_iter=25)
    scaled = tg.solve(
        case.problem(case.X * x_unit, case.y * y_unit, **strengths), method, max_iter=25
    )
    assert scaled.status == plain.status
    assert scaled.value / y_unit**2 == pytest.approx(plain.value, rel=1e-5)
    np.testing.assert_allclose(scaled.coef / w_unit, plain.coef, atol=1e-3)


@grid
@pytest.mark.filterwarnings("ignore:method='cosamp'")
def test_warm_starts(name, method):
    case = CASES[name]
    key = "tau" if case.kind == "atomic" else "l1"
    other = tg.solve(case.problem(**{key: 3 * case.options[key]}))
    if method == "excessive-gap":
        with pytest.raises(ValueError, match="start cannot be honoured"):
            tg.solve(case.problem(), method, start=other)
        return
    wild = -3 * np.cos(np.arange(other.coef.size)).reshape(other.coef.shape)
    for start in (0 * wild, wild, other):
        solved(case, method, start=start)
    assert tg.solve(case.problem(), method, start=tg.solve(case.problem(), tol=1e-12)).n_iter == 0


@grid
def test_limits_give_a_status_and_a_warning(name, method):
    for status in ("max_iter", "max_time"):
        with pytest.warns(tg.ConvergenceWarning, match=status):
            result = tg.solve(CASES[name].problem(), method, **{status: 0})
        assert (result.status, result.converged) == (status, False)
        CASES[name].check(result)


def _forms(X, folder):
    """Yield the same small non-negative integers in every storage."""
    np.save(folder / "X.npy", X)
    yield np.load(folder / "X.npy", mmap_mode="r")
    yield from (np.asfortranarray(X), X.astype(np.int8), X.astype(np.float32), X.astype(">f8"))
    yield np.repeat(X, 2, axis=1)[:, ::2]
    yield np.asfortranarray(X, dtype=np.float32)
    yield from (X.tolist(), pd.DataFrame(X), pd.DataFrame(X).astype("Int64"))
    yield from (scipy.sparse.csr_matrix(X), scipy.sparse.lil_array(X), scipy.sparse.bsr_array(X))
    yield scipy.sparse.csc_array(X.astype(np.uint8))
    rows, columns = np.nonzero(X)
    halves = (
        np.tile(X[rows, columns] / 2, 2)[::-1],
        (np.tile(rows, 2)[::-1], np.tile(columns, 2)[::-1]),
    )
    yield scipy.sparse.coo_array(halves, shape=X.shape)
    order = np.argsort(halves[1][1], kind="stable")
    indptr = np.append(0, np.cumsum(2 * np.count_nonzero(X, axis=0)))
    messy = scipy.sparse.csc_array((halves[0][order], halves[1][0][order], indptr), shape=X.shape)
    messy.indices, messy.indptr = messy.indices.astype(np.int64), messy.indptr.astype(np.int64)
    yield messy


def _contents(X):
    if not scipy.sparse.issparse(X):
        return np.asarray(X, dtype=float).tolist()
    return [np.asarray(getattr(X, part, 0)).tolist() for part in ("data", "indices", "indptr")]


@grid
@may_stop_short
@pytest.mark.slow
def test_storage_changes_neither_the_result_nor_the_input(name, method, tmp_path):
    case = CASES[name]
    X, y = np.round(2 * np.abs(case.dense)), case.y.copy()
    y.flags.writeable = False
    expected = tg.solve(case.problem(X), method, max_iter=12)
    for form in _forms(X, tmp_path):
        before = copy.deepcopy(_contents(form))
        result = tg.solve(case.problem(form, y), method, max_iter=12)
        assert result.value == pytest.approx(expected.value, rel=1e-5)
        assert _contents(form) == before
    boolean, number = (
        tg.solve(case.problem(Z), method, max_iter=5) for Z in (X > 1, 1.0 * (X > 1))
    )
    np.testing.assert_array_equal(boolean.coef, number.coef)


def test_a_large_mean_does_not_fake_convergence():
    case = CASES["lasso-intercept"]
    result = tg.solve(case.problem(case.X + 1e4, case.y + 1e8))
    assert result.converged
    assert result.value == pytest.approx(case.minimum, rel=2e-6)


def test_free_columns_that_repeat_each_other_or_the_intercept():
    X, y = data(18, 30)
    X[:, 0], X[:, 1] = 3.0, X[:, 2]
    case = Case("lasso", X, y, {"l1": 4.0, "weights": np.arange(30) > 2, "fit_intercept": True})
    result = solved(case, "auto")
    assert result.coef[0] == pytest.approx(0, abs=1e-12)


def test_a_nifti_image_is_a_mask():
    import nibabel

    mask = np.random.default_rng(0).random((4, 3, 4)) < 0.6
    image = nibabel.Nifti1Image(mask.astype(np.uint8), np.eye(4))
    np.testing.assert_array_equal(tg.structure.Grid(image).mask, mask)
