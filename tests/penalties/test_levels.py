"""The bound under `positive` with TV alone, where the slack must be kept below zero."""

import numpy as np
import pytest
from reference import data

import tightgap as tg


@pytest.mark.parametrize("seed", range(4))
def test_a_flat_positive_answer_is_certified_whatever_the_multipliers(seed):
    """At so large a strength the minimiser is the best constant, and the multipliers leave a large slack."""
    X, noise = data(30, 16)
    y, ones = X @ np.full(16, 5.0) + noise, X.sum(axis=1)
    level = ones @ y / (ones @ ones)
    problem = tg.TVProblem(X, y, 0.0, 0.0, 1e4, positive=True)
    alpha = np.random.default_rng(seed).uniform(-0.1, 0.1, 15)
    found = problem.certify(np.full(16, level), dual=tg.points.Dual(None, alpha))
    assert found.value == pytest.approx(0.5 * np.sum((y - level * ones) ** 2))
    assert 0 <= found.gap <= 1e-6 * found.value
