"""The simulated trend and cortical map."""

import numpy as np
import pytest

import tightgap as tg
from tightgap.simulate.denoising import left_hemisphere, surface_map, trend


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_trend_is_polynomial_between_its_knots(order):
    instance = trend(500, order, 5.0, 0.3, seed=0)
    assert 1 <= (np.abs(np.diff(instance.truth, order)) > 1e-12).sum() <= 5 * order
    assert np.std(instance.y - instance.truth) == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize("level", [0, 2, 5])
def test_each_level_of_the_cortex_is_a_closed_surface(level):
    mesh = left_hemisphere(level)
    sides = np.sort(mesh.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    edges, counts = np.unique(sides, axis=0, return_counts=True)
    assert (counts == 2).all()
    assert len(mesh.vertices) - len(edges) + len(mesh.faces) == 2
    assert np.bincount(np.bincount(edges.ravel()))[5] == 12  # the icosahedron's corners


def test_there_is_no_level_beyond_fsaverage5():
    with pytest.raises(ValueError, match="level must be at most 5"):
        left_hemisphere(6)


def test_tv_on_the_cortex_removes_noise():
    instance = surface_map(left_hemisphere(3), 0.05, 0.5, seed=0)
    coef = tg.solve(instance.problem(), tol=1e-3).coef
    assert np.linalg.norm(coef - instance.truth) < 0.8 * np.linalg.norm(instance.y - instance.truth)
