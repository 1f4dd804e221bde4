"""`auto`'s routes for total variation: working sets of cells, interior points and cuts."""

import numpy as np
import pytest
import scipy.sparse
from reference import Case, data
from structure_cases import STRUCTURES, P

import tightgap as tg
from tightgap.auto import costs
from tightgap.auto.primal_dual import working_set
from tightgap.auto.structured import conditions
from tightgap.auto.structured.interior import StructureCones
from tightgap.simulate import brain


def _volume(**changes):
    instance = brain.subjects(brain.ball_mask(18), 40, 0.1)
    instance.options |= changes
    return instance


def _lattice_edges(p):
    return np.array([(i, i + step) for step in (1, 18) for i in range(p - step)])


@pytest.mark.parametrize("structure", ["grid", "graph", "groups", "sparse", "linear", "complex"])
def test_a_working_set_of_cells_finds_the_answer_of_the_whole(structure, monkeypatch):
    instance = _volume(fit_intercept=True)
    p = instance.X.shape[1] - 3
    if structure == "graph":
        instance.options["structure"] = tg.structure.Graph(_lattice_edges(p))
        by_cuts = tg.solve(instance.problem())
        monkeypatch.setattr(costs, "_MOST_REGIONS", 0)
    if structure == "groups":
        instance.options["structure"] = tg.structure.Groups(
            [range(k, k + 6) for k in range(0, p - 6, 4)]
        )
    if structure == "sparse":
        instance.X = scipy.sparse.csc_array(instance.X * (np.abs(instance.X) > 0.5))
    if structure == "linear":
        steps = [
            scipy.sparse.diags_array([1.0, -2, 1], offsets=[0, k, 2 * k], shape=(p - 2 * k, p))
            for k in (1, 18)
        ]
        instance.options["structure"] = tg.structure.Linear(scipy.sparse.vstack(steps) / 4)
    if structure == "complex":
        instance.y = instance.y + 0.5j * np.roll(instance.y, 1)
    restricted, restrict = [], type(instance.problem().A).restrict
    monkeypatch.setattr(
        type(instance.problem().A),
        "restrict",
        lambda A, cells: restricted.append(1) or restrict(A, cells),
    )
    on_sets = tg.solve(instance.problem())
    assert restricted
    monkeypatch.setattr(working_set, "_FEWEST_CELLS", np.inf)
    whole = tg.solve(instance.problem())
    assert max(on_sets.lower_bound, whole.lower_bound) <= min(on_sets.value, whole.value)
    assert structure != "graph" or by_cuts.value == pytest.approx(whole.value, rel=2e-6)


@pytest.mark.parametrize("ratios", [(1, 1, 1), (1, 0, 30), (0, 0, 1)])
@pytest.mark.parametrize("side", [6, 16])  # the whole matrix is factorised, or else a band
def test_the_interior_point_method(side, ratios):
    mask = np.ones((side, side), dtype=bool)
    instance = brain.subjects(mask, 12, 0.003, ratios, n_covariates=0)
    options = instance.options | {"structure": ("Grid", mask), "fit_intercept": True}
    case = Case("tv", instance.X, instance.y, options)
    method, (minimum, coef, _) = StructureCones(problem := case.problem()), case.solution
    assert method.equations.is_banded == (side == 16)
    points = list(method.run(problem.zero()))
    assert max(problem.score(point).lower_bound for point in points) <= minimum * (1 + 1e-8)
    closest = min(points[:25], key=lambda point: problem.score(point).gap)
    assert problem.score(closest).gap <= 1e-9 * minimum
    assert problem.score(closest).value == pytest.approx(minimum, rel=1e-7)
    assert not closest.w[np.abs(coef) < 1e-10].any()


@pytest.mark.parametrize("seed", range(4))
def test_a_grid_with_columns_of_every_scale(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.standard_normal((14, 20)) * np.logspace(-3, 3, 20), rng.standard_normal(14)
    strength, grid = 1e-7 * np.abs(X.T @ y).max(), ("Grid", np.ones((2, 10), dtype=bool))
    case = Case("tv", X, y, {"l1": strength, "l2": 0.0, "tv": strength, "structure": grid})
    result = tg.solve(case.problem(), max_iter=300)
    assert result.value == pytest.approx(case.solution[0], rel=1e-5)


def test_chains_and_grids_too_large_to_factorise(monkeypatch):
    rng = np.random.default_rng(0)
    X, y = scipy.sparse.eye_array(400), np.arange(400) // 100 % 2 + 0.3 * rng.standard_normal(400)
    grid = tg.structure.Grid(np.ones((20, 20), dtype=bool))
    problems = [tg.TVProblem(X, y, 0.01, 0.0, 0.5, structure=s) for s in (None, grid)]
    expected = [tg.solve(problem, "admm", tol=1e-7).value for problem in problems]
    monkeypatch.setattr(conditions, "_LARGEST_CHAIN", 0)
    monkeypatch.setattr(costs, "_LARGEST_EIGENPROBLEM", 0)
    assert [tg.solve(problem).value for problem in problems] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["lattice", "graph", "weighted"])
@pytest.mark.parametrize(("l1", "l2", "tv"), [(1, 0, 5), (0, 0, 2), (0, 1, 0.1), (3, 1, 0.01)])
@pytest.mark.parametrize("n", [20, 80])
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_graphs_by_cuts(name, l1, l2, tv, n):
    options = {"l1": l1, "l2": l2, "tv": tv, "structure": STRUCTURES[name], "fit_intercept": True}
    case = Case("tv", *data(n, P), options)
    case.check(tg.solve(case.problem(), tol=1e-8))
