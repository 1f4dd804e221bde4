"""Every gap is a true bound: along real trajectories, and for answers from elsewhere."""

import itertools

import numpy as np
import pytest
from conftest import slow_unless
from reference import CASES, EVERY_CASE, WHOLE_GRID, is_quick

import tightgap as tg
from tightgap.driver import iterates
from tightgap.points import Dual
from tightgap.registry import select

pytestmark = pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")


TRAJECTORIES = slow_unless(is_quick, WHOLE_GRID)


@pytest.mark.parametrize(("name", "method"), TRAJECTORIES)
def test_every_iterate_has_a_true_gap(name, method):
    case = EVERY_CASE[name]
    problem = case.problem()
    points = filter(None, iterates(problem, *select(problem, method, {}), 1e-6))
    for k, point in enumerate(itertools.islice(points, 30 if method == "auto" else 150)):
        certificates = [problem.score(point)]
        if k % 10 == 3:  # as the benchmark scores it
            certificates.append(problem.certify(**problem.answer(point)))
        for value, lower_bound in certificates:
            assert lower_bound <= case.minimum + case.slack
            assert value >= case.minimum - case.slack
            assert value >= lower_bound


@pytest.mark.parametrize(("name", "method"), TRAJECTORIES)
def test_stopping_early_returns_a_point_with_its_own_value(name, method):
    case = EVERY_CASE[name]
    for max_iter in (0, 1, 7):
        result = tg.solve(case.problem(), method, max_iter=max_iter)
        assert result.n_iter <= max_iter
        case.check(result)


@pytest.mark.parametrize("name", EVERY_CASE)
def test_cvxpys_answer_gets_a_small_gap_without_any_dual(name):
    case = EVERY_CASE[name]
    _, coef, intercept = case.solution
    coef = np.maximum(coef, 0) if case.options.get("positive") else coef
    certificate = case.problem().certify(coef, intercept)
    assert certificate.value == pytest.approx(case.minimum, rel=1e-6)
    assert 0 <= certificate.gap <= 1e-5 * certificate.value


@pytest.mark.parametrize("name", EVERY_CASE)
def test_perturbed_answers_and_hostile_duals_get_true_bounds(name):
    case, rng = EVERY_CASE[name], np.random.default_rng(0)
    problem = case.problem()
    result = tg.solve(problem, tol=1e-9)
    for size in (1e-5, 1e-2, 10.0):

        def noisy(v, size=size):
            return None if v is None else v * (1 + size) + size * rng.standard_normal(np.shape(v))

        coef = noisy(result.coef)
        for dual in (None, Dual(*map(noisy, result.dual))):
            certificate = problem.certify(coef, dual=dual)
            assert certificate.lower_bound <= case.minimum + case.slack
            assert certificate.value >= case.minimum - case.slack
        if case.kind != "atomic" and not case.options.get("positive"):
            given = problem.certify(coef, result.intercept)
            assert given.value == pytest.approx(case.value(coef, result.intercept))
            assert certificate.value <= given.value * (1 + 1e-12)  # None is the best intercept


@pytest.mark.parametrize("name", EVERY_CASE)
def test_a_results_dual_reproduces_its_bound(name):
    problem = EVERY_CASE[name].problem()
    result = tg.solve(problem)
    parts = None if result.atoms is None else (result.weights, result.atoms)
    again = problem.certify(result.coef, result.intercept, dual=result.dual, decomposition=parts)
    assert again.value == pytest.approx(result.value, rel=1e-11)
    assert again.lower_bound >= result.lower_bound * (1 - 1e-11)


def test_an_intercept_needs_a_centred_dual_point():
    problem = tg.LassoProblem([[1.0], [1.0]], [1.0, 1.0], 2.0, fit_intercept=True)
    assert problem.certify([0.0], 0.0).gap >= 1
    assert problem.certify([0.0]).gap == pytest.approx(0, abs=1e-15)


def test_the_counterexample_to_conestas_theorem_3():
    X, y, beta = np.array([[1.0, 2.0]]), np.array([2.0]), np.array([0.0, 0.5])
    gradient = X.T @ (X @ beta - y)
    sigma = np.linalg.solve(X @ X.T, X @ np.clip(gradient, -1, 1))
    published = 0.5 * ((X @ beta - y) ** 2).sum() + 0.5 + 0.5 * sigma @ sigma + sigma @ y
    assert published == pytest.approx(-0.02)
    problem = tg.TVProblem(X, y, 1.0, 0.0, 0.0)
    assert tg.solve(problem, tol=1e-12).value == pytest.approx(0.875)
    assert problem.certify(beta).gap == pytest.approx(0.125)


@pytest.mark.parametrize("name", ["ball", "latent-groups", "nuclear", "frequencies"])
def test_a_point_outside_the_ball_is_scaled_onto_it(name):
    case = CASES[name]
    problem = case.problem()
    outside = 3 * tg.solve(problem, tol=1e-11).coef
    assert problem.certify(outside).value == pytest.approx(case.minimum, rel=1e-3)


def test_a_decomposition_is_not_taken_on_trust():
    problem = CASES["latent-groups"].problem()
    result = tg.solve(problem)
    with pytest.raises(ValueError, match="does not add up"):
        problem.certify(2 * result.coef, decomposition=(result.weights, result.atoms))
    for atom in result.atoms:
        atom.values = 2 * atom.values  # no longer in the set
    with pytest.raises(ValueError, match="does not add up"):
        problem.certify(2 * result.coef, decomposition=(result.weights, result.atoms))
