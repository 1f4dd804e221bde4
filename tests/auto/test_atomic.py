"""`auto`'s routes for atomic balls."""

import numpy as np
import pytest
from reference import Case

import tightgap as tg
from experiments.census.draws import draw
from tightgap.simulate.atomic import sinusoids


@pytest.mark.parametrize("seed", range(4))
def test_overlapping_atoms_with_columns_of_every_scale(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.standard_normal((24, 20)) * np.logspace(-3, 3, 20), rng.standard_normal(24)
    groups = [range(k, k + 4) for k in range(0, 17, 2)]
    case = Case("atomic", X, y, {"tau": 10.0, "atoms": ("Groups", groups)})
    result = tg.solve(case.problem(), max_iter=100)
    assert result.value == pytest.approx(case.solution[0], rel=1e-5)
    assert result.lower_bound <= case.solution[0] * (1 + 1e-7)
    assert result.weights.sum() <= 10 * (1 + 1e-12)


@pytest.mark.parametrize(("radius", "noise"), [(1.0, 0.0), (1.1, 0.0), (0.99, 0.0)])
@pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
def test_auto_finds_the_true_frequencies(radius, noise):
    instance = sinusoids(60, *((20, 40) if radius >= 1 else (4, 200)), noise, radius)
    result = tg.solve(instance.problem())
    assert result.converged
    found = sorted(atom.frequency for atom in result.atoms)
    np.testing.assert_allclose(found, instance.frequencies[0], atol=1e-4)


@pytest.mark.parametrize("seed", [-288, -491, -1835])
def test_an_exact_fit_inside_the_l1_ball_is_refined_until_it_is_certified(seed):
    """The columns are uneven and far from centred, so the Gram matrix alone leaves too large a residual."""
    drawn = draw(seed)
    result = tg.solve(drawn.problem(), max_iter=10)
    assert result.converged
    assert result.route == ("active-set",)
    assert np.abs(result.coef).sum() <= drawn.strengths[-1]
    assert np.linalg.norm(drawn.y - drawn.X @ result.coef) <= 1e-13 * np.linalg.norm(drawn.y)


@pytest.mark.parametrize("seed", range(3))
def test_an_exact_fit_inside_a_complex_ball(seed):
    rng = np.random.default_rng(seed)
    X = (rng.random((40, 100)) < 0.15) * rng.random((40, 100)) * np.exp(6j * rng.random((40, 100)))
    y = X[:, :15].sum(axis=1) + 0.05 * rng.standard_normal(40)
    result = tg.solve(tg.AtomicProblem(X, y, 30.0))
    assert result.converged and "strength-search" in result.route
    assert np.abs(result.coef).sum() <= 30.0
    assert np.linalg.norm(y - X @ result.coef) <= 1e-13 * np.linalg.norm(y)
