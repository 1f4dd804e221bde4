"""A TVProblem's y as an image, with channels, or complex."""

import numpy as np
import pytest
from structure_cases import MASK

import tightgap as tg

GRID = tg.structure.Grid(MASK)


@pytest.mark.parametrize("channels", [(), (3,)])
@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_an_image_gives_the_answer_of_its_cells(channels, unit):
    rng = np.random.default_rng(0)
    image, weights = unit * rng.standard_normal(MASK.shape + channels), 1 + rng.random(MASK.shape)
    image[~MASK] = np.nan
    problem = tg.TVProblem(None, image, 0.1, 0, 0.3, structure=GRID, sample_weight=weights)
    flat = tg.TVProblem(None, image[MASK], 0.1, 0, 0.3, structure=GRID, sample_weight=weights[MASK])
    result = tg.solve(problem)
    assert result.coef.shape == image.shape and not result.coef[~MASK].any()
    np.testing.assert_array_equal(result.coef[MASK], tg.solve(flat).coef)
    assert problem.certify(result.coef, dual=result.dual).gap <= 1e-6 * result.value
    assert tg.solve(problem, start=result).n_iter == 0


def test_turning_the_phase_turns_the_answer():
    y = np.random.default_rng(0).standard_normal(MASK.shape)
    real, turned = (
        tg.solve(tg.TVProblem(None, unit * y, 0.2, 0, 0.2, structure=GRID), tol=1e-10)
        for unit in (1, np.exp(1j))
    )
    np.testing.assert_allclose(turned.coef, np.exp(1j) * real.coef, atol=2e-4)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.ones((4, 5, 3)), {}, "structure must be a Grid"),
        (np.ones((5, 4)), {"structure": GRID}, "mask has that shape"),
        (np.ones((6, 2)), {"loss": "poisson"}, "one real"),
        (np.ones(6) * 1j, {"loss": "logistic"}, "one real"),
        (np.ones(6), {"smoothness": -1}, "smoothness"),
    ],
)
def test_bad_input(y, options, message):
    with pytest.raises(ValueError, match=message):
        tg.TVProblem(None, y, 0, 0, 1, **options)
