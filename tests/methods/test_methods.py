"""Each method reaches a stated gap, and is the algorithm that it says it is."""

import itertools

import numpy as np
import pytest
from conftest import slow_unless
from reference import CASES, GRID, data, is_quick

import tightgap as tg
from tightgap.driver import iterates
from tightgap.registry import select
from tightgap.simulate.sensing import sparse_recovery

pytestmark = pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")

# The relative gap that each method reaches on every case, and a ceiling on its iterations.
STATED = {
    "auto": (1e-9, 100),
    "ista": (1e-6, 8000),
    "fista": (1e-6, 4000),
    "as-ista": (1e-9, 30),
    "as-fista": (1e-9, 10),
    "roth-fischer": (1e-9, 40),
    "vanilla-fw": (2e-2, 6000),
    "fc-fw": (1e-8, 80),
    "p-fw": (1e-6, 4000),
    "forward-greedy": (1e-2, 3000),
    "fb-greedy": (1e-3, 3000),
    "conesta": (1e-3, 4000),
    "smoothed-fista": (3e-2, 30_000),
    "inexact-fista": (1e-6, 4000),
    "admm": (1e-9, 2000),
    "excessive-gap": (1e-4, 1500),
    "cd": (1e-9, 4000),
    "chambolle-pock": (1e-4, 8000),
}


PAIRS = [pair for pair in GRID if pair[1] != "cosamp"]


@pytest.mark.parametrize(("name", "method"), slow_unless(is_quick, PAIRS))
def test_reaches_its_stated_gap(name, method):
    tol, ceiling = STATED[method]
    result = tg.solve(CASES[name].problem(), method, tol=tol, max_iter=ceiling)
    assert result.converged
    assert result.gap <= tol * result.value
    CASES[name].check(result)


def test_cosamp_recovers_a_noiseless_sparse_vector():
    instance = sparse_recovery(60, 150, 5, noise=0.0, radius=1.0)
    result = tg.solve(instance.problem(), "cosamp", sparsity=5)
    assert result.converged
    np.testing.assert_allclose(result.coef, instance.truth, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "method", "tol", "options"),
    [
        ("lasso", "fista", 1e-9, {"restart": True}),
        ("group", "as-ista", 1e-8, {"strategy": "minimum"}),
        ("wide", "as-fista", 1e-8, {"strategy": "full"}),
        ("lasso", "as-fista", 1e-8, {"n_inner": 30, "n_added": 2}),
        ("lasso-elastic", "as-ista", 1e-8, {"inner_gap": 1e-9}),
        ("lasso", "vanilla-fw", 2e-2, {"line_search": False}),
        ("ball", "vanilla-fw", 1e-2, {"line_search": False}),
        ("lasso", "p-fw", 1e-6, {"variant": "paper"}),
        ("lasso", "p-fw", 1e-6, {"delta": 20.0, "accuracy": 0.01}),
        ("ball", "fb-greedy", 1e-8, {"n_forward_steps": 10}),
        ("ball", "fb-greedy", 1e-6, {"eta": 0.9}),
        ("frequencies", "fb-greedy", 1e-2, {"grid_size": 300, "seed": 1}),
        ("frequencies", "forward-greedy", 2e-2, {"grid_size": 300}),
        ("chain", "conesta", 1e-4, {"tau": 0.2}),
        ("chain", "smoothed-fista", 1e-2, {"mu": "medium", "precision": 1e-4}),
        ("chain", "smoothed-fista", 0.1, {"mu": "large", "precision": 1e-4}),
        ("chain", "smoothed-fista", 1e-2, {"mu": 0.01}),
        ("chain", "chambolle-pock", 1e-6, {"ratio": 1.0}),
        ("cube", "inexact-fista", 1e-6, {"delta": 1.0}),
        ("cube", "admm", 1e-6, {"rho": 5.0, "adaptive": False}),
    ],
)
def test_an_option_changes_the_path_but_not_the_answer(name, method, tol, options):
    case = CASES.get(name) or CASES["lasso"].but(*data(18, 90))
    result = tg.solve(case.problem(), method, tol=tol, max_iter=20_000, **options)
    assert result.converged
    case.check(result)
    default = tg.solve(case.problem(), method, tol=tol, max_iter=result.n_iter)
    assert not np.array_equal(default.coef, result.coef)


