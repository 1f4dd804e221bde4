"""X as an operator, and complex data. problems/test_certificates.py follows their trajectories."""

import pickle
from dataclasses import replace

import numpy as np
import pylops
import pytest
from bare_operator import Bare
from reference import CASES, COMPLEX, EVERY_CASE, Case, data
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import tightgap as tg
from tightgap.points import Dual

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
X, Y = data(20, 30)
Z = COMPLEX["lasso"].X


@pytest.mark.parametrize("name", [name for name in EVERY_CASE if not name.startswith("operator")])
def test_an_operator_has_the_optimum_of_its_matrix(name):
    case = EVERY_CASE[name]
    result, stored = tg.solve(replace(case, is_operator=True).problem()), tg.solve(case.problem())
    case.check(result)
    assert result.lower_bound <= stored.value and stored.lower_bound <= result.value


@pytest.mark.parametrize(
    "name", ["operator-lasso-sparse-weighted", "complex-lasso", "complex-ball"]
)
@pytest.mark.parametrize("method", ["ista", "fista", "as-fista", "roth-fischer", "fc-fw", "p-fw"])
def test_the_tight_methods_converge(name, method):
    case = EVERY_CASE[name]
    if method in tg.methods(case.problem()):
        case.check(tg.solve(case.problem(), method))
    else:
        with pytest.raises(ValueError, match=r"cannot be used: .* choose from: auto"):
            tg.solve(case.problem(), method)


@pytest.mark.parametrize("name", ["lasso", "ball", "chain"])
def test_only_the_methods_that_need_entries_are_lost(name):
    case = CASES[name]
    problem = case.problem(aslinearoperator(case.X))
    lost = set(tg.methods(case.problem())) - set(tg.methods(problem))
    assert (
        lost == {"lasso": {"admm", "cd"}, "ball": set(), "chain": {"admm", "excessive-gap"}}[name]
    )
    for method in lost:
        with pytest.raises(ValueError, match=r"entries of the operator X.*choose from: auto"):
            tg.solve(problem, method)


def _one_entry_off(r):
    return X.T @ r + 1e-3 * r[0] * np.eye(30)[0]


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (Bare(X.shape, X.dot, lambda r: 1.0001 * X.T @ r), "X.rmatvec is not the adjoint"),
        (Bare(X.shape, X.dot, _one_entry_off), "X.rmatvec is not the adjoint"),
        (Bare(X.shape, (X + 1j).dot, (X + 1j).T.dot), "not the adjoint"),
        (Bare(X.shape, lambda w: X @ w + 1, X.T.dot), "not the adjoint"),
        (Bare(X.shape, X.dot, lambda r: np.abs(X.T @ r)), "X.rmatvec is not linear"),
        (Bare(X.shape, lambda w: X @ w * np.nan, X.T.dot), "X.matvec's result must be finite"),
        (Bare(X.shape, X.dot, lambda r: np.full(30, np.inf)), "X.rmatvec's result must be finite"),
        (Bare(X.shape, X.dot, lambda r: r), "X.rmatvec must return 30 numbers"),
        (Bare((20,), X.dot, X.T.dot), "its shape must be two positive sizes"),
        (LinearOperator(X.shape, X.dot), "X.rmatvec is not defined"),
        (type("Half", (), {"shape": X.shape, "matvec": X.dot})(), "no rmatvec"),
        (LinearOperator(X.shape, lambda w: 1j * X @ w, X.T.dot, dtype=float), "returned complex"),
    ],
)  # fmt: skip
def test_a_broken_operator_is_refused_by_name(operator, message):
    for build in (tg.LassoProblem, tg.AtomicProblem):
        with pytest.raises(ValueError, match=message):
            build(operator, Y, 1.0)


def test_a_nan_in_a_later_product_is_named_too():
    operator = Bare(X.shape, lambda w: X @ w * (np.nan if operator.count > 6 else 1), X.T.dot)
    with pytest.raises(ValueError, match=r"X\.matvec's result must be finite"):
        tg.solve(tg.LassoProblem(operator, Y, 1.0))


def test_an_operator_may_spoil_its_input_and_reuse_its_output():
    def careless(matrix):
        out = np.empty(len(matrix))

        def product(v):
            np.dot(matrix, v, out)
            v[:] = np.nan
            return out

        return product

    case = Case("lasso", X, Y, {"l1": 3.0})
    for method in ("auto", "fista"):
        case.check(tg.solve(case.problem(Bare(X.shape, careless(X), careless(X.T))), method))


