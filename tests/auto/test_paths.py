"""The path engine's answers along a Lasso path, and how it gets to a weak strength."""

from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
from conftest import slow_unless
from raw_cases import raw_case
from referee import Referee
from reference import Case, data
from sklearn.linear_model import LassoLars

import tightgap as tg
from tightgap.auto.blocks import engine, kernel_call
from tightgap.auto.blocks.inner import Choice
from tightgap.auto.blocks.screening import continuation_factor
from tightgap.estimators import LassoCV
from tightgap.kernels import threads
from tightgap.problems.path import Path
from tightgap.problems.working_set import WorkingSet
from tightgap.simulate.everyday import dense_table

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fit_intercept": True, "l2": 2.0},
        {"fit_intercept": True, "positive": True, "weights": "random", "sample_weight": "random"},
    ],
)
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("shape", [(90, 12), (25, 300)])
def test_a_path_is_certified_at_every_strength(shape, sparse, options):
    (X, y), rng = data(*shape, sparse=sparse), np.random.default_rng(0)
    sizes = {"weights": shape[1], "sample_weight": shape[0]}
    options = {k: 0.5 + rng.random(sizes[k]) if k in sizes else v for k, v in options.items()}
    case = Case("lasso", X, y, {"l1": 1.0} | options)
    strengths = case.problem().max_strength() * np.geomspace(1.2, 1e-3, 30)
    results = tg.path(case.problem(), strengths, tol=1e-8)
    assert not results[0].coef.any()
    for strength, result in zip(strengths, results, strict=True):
        certificate = case.problem(l1=strength).certify(result.coef, result.intercept)
        assert result.value == pytest.approx(certificate.value, rel=1e-11)
        assert result.converged and 0 <= result.gap <= 1e-8 * result.value
    for k in (5, 29):
        case.but(l1=strengths[k]).check(results[k])


@pytest.mark.parametrize(
    "seed",
    slow_unless(lambda seed: seed < 120, [12 * k + kind for k in range(40) for kind in range(3)]),
)
def test_paths_on_raw_data_are_true(seed):
    case = raw_case(seed)
    strengths = case.options["l1"] * np.geomspace(30, 1, 12)
    is_exact_fit = seed in (312, 325)  # rounding keeps the relative gap open, and a warning says so
    with pytest.warns(tg.ConvergenceWarning, match="cause") if is_exact_fit else nullcontext():
        result = tg.path(case.problem(), strengths)[-1]
    assert Referee(case).faults(result) == []


def test_a_nearly_exact_fit_is_not_certified_from_the_gram_matrix_alone():
    X, _ = data(200, 8)
    y = X.sum(axis=1) + 1e-6 * np.random.default_rng(0).standard_normal(200)
    case, strengths = Case("lasso", X, y, {"l1": 1e-10}), np.geomspace(1, 1e-10, 12)
    for result in (tg.solve(case.problem()), tg.path(case.problem(), strengths)[-1]):
        assert Referee(case).faults(result) == []


def test_a_path_with_long_jumps_is_that_of_separate_solves():
    X, y = data(500, 120)
    problem = tg.LassoProblem(X, y, 1.0)
    strengths = problem.max_strength() * np.array([0.9, 1e-5, 0.5e-5])
    for strength, result in zip(strengths, tg.path(problem, strengths, tol=1e-9), strict=True):
        Case("lasso", X, y, {"l1": strength}).check(result)


def _kernel_calls(monkeypatch, solve):
    """Return what `solve` returns, and a row for each kernel call.

    A row holds the call's first strength, its inner iterations, and the columns in its working set.
    """
    calls = []

    def recorded(assemble, choice, recent, ahead, tol):
        found = kernel_call.run_kernel(assemble, choice, recent, ahead, tol)
        calls.append((ahead.pairs[0, 0], sum(found[2]), recent.W.shape[1]))
        return found

    monkeypatch.setattr(engine, "run_kernel", recorded)
    return solve(), np.array(calls)


