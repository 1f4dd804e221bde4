"""The logistic loss with weak penalties, huge cells, vanishing weights and classes that nearly part."""

import numpy as np
import pytest
import scipy.sparse
from referee import Referee
from reference import Case
from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale

import tightgap as tg

LOGISTIC = {"fit_intercept": True, "loss": "logistic"}
PENALTIES = {
    "lasso": ("lasso", {"l1": 3.0}),
    "net": ("lasso", {"l1": 3.0, "l2": 1.0}),
    "group": ("group", {"l1": 3.0, "groups": np.arange(6) // 2}),
    "tv": ("tv", {"l1": 3.0, "l2": 0.0, "tv": 1.0}),
}
penalties = pytest.mark.parametrize(("kind", "options"), PENALTIES.values(), ids=PENALTIES)


def overlapping(n=200):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, 6))
    return X, 1.0 * (X[:, :3] @ [2, -1, 0.5] + rng.logistic(size=n) > 0)


def refereed(case):
    result = tg.solve(case.problem())
    assert Referee(case).faults(result) == []
    return result


@pytest.mark.parametrize("l1", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csc_array], ids=["dense", "sparse"])
def test_a_weak_penalty_on_breast_cancer(l1, store):
    X, y = load_breast_cancer(return_X_y=True)
    X = store(scale(X))
    lasso = tg.solve(tg.LassoProblem(X, y, l1, **LOGISTIC))
    by_another_route = tg.solve(tg.TVProblem(X, y, l1, 0, 0, **LOGISTIC))
    assert lasso.value == pytest.approx(by_another_route.value, rel=2e-6)
    assert tg.solve(tg.GroupLassoProblem(X, y, l1, groups=3, **LOGISTIC)).value < lasso.value


@penalties
@pytest.mark.parametrize("cell", [1e8, 1e12, 1e18])
@pytest.mark.slow
def test_a_huge_cell_on_its_own_classes_side_only_removes_its_row(kind, options, cell):
    X, y = overlapping()
    row = y.argmax()
    rest = tg.solve(
        Case(kind, np.delete(X, row, 0), np.delete(y, row), options | LOGISTIC).problem()
    )
    X[row, 0] = cell
    result = refereed(Case(kind, X, y, options | LOGISTIC))
    assert result.value == pytest.approx(rest.value, rel=2e-6)


@penalties
@pytest.mark.parametrize("cell", [-1e8, -1e12])
def test_a_huge_cell_on_the_wrong_side_removes_its_column(kind, options, cell):
    X, y = overlapping()
    X[y.argmax(), 0] = cell
    assert abs(refereed(Case(kind, X, y, options | LOGISTIC)).coef[0]) < 1e-5


@pytest.mark.parametrize("cell", [999_999.0, 99_999_999.0, 1e15])
def test_a_coded_entry_in_an_unpenalised_column_is_no_separation(cell):
    X, y = overlapping()
    X[y.argmax(), 0] = cell
    refereed(Case("lasso", X, y, {"l1": 1.0, "weights": np.r_[0, 0, np.ones(4)]} | LOGISTIC))


def test_vanishing_sample_weights_are_no_separation():
    X, y = overlapping(500)
    kernel = np.exp(-0.5 * (np.linspace(-0.5, 0.5, 500) / 0.03) ** 2)
    options = {"l1": 1.0, "weights": np.r_[0, 0, np.ones(4)], "sample_weight": kernel}
    refereed(Case("lasso", X, y, options | LOGISTIC))


@pytest.mark.parametrize("kind", ["lasso", "group"])
def test_separation_under_positive_depends_on_its_direction(kind):
    X, y = overlapping()
    X[:, 3] = y * (np.arange(200) < 20)
    options = {"l1": 1.0, "weights": 1.0 * (np.arange(6) != 3), "positive": True} | LOGISTIC
    with pytest.raises(ValueError, match="unpenalised columns of X separate the classes"):
        Case(kind, X, y, options).problem()
    X[:, 3] *= -1
    assert refereed(Case(kind, X, y, options)).coef[3] == 0


def test_tv_alone_under_positive_is_refused_if_its_level_separates():
    X, _ = overlapping()
    with pytest.raises(ValueError, match="levels of the structure's pieces"):
        tg.TVProblem(X, X.sum(axis=1) > 0, 0, 0, 1.0, positive=True, **LOGISTIC)
    tg.solve(tg.TVProblem(X, X.sum(axis=1) < 0, 0, 0, 100.0, positive=True, **LOGISTIC))


def test_a_whole_row_of_fill_values_is_fitted_or_named():
    X, y = overlapping()
    row = y.argmax()
    X[row] = 1e9
    refereed(Case("lasso", X, y, {"l1": 1.0} | LOGISTIC))
    X[row] = 9.97e36
    with pytest.warns(tg.ConvergenceWarning, match=f"row {row} of X dwarfs"):
        refereed(Case("lasso", X, y, {"l1": 1.0} | LOGISTIC))
    with pytest.raises(ValueError, match=f"Row {row} of X dwarfs"):
        tg.LassoProblem(X, y, 0.0, **LOGISTIC)


def test_a_strength_of_zero_is_named_as_the_cause_of_having_no_minimum():
    X = np.random.default_rng(0).standard_normal((10, 20))
    with pytest.raises(ValueError, match="at a strength of zero, separate the classes"):
        tg.path(tg.LassoProblem(X, X[:, 0] > 0, 1.0, loss="logistic"), [1.0, 0.0])


def test_a_lagging_gap_on_correlated_columns_pins_no_more_of_them_than_there_are_rows(monkeypatch):
    rng = np.random.default_rng(0)
    X = 0.03 * rng.standard_normal((100, 1000)) + rng.standard_normal((100, 1))
    problem = tg.LassoProblem(X, X[:, 0] > X[:, 1], 1.0, loss="logistic", fit_intercept=True)
    problem = problem.with_strength(0.01 * problem.max_strength())
    assert (problem.lightness(10.0) > 1e3).all()
    monkeypatch.setattr(type(problem.penalty), "pinned", lambda *_: pytest.fail("pinned"))
    value, lower_bound = problem.tighten(problem.zero())
    assert lower_bound <= tg.solve(problem).value < value
