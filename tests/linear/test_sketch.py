"""The rounded copy of X that screens the columns of a wide problem."""

import numpy as np
import pytest
from large_cases import LARGE

import tightgap as tg


@pytest.mark.parametrize("name", [name for name in LARGE if name.startswith("sketched")])
@pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
def test_the_sketch_encloses_the_correlation_and_keeps_gaps_true(name):
    instance = LARGE[name]()
    problem = instance.problem()
    design, best = problem.design, tg.solve(problem, tol=1e-10)
    # The second vector is the worst there is for column 5: its own rounding error.
    mean, step, _ = design.sketch.legend[:, 5]
    for r in (design.y, instance.X[:, 5] - mean - step * design.sketch.codes[5], 1e-30 * design.y):
        centre, radius = design.sketch.enclose(r)
        assert (np.abs(instance.X.T @ r - centre) <= radius).all()
    for max_iter in range(best.n_iter):
        assert tg.solve(problem, max_iter=max_iter).lower_bound <= best.value
