"""Atomic sets: the built-in ones' bounds, a user's own, and answers on other atoms."""

import numpy as np
import pytest
from referee import fractions
from reference import data

import tightgap as tg


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
def test_the_frequency_bound_covers_what_lies_between_grid_points(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 25))
    times = rng.uniform(-5, 40, n) + 1000 * (seed % 2)
    direction = rng.standard_normal(2 * n).view(complex) * (rng.random(n) < 0.8)
    atoms, grid = tg.atoms.Frequencies(times), np.linspace(0, 1, 100_001)
    dense = np.abs(np.exp(-2j * np.pi * np.outer(grid, times)) @ direction).max()
    reached = np.vdot(atoms.best_atom(direction), direction).real
    assert dense * (1 - 1e-11) <= reached <= atoms.support(direction) * (1 + 1e-11)
    assert atoms.support(direction) <= reached * (1 + 1e-9)


@pytest.mark.parametrize("method", ["auto", "fc-fw"])
@pytest.mark.parametrize("origin", [2_460_000.5, 1.7e9, 1.7e12])
def test_sample_times_may_start_anywhere(origin, method):
    times, rng = np.arange(32.0), np.random.default_rng(0)
    y = np.exp(2j * np.pi * np.outer(times, [0.1, 0.37])).sum(1) + 0.1 * rng.standard_normal(32)
    near, far = (
        tg.solve(tg.AtomicProblem(None, y, 1.5, atoms=tg.atoms.Frequencies(t)), method, tol=1e-4)
        for t in (times, times + origin)
    )
    assert (far.value, far.lower_bound) == pytest.approx((near.value, near.lower_bound), rel=1e-9)
    atom = far.atoms[0]
    turns = (fractions(times + origin) * fractions(atom.frequency) % 1).astype(float)
    np.testing.assert_allclose(atom.vector, np.exp(1j * atom.phase + 2j * np.pi * turns))


class Corners(tg.atoms.AtomicSet):
    """The sign vectors, whose norm is the largest absolute entry."""

    def best_atom(self, direction):
        return np.where(direction >= 0, 1.0, -1.0)


@pytest.mark.parametrize(("method", "tol"), [("auto", 1e-9), ("fb-greedy", 1e-3)])
@pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
def test_a_users_atomic_set(method, tol):
    from scipy.optimize import lsq_linear

    X, y = data(20, 6)
    reference, problem = (
        lsq_linear(X, y, (-0.4, 0.4), tol=1e-14),
        tg.AtomicProblem(X, y, 0.4, atoms=Corners()),
    )
    result = tg.solve(problem, method, tol=tol)
    assert result.converged
    assert result.lower_bound <= reference.cost <= result.value * (1 + 1e-9)
    assert problem.certify(reference.x).gap <= 1e-6 * reference.cost
    assert problem.certify(2 * reference.x).value == pytest.approx(reference.cost)


class KSparse(tg.atoms.AtomicSet):
    def __init__(self, k):
        self.k = k

    def best_atom(self, direction):
        atom = direction * (np.argsort(np.argsort(-np.abs(direction))) < self.k)
        return atom / (np.linalg.norm(atom) or 1)


@pytest.mark.parametrize(
    "other", [KSparse(4), tg.atoms.Groups([[0, 1, 2, 3]]), tg.atoms.RankOne((2, 2))]
)
@pytest.mark.parametrize("l1_ball", [KSparse(1), tg.atoms.Groups([[0], [1], [2], [3]])])
def test_a_result_on_other_atoms_is_made_feasible(other, l1_ball):
    y = np.array([3.0, 2, 2, 1])
    start = tg.solve(tg.AtomicProblem(None, y, 1.0, atoms=other))
    problem = tg.AtomicProblem(None, y, 1.0, atoms=l1_ball)
    assert tg.solve(problem, start=start).coef == pytest.approx([1, 0, 0, 0], abs=1e-3)
    scaled = start.coef / np.abs(start.coef).sum()
    certificate = problem.certify(start.coef, decomposition=(start.weights, start.atoms))
    assert certificate.value == pytest.approx(0.5 * np.sum((y - scaled) ** 2))
