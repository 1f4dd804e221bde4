"""Total variation on a graph whose weights span many orders of magnitude."""

import numpy as np
import pytest
from referee import Referee
from reference import Case
from scipy.spatial import cKDTree

import tightgap as tg


@pytest.mark.parametrize("faint", ["gaussian", 1e-6, 1e-12, 1e-30])
def test_faint_edges_do_not_hold_the_gap_open(faint):
    rng = np.random.default_rng(0)
    points, X = rng.standard_normal((300, 2)), rng.standard_normal((100, 300))
    y = X @ (points[:, 0] > 0) + rng.standard_normal(100)
    distances, ends = (part[:, 1:].ravel() for part in cKDTree(points).query(points, 6))
    if faint == "gaussian":
        weights = np.exp(-0.5 * (distances / np.median(distances)) ** 2)
    else:
        weights = np.where(np.arange(1500) == 700, faint, 1.0)
    graph = np.c_[np.arange(300).repeat(5), ends], weights
    case = Case("tv", X, y, {"l1": 0, "l2": 0, "tv": 10.0, "structure": ("Weighted", graph)})
    case.check(tg.solve(case.problem()))


@pytest.mark.parametrize("faint", [5e-3, 1e-6, 1e-13])
@pytest.mark.parametrize("n", [3, 30], ids=["more pieces than rows", "tall"])
@pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
def test_the_bound_across_faint_bridges_is_exactly_true(faint, n):
    graph = np.c_[:7, 1:8], np.where(np.arange(7) % 2, faint, 1.0)
    for rng in map(np.random.default_rng, range(6)):
        options = {"l1": 0, "l2": 0, "tv": 1.0, "structure": ("Weighted", graph)}
        case = Case("tv", rng.standard_normal((n, 8)), rng.standard_normal(n), options)
        result = tg.solve(case.problem(), max_iter=40)
        assert Referee(case).faults(result) == [] and (result.converged or n == 3)