def test_fista_is_beck_and_teboulles_iteration():
    case = CASES["lasso"]
    problem, X, y = case.problem(), case.X, case.y
    lipschitz = problem.design.norm_squared
    assert 1 <= lipschitz / np.linalg.norm(X, 2) ** 2 <= 1.011
    w = z = np.zeros(X.shape[1])
    t = 1.0
    for _ in range(8):
        v = z + X.T @ (y - X @ z) / lipschitz
        w, old = np.sign(v) * np.maximum(np.abs(v) - 6.0 / lipschitz, 0), w
        t, t_old = (1 + np.sqrt(1 + 4 * t * t)) / 2, t
        z = w + (t_old - 1) / t * (w - old)
    np.testing.assert_allclose(tg.solve(problem, "fista", max_iter=8).coef, w, atol=1e-12)


def test_cd_is_the_textbook_iteration():
    case = CASES["lasso"]
    X, y, w = case.X, case.y, np.zeros(case.X.shape[1])
    for j in list(range(w.size)) * 3:
        v = X[:, j] @ (y - X @ w + w[j] * X[:, j])
        w[j] = np.sign(v) * max(abs(v) - 6.0, 0) / (X[:, j] @ X[:, j])
    np.testing.assert_allclose(tg.solve(case.problem(), "cd", max_iter=3).coef, w, atol=1e-9)


def test_chambolle_pock_is_the_papers_algorithm_1_on_a_rescaled_operator():
    (X, y), (l1, l2, tv) = data(18, 30), (2.0, 1.0, 3.0)
    problem = tg.TVProblem(X, y, l1, l2, tv)
    tau, sigma = 3 / problem.design.norm_squared, 1 / 6
    scale = (problem.design.norm_squared / problem.A.norm_squared) ** 0.5
    K = np.vstack([X, scale * np.diff(np.eye(30), axis=0)])
    w, ahead, dual = np.zeros(30), np.zeros(30), np.append(-y, np.zeros(29))
    for _ in range(40):
        dual += sigma * K @ ahead
        dual[:18] = (dual[:18] - sigma * y) / (1 + sigma)
        dual[18:] = dual[18:].clip(-tv / scale, tv / scale)
        v = w - tau * K.T @ dual
        w, old = np.sign(v) * np.maximum(np.abs(v) - tau * l1, 0) / (1 + tau * l2), w
        ahead = 2 * w - old
    *_, last = itertools.islice(iterates(problem, *select(problem, "chambolle-pock", {}), 0), 41)
    np.testing.assert_allclose(last.w, w, atol=1e-10)


def test_methods_coincide_in_special_cases():
    def coef(problem, method, n, **options):
        return tg.solve(problem, method, tol=0, max_iter=n, **options).coef

    X, y = data(18, 30)
    lasso, ball = tg.LassoProblem(X, y, 6.0), tg.AtomicProblem(X, y, 5.0)
    for one, other in [
        (coef(lasso, "fista", 9), coef(tg.GroupLassoProblem(X, y, 6.0), "fista", 9)),
        (coef(lasso, "fista", 9), coef(tg.TVProblem(X, y, 6.0, 0, 0), "inexact-fista", 9)),
        (coef(ball, "forward-greedy", 9), coef(ball, "vanilla-fw", 9)),
        (
            coef(lasso, "roth-fischer", 4),
            coef(lasso, "as-ista", 4, strategy="minimum", n_inner=9999),
        ),
    ]:
        assert one.any()
        np.testing.assert_allclose(one, other, atol=1e-9)


@pytest.mark.parametrize(("name", "method"), [p for p in GRID if CASES[p[0]].kind == "atomic"])
def test_the_decomposition_adds_up_within_the_ball(name, method):
    result = tg.solve(CASES[name].problem(), method, max_iter=40)
    assert (result.weights > 0).all()
    assert result.weights.sum() <= CASES[name].options["tau"] * (1 + 1e-12)
    total = sum(float(w) * atom for w, atom in zip(result.weights, result.atoms, strict=True))
    np.testing.assert_allclose(total, result.coef, atol=1e-12)
    np.testing.assert_allclose(result.weights @ np.array(result.atoms), result.coef, atol=1e-12)