def test_float32_products_loosen_the_bound_and_say_so():
    single = X.astype(np.float32)
    products = (lambda v, A=A: A @ v.astype(np.float32) for A in (single, single.T))
    case = Case("lasso", single.astype(float), Y, {"l1": 3.0})
    problem = case.problem(Bare(X.shape, *products))
    assert tg.solve(problem, tol=1e-3).converged
    with pytest.warns(tg.ConvergenceWarning, match="accurate only to"):
        result = tg.solve(problem, tol=1e-9)
    assert result.lower_bound <= case.minimum and 0 <= result.gap <= 1e-3 * result.value


def test_a_real_signal_from_complex_samples_through_pylops():
    F = pylops.signalprocessing.FFT(32, real=True)
    operator = pylops.Restriction(17, np.arange(0, 17, 2), dtype=complex) @ F
    matrix = np.column_stack([operator.matvec(e) for e in np.eye(32)])
    y = matrix[:, [3, 8]] @ [1.0, -2.0]
    stacked = Case(
        "lasso", np.vstack([matrix.real, matrix.imag]), np.r_[y.real, y.imag], {"l1": 0.05}
    )
    result = tg.solve(tg.LassoProblem(operator, y, 0.05))
    assert result.value == pytest.approx(stacked.minimum, rel=1e-6)
    assert not result.coef.imag.any()


def test_a_problem_on_an_operator_can_be_pickled():
    problem = pickle.loads(pickle.dumps(EVERY_CASE["operator-complex-lasso-weighted"].problem()))
    COMPLEX["lasso-weighted"].check(tg.solve(problem))


@pytest.mark.parametrize("name", COMPLEX)
def test_complex_paths_and_warm_starts(name):
    case = COMPLEX[name]
    first, second = tg.path(case.problem(), case.problem().strength * np.array([1.0, 1.5]))
    assert first.coef.dtype == complex
    case.check(first)
    for start in (second, second.coef, second.coef.real):
        case.check(tg.solve(case.problem(), start=start))
    residual = np.sqrt(case.options.get("sample_weight", 1)) * (
        case.y - case.X @ first.coef - first.intercept
    )
    dual = Dual(residual, first.dual.alpha)
    assert case.problem().certify(second.coef, dual=dual).lower_bound > 0.999 * case.minimum


@pytest.mark.parametrize("fit_intercept", [False, True])
def test_complex_denoising(fit_intercept):
    y = COMPLEX["lasso"].y
    case = Case("lasso", np.eye(y.size), y, {"l1": 2.0, "fit_intercept": fit_intercept})
    case.check(tg.solve(tg.LassoProblem(None, y, **case.options)))
    Case("atomic", np.eye(y.size), y, {"tau": 5.0}).check(tg.solve(tg.AtomicProblem(None, y, 5.0)))


def test_where_complex_data_is_refused():
    y = COMPLEX["lasso"].y
    for build, message in (
        (lambda: tg.LassoProblem(Z, y, 1.0, positive=True), "positive does not apply"),
        (lambda: tg.TVProblem(Z, y, 1, 1, 1, positive=True), "positive does not apply"),
        (lambda: tg.GroupLassoProblem(Z, y.real, 1.0), "X is complex.*stack"),
        (lambda: tg.GroupLassoProblem(aslinearoperator(Z), y.real, 1.0), "returned complex.*stack"),
        (lambda: tg.GroupLassoProblem(Z.real, y, 1.0), "y is complex"),
        (lambda: tg.LassoProblem(Z * np.nan, y, 1.0), "X must be finite"),
    ):
        with pytest.raises(ValueError, match=message):
            build()


def test_groups_as_a_block_size_or_as_lists():
    weights, lists = np.linspace(0.5, 2, 10), np.arange(30).reshape(10, 3)
    case = Case("group", X, Y, {"l1": 5.0, "groups": np.arange(30) // 3, "weights": weights})
    for groups in (3, lists, lists.tolist(), [range(k, k + 3) for k in range(0, 30, 3)]):
        case.check(tg.solve(case.problem(groups=groups)))
    case.check(tg.solve(case.problem(groups=list(lists[::-1]), weights=weights[::-1])))
    for groups, message in (
        (4, "must divide the 30 columns"),
        (0, "groups must be an integer >= 1"),
        ([range(20), range(19, 30)], "column 19 is in 2"),
        ([range(20), range(21, 30)], "column 20 is in none"),
        ([range(20), range(20, 31)], "groups holds index 30"),
    ):
        with pytest.raises(ValueError, match=message):
            case.problem(groups=groups, weights=None)