@pytest.mark.parametrize("shares", [[1e-4], [1e-4, 9e-5, 8e-5], [0.9, 0.8, 1e-4, 9e-5]])
def test_a_weak_strength_is_approached_by_continuation(shares, monkeypatch):
    X, y = dense_table(100, 1000, 20, 0.5, seed=0)
    problem = tg.LassoProblem(X, y, 1.0)
    strengths = problem.max_strength() * np.array(shares)
    results, calls = _kernel_calls(monkeypatch, lambda: tg.path(problem, strengths))
    between = np.setdiff1d(calls[:, 0], strengths)
    assert between.max() > 100 * strengths[-1] and (np.diff(calls[:, 0]) <= 0).all()
    for strength, result in zip(strengths, results, strict=True):
        exact = LassoLars(strength / len(y), fit_intercept=False, max_iter=10_000).fit(X, y).coef_
        least = 0.5 * np.sum((y - X @ exact) ** 2) + strength * np.abs(exact).sum()
        assert result.converged and result.lower_bound <= least
        assert result.value == pytest.approx(least, rel=1e-6)
    monkeypatch.setattr(engine, "continuation_factor", lambda *_: 1.0)
    direct = _kernel_calls(monkeypatch, lambda: tg.path(problem, strengths))[1]
    assert calls[:, 1].sum() < 0.7 * direct[:, 1].sum()


@pytest.mark.parametrize("crowding", [0.0, 1.0, 3.0, 1e6, 1e300, np.inf])
def test_continuation_ends_however_crowded_the_working_set_stays(crowding):
    factor = np.inf
    for _ in range(4000):
        factor = continuation_factor(np.array([2.0, 1.0]), crowding, factor)
    assert factor == 1


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_dense_start_does_not_become_the_working_set(loss, monkeypatch):
    X, y = data(20, 2000)
    y = y if loss == "squared" else y > np.median(y)
    unit = tg.LassoProblem(X, y, 1.0, loss=loss)
    problem = unit.with_strength(1e-3 * unit.max_strength())
    cold = tg.solve(problem)
    starts = np.linalg.lstsq(X, y - y.mean())[0], cold.coef + 1e-6
    (far, near), calls = _kernel_calls(
        monkeypatch, lambda: [tg.solve(problem, start=start) for start in starts]
    )
    assert calls[:, 2].max() < 500 and near.n_iter <= 2 < cold.n_iter
    for result in (far, near):
        assert result.converged and result.value == pytest.approx(cold.value, rel=2e-6)


def test_an_extrapolation_that_raises_the_value_is_undone(monkeypatch):
    X, y = data(40, 15)
    problem = tg.LassoProblem(X, y > np.median(y), 1.0, loss="logistic")
    strengths = problem.max_strength() * np.array([0.1, 0.09, 0.08])
    last, expected = (tg.solve(problem.with_strength(l1), tol=1e-10) for l1 in strengths[1:])
    ahead, counts = Path.single(problem.with_strength(strengths[2])), []
    active = WorkingSet(problem.design, problem.penalty)
    for earlier in (last.coef, -1e4 * last.coef):
        W = np.array([earlier, last.coef])[..., None]
        recent = kernel_call.Solutions(np.outer(strengths[:2], [1, 0]), W, np.zeros((2, 1, 0)))
        assemble = partial(kernel_call.on_working_set, "active-set", ahead, active, 1e-9, 1.0)
        choice = Choice("active-set", 1.0, steps_per_hessian=1.0)
        found, n_finished, taken = kernel_call.run_kernel(assemble, choice, recent, ahead, 1e-9)
        assert n_finished == 1 and found.W[2, :, 0] == pytest.approx(expected.coef, abs=1e-4)
        counts += taken
    assert counts[0] == counts[1]


