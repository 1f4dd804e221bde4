"""What all block penalties share."""

import numpy as np
import pytest
from reference import CASES
from scipy.optimize import nnls

import tightgap as tg
from tightgap.penalties.blocks import BlockPenalty
from tightgap.penalties.group import GroupNorm


def test_the_conjugate_with_a_ridge_needs_no_more_than_the_prox():
    class OtherNorm(BlockPenalty):
        compiled = GroupNorm.compiled

    problem = CASES["group-elastic"].problem()
    own, point = problem.penalty, problem.admit("coef", 0.5 * tg.solve(problem).coef)
    other = OtherNorm(own.weights, own.bounds, 1, own.l1, own.l2, False)
    bound = problem.with_parts(penalty=other).lower_bound(point)
    assert bound == pytest.approx(problem.lower_bound(point), rel=1e-12) and bound > 0


def test_the_prox_of_an_array_in_fortran_order():
    penalty = GroupNorm(np.ones(2), np.arange(3), 2, 1.0, 0.0, False)
    v = np.asfortranarray([[3.0, 4.0], [0.3, 0.4]])
    np.testing.assert_allclose(penalty.prox(v, 1.0), [[2.4, 3.2], [0.0, 0.0]])


@pytest.mark.filterwarnings("ignore:.*stopped short")
def test_an_empty_working_set_reaches_no_blas_error(capfd):
    X = np.random.default_rng(0).standard_normal((10, 300))
    problem = tg.GroupLassoProblem(X, X[:, 0], 1e4, groups=3)
    assert not tg.solve(problem, tol=0.0).coef.any()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("l1", [0.0, 10.0])
def test_positive_groups_with_a_repeated_column_that_has_no_penalty(l1):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((200, 24))
        y, X[:, 4] = X[:, 0] + rng.standard_normal(200), X[:, 0]
        options = {"groups": 3, "weights": [0, 0] + [1] * 6, "positive": True}
        result = tg.solve(tg.GroupLassoProblem(X, y, l1, **options))
        assert result.converged and result.route == ("path-engine", "group-newton")
        if l1 == 0:
            assert result.value == pytest.approx(0.5 * nnls(X, y)[1] ** 2, rel=1e-6)
