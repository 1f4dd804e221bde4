"""Frequencies without a phase, against a dense scan and against cvxpy on a fine grid."""

import functools
import itertools
import pickle

import cvxpy as cp
import numpy as np
import pytest

import tightgap as tg
from tightgap.atoms import Frequencies
from tightgap.driver import iterates
from tightgap.registry import select
from tightgap.simulate.atomic import sinusoids

pytestmark = pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")

METHODS = [
    ("auto", {}), ("fc-fw", {}), ("vanilla-fw", {}), ("vanilla-fw", {"line_search": False}),
    ("forward-greedy", {}), ("forward-greedy", {"grid_size": 200}),
    ("fb-greedy", {}), ("fb-greedy", {"grid_size": 200}),
]  # fmt: skip
CASES = ["irregular", "mixed", "slack", "half-steps"]


def waves(times, frequencies):
    return np.exp(2j * np.pi * np.outer(times, frequencies))


@functools.cache
def case(name):
    """Return a problem, its X and y, and the value of a feasible point that cvxpy finds.

    With a sample at time 0, the atoms' hull misses the origin, and "slack" ends inside the ball.
    """
    rng = np.random.default_rng(0)
    times = {"slack": np.arange(7.0), "half-steps": np.arange(7) - 2.5}.get(
        name, rng.uniform(-2, 6, 7)
    )
    X = rng.standard_normal((5, 14)).view(complex) if name == "mixed" else np.eye(7)
    signal = waves(times, [0.002, 0.3, 0.62, 0.999]) @ [0.5, 1, -1, 0.7]
    y = X @ signal + 0.1 * rng.standard_normal(2 * len(X)).view(complex)
    tau = 3.0 if name == "slack" else 1.0
    images = X @ waves(times, np.linspace(0, 1 - 1e-12, 1500))
    c = cp.Variable(images.shape[1], nonneg=True)
    misfit = np.vstack([images.real, images.imag]) @ c - np.append(y.real, y.imag)
    cp.Problem(cp.Minimize(cp.sum_squares(misfit)), [cp.sum(c) <= tau]).solve(cp.CLARABEL)
    weights = np.maximum(c.value, 0)
    weights *= min(1, tau / weights.sum())
    problem = tg.AtomicProblem(X, y, tau, atoms=Frequencies(times, phase=False))
    return problem, X, y, 0.5 * np.linalg.norm(y - images @ weights) ** 2


@pytest.mark.parametrize(("method", "options"), METHODS)
@pytest.mark.parametrize("name", CASES)
def test_no_bound_passes_a_feasible_value_and_every_method_nears_it(name, method, options):
    problem, X, y, feasible = case(name)
    points = iterates(problem, *select(problem, method, options), 1e-9)
    for point in itertools.islice(points, 8 if method == "auto" else 40):
        value, lower_bound = problem.score(point)
        assert lower_bound <= min(feasible, value)
    is_exact = method in ("auto", "fc-fw")
    result = tg.solve(problem, method, tol=1e-9 if is_exact else 1e-2, max_iter=2000, **options)
    assert result.converged
    assert feasible * (1 - (1e-4 if is_exact else 2e-2)) <= result.lower_bound <= feasible
    frequencies = np.array([atom.frequency for atom in result.atoms])
    assert ((frequencies >= 0) & (frequencies < 1) & (result.weights > 0)).all()
    assert result.weights.sum() <= problem.tau * (1 + 1e-12)
    rebuilt = waves(problem.atoms.times, frequencies) @ result.weights
    assert result.value == pytest.approx(0.5 * np.linalg.norm(y - X @ rebuilt) ** 2)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_covers_a_dense_scan(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 15))
    times = rng.uniform(-5, 20, n) + 60 * (seed % 2)
    direction = rng.standard_normal(2 * n).view(complex)
    if seed % 3 == 0:  # every atom points away
        times[0], direction[0] = 0, -2 * np.abs(direction).sum()
    atoms, grid = Frequencies(times, phase=False), np.linspace(0, 1, 50_001)
    scan = (direction.conj() @ waves(times, grid)).real
    reached = np.vdot(atoms.best_atom(direction), direction).real
    assert scan.max() <= reached + 1e-11
    assert max(scan.max(), reached, 0) <= atoms.support(direction) <= max(reached, 0) + 1e-10
    assert atoms.best_among(direction, grid[:-1:50]).frequency == grid[50 * scan[:-1:50].argmax()]


def test_zero_is_proved_best_if_every_atom_points_away():
    atoms = Frequencies([0, 1, 2.5], phase=False)
    result = tg.solve(tg.AtomicProblem(None, [-3, 1, 1j], 5, atoms=atoms), tol=1e-10)
    assert result.converged
    assert not result.coef.any()


def test_repeated_times_in_a_large_ball_are_fitted_by_their_means():
    y = np.random.default_rng(0).standard_normal((3, 4)).view(complex)
    atoms = Frequencies(np.repeat([300, 301, 303], 2), phase=False)
    result = tg.solve(tg.AtomicProblem(None, y.ravel(), 30, atoms=atoms))
    assert result.converged
    assert result.lower_bound <= np.var(y, axis=1).sum() == pytest.approx(result.value)


@pytest.mark.parametrize("name", CASES)
def test_answers_without_a_decomposition_get_true_gaps(name):
    problem = case(name)[0]
    result = tg.solve(problem, tol=1e-10)
    assert problem.certify(result.coef).gap <= 1e-5 * result.value
    for coef in (-result.coef, 1j * result.coef, 3 * result.coef):
        value, lower_bound = problem.certify(coef)
        assert lower_bound <= result.value
        assert value >= result.lower_bound


def test_a_phase_or_a_negative_weight_is_refused_by_name():
    problem, X, y, _ = case("irregular")
    own = tg.solve(problem)
    free = tg.solve(tg.AtomicProblem(X, y, problem.tau, atoms=Frequencies(problem.atoms.times)))
    assert free.value < own.lower_bound
    with pytest.raises(ValueError, match="decomposition holds an atom with a phase"):
        problem.certify(free.coef, decomposition=(free.weights, free.atoms))
    with pytest.raises(ValueError, match="weights must not be negative"):
        problem.certify(-own.coef, decomposition=(-own.weights, own.atoms))
    assert tg.solve(problem, start=free).value == pytest.approx(
        own.value
    )  # a start may be anything


def test_what_cannot_be_done_says_why():
    for phase in (0, "False", None):
        with pytest.raises(ValueError, match="phase must be True or False"):
            Frequencies([0, 1], phase=phase)
    with pytest.raises(ValueError, match="times that are so far from 0"):
        Frequencies(1.7e12 + np.arange(4), phase=False)
    with pytest.raises(ValueError, match="it needs L1 atoms"):
        tg.solve(case("irregular")[0], "cosamp")


def test_a_set_pickled_without_the_option_has_a_free_phase():
    atoms = Frequencies([0, 1, 2.5])
    del atoms.phase
    assert pickle.loads(pickle.dumps(atoms)).support(np.full(3, -1j)) == pytest.approx(3)


def test_auto_recovers_the_simulated_positive_amplitudes():
    instance = sinusoids(30, 4, 40, phase=False)
    result = tg.solve(instance.problem())
    found = sorted(zip((atom.frequency for atom in result.atoms), result.weights, strict=True))
    np.testing.assert_allclose(np.transpose(found), instance.frequencies, atol=1e-6)
    np.testing.assert_allclose(instance.frequencies, sinusoids(30, 4, 40).frequencies)