@pytest.mark.parametrize("seed", range(5))
def test_the_active_set_method_gets_there_however_short_its_calls(seed, monkeypatch):
    X, y = dense_table(60, 200, 20, 0.9, seed)
    unit = tg.LassoProblem(X, y, 1.0)
    problem = unit.with_strength(1e-5 * unit.max_strength())
    expected = tg.solve(problem)
    monkeypatch.setattr(engine.inner, "choose", lambda *_: Choice("active-set", 1e30))
    result = tg.solve(problem, max_iter=5000)
    assert result.converged and result.value == pytest.approx(expected.value, rel=2e-6)


@pytest.fixture
def halves(monkeypatch):
    """Allow two threads, count every call as long, and list the length of each half that a thread takes."""
    lengths, alternate = [], Path.alternate

    def recorded(path, first):
        lengths.append(len(half := alternate(path, first)))
        return half

    monkeypatch.setattr(Path, "alternate", recorded)
    monkeypatch.setattr(threads, "thread_limit", lambda: 2)
    monkeypatch.setattr(kernel_call, "_WORTH_SHARING", 0.0)
    return lengths


@pytest.mark.parametrize("iteration", [1.0, 1e7, 1e30], ids=["long", "short", "shortest"])
@pytest.mark.parametrize("loss", ["squared", "logistic"])
@pytest.mark.parametrize("name", ["active-set", "gram-descent", "coordinate-descent"])
def test_two_threads_share_a_path_wherever_their_calls_end(
    name, loss, iteration, halves, monkeypatch
):
    X, y = data(60, 90)
    y = y if loss == "squared" else 1.0 * (y > np.median(y))
    case = Case("lasso", X, y, {"l1": 1.0, "fit_intercept": True, "loss": loss})
    strengths = case.problem().max_strength() * np.geomspace(1, 0.05, 27)
    choice = Choice(name, iteration, steps_per_hessian=1.0)
    monkeypatch.setattr(engine.inner, "choose", lambda *_: choice)
    results = tg.path(case.problem(), strengths)
    assert halves and all(result.converged for result in results)
    for k in (7, 8, 26):
        case.but(l1=strengths[k]).check(results[k])


@pytest.mark.parametrize("count", [6, 7])
def test_a_shared_call_returns_its_solutions_in_the_order_of_the_strengths(count, halves):
    X, y = data(60, 10)
    problem = tg.LassoProblem(X, y, 1.0)
    ahead = Path.replacing(problem, problem.max_strength() * np.geomspace(0.9, 0.01, count))
    active = WorkingSet(problem.design, problem.penalty)
    recent = kernel_call.Solutions(ahead.pairs[[0, 0]], np.zeros((2, 10, 1)), np.zeros((2, 1, 0)))
    assemble = partial(kernel_call.on_working_set, "active-set", ahead, active, 1e-10, 1.0)
    found, n_finished, counts = kernel_call.run_kernel(
        assemble, Choice("active-set", 1.0), recent, ahead, 1e-10
    )
    assert len(halves) == 2 and n_finished == len(counts) == count
    assert (found.pairs[2:] == ahead.pairs).all()
    for strength, w in zip(ahead.pairs[:, 0], found.W[2:, :, 0], strict=True):
        assert w == pytest.approx(LassoLars(strength / 60, fit_intercept=False).fit(X, y).coef_)


@pytest.mark.parametrize("shape", [(60, 400), (2000, 20)])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_folds_that_run_at_once_take_one_thread_each(n_jobs, shape, halves):
    LassoCV(alphas=20, cv=3, n_jobs=n_jobs).fit(*data(*shape))
    assert bool(halves) == (n_jobs == 1)


def test_a_second_thread_needs_room_for_its_own_factor(halves, monkeypatch):
    X, y = data(600, 300)
    monkeypatch.setenv("TIGHTGAP_MAX_BYTES", str(40 * 300**2))
    tg.path(tg.LassoProblem(X, y, 1.0), np.geomspace(100, 10, 20))
    assert not halves
    monkeypatch.delenv("TIGHTGAP_MAX_BYTES")
    tg.path(tg.LassoProblem(X, y, 1.0), np.geomspace(100, 10, 20))
    assert halves
