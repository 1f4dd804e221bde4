"""The code that only larger problems reach. Optimality is checked here, in plain numpy."""

import gc
import weakref

import numpy as np
import pytest
import scipy.sparse
from conftest import with_peak
from reference import Case
from scipy.special import expit

import tightgap as tg
from tightgap.kernels import products
from tightgap.methods.auto import costs
from tightgap.methods.auto.structured import choose, primal_dual
from tightgap.methods.auto.structured.interior import StructureCones
from tightgap.simulate import brain, sensing
from tightgap.simulate.instance import Instance, penalised


def independent_gap(instance, result):
    """The relative gap of a Lasso, group Lasso or ℓ1-ball result, from the textbook formulas."""
    X, y, w, options = instance.X, instance.y, result.coef, instance.options
    r = y - X @ w - result.intercept
    c = X.T @ r
    if instance.kind == "atomic":
        assert np.abs(w).sum() <= options["tau"] * (1 + 1e-12)
        return (options["tau"] * np.abs(c).max() - c @ w) / (0.5 * r @ r)
    labels = np.arange(len(w)) if options.get("groups") is None else options["groups"]
    l1, l2 = options["l1"], options.get("l2", 0.0)

    def norms(v):
        return np.sqrt(np.bincount(labels, (v**2).reshape(len(v), -1).sum(axis=1)))

    squares = np.vdot(r, r) + l2 * np.vdot(w, w)
    value, s = 0.5 * squares + l1 * norms(w).sum(), min(1, l1 / norms(c - l2 * w).max())
    assert result.value == pytest.approx(value, rel=1e-10)
    return 1 - (s * np.vdot(r, y) - 0.5 * s * s * squares) / value


def _variant(instance, convert=lambda X: X, kind=None, reg=0.05, **options):
    return penalised(kind or instance.kind, convert(instance.X), instance.y, reg, **options)


def _wide(p=12_000):
    return sensing.compressed_sensing(p, 16, 16, 0.1)


def _sparse():
    return sensing.sparse_design(1500, 4000, 20_000, 300, 0.01)


def _very_tall():
    instance = sensing.correlated_groups(600, 150, 3, 40, 0.8, 1e-3)
    instance.X[:, 3], instance.X[:, 8] = 0.0, instance.X[:, 9]
    return instance


def _spiky(X):
    X = X + 5.0
    X[::37, ::3] *= 40
    return X


def _with_tasks(instance):
    instance.y = np.column_stack([instance.y, instance.y[::-1]])
    return instance


_QUARTETS = {"groups": np.arange(4000) // 4, "fit_intercept": True}
LARGE = {
    "sketched": _wide,
    "sketched-float32": lambda: _variant(_wide(24_000), np.float32),
    "sketched-spiky": lambda: _variant(_wide(), _spiky, fit_intercept=True),
    "sketched-groups": lambda: _variant(_wide(), kind="group", reg=0.2, groups=np.arange(12_000) % 3000),
    "sketched-ball": lambda: Instance("atomic", _wide().X, _wide().y, {"tau": 60.0}),
    "c-order": lambda: _variant(_wide(), np.ascontiguousarray),
    "large-support": lambda: sensing.compressed_sensing(2000, 40, 10, 0.003),
    "large-support-ball": lambda: sensing.sparse_recovery(400, 1500, 100, 1.0, 0.9),
    "nearly-ridge": lambda: _variant(sensing.compressed_sensing(2000, 8, 6, 1), reg=1e-3, l2=50.0),
    "tall": lambda: _variant(sensing.correlated_groups(1500, 1400, 1, 900, 0.3, 1), kind="lasso", reg=0.01),
    "very-tall": lambda: _variant(_very_tall(), kind="lasso", reg=1e-3, fit_intercept=True),
    "very-tall-groups": _very_tall,
    "coherent-tall-groups": lambda: sensing.correlated_groups(2500, 800, 4, 150, 0.8, 1e-3),
    "coherent-tall-tasks": lambda: sensing.correlated_groups(1400, 450, 1, 400, 0.8, 1e-3, n_tasks=2),
    "very-tall-ball": lambda: Instance("atomic", _very_tall().X, _very_tall().y, {"tau": 80.0}),
    "sparse": _sparse,
    "sparse-intercept": lambda: _variant(_sparse(), reg=0.01, fit_intercept=True),
    "sparse-groups": lambda: _variant(_sparse(), kind="group", **_QUARTETS),
    "sparse-tasks": lambda: _variant(_with_tasks(_sparse()), kind="group", reg=0.2),
    "huge-groups": lambda: sensing.correlated_groups(60, 1200, 300, 2, 0.5, 0.3),
    "coherent-tasks": lambda: sensing.correlated_groups(50, 1500, 1, 8, 0.999, 0.02, n_tasks=6),
    "float32-tasks": lambda: _variant(sensing.correlated_groups(50, 1500, 1, 8, 0.5, 1, 6), np.float32),
}  # fmt: skip


@pytest.mark.parametrize("name", LARGE)
def test_auto(name):
    instance = LARGE[name]()
    result = tg.solve(instance.problem(), tol=1e-9)
    assert result.converged
    assert independent_gap(instance, result) <= 1e-5


@pytest.mark.parametrize("name", ["large-support", "large-support-ball", "sparse", "huge-groups"])
def test_auto_without_room_for_a_gram_matrix(name, monkeypatch):
    monkeypatch.setattr(costs, "gram_fits", lambda k: k < 100)
    instance = LARGE[name]()
    assert independent_gap(instance, tg.solve(instance.problem(), tol=1e-8)) <= 1e-4


@pytest.mark.parametrize(
    "name", ["sparse-intercept", "sparse-tasks", "float32-tasks", "nearly-ridge"]
)
@pytest.mark.parametrize(("method", "options"), [("as-fista", {"strategy": "full"}), ("fista", {})])
def test_named_methods_without_a_gram_matrix(name, method, options):
    instance = LARGE[name]()
    assert (
        independent_gap(instance, tg.solve(instance.problem(), method, tol=1e-6, **options)) <= 0.1
    )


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


def _classes(X, **options):
    scores = X[:, :20] @ np.linspace(-1, 1, 20) + np.random.default_rng(0).standard_normal(len(X))
    return penalised("lasso", X, scores > np.median(scores), 0.05, loss="logistic", **options)


def _tall():
    return np.asfortranarray(np.random.default_rng(1).standard_normal((9000, 60)))


LARGE_CLASSES = {
    "sketched": lambda: _classes(_wide().X),
    "sketched-spiky": lambda: _classes(_spiky(_wide().X), fit_intercept=True),
    "tall": lambda: _classes(_tall() + 300, fit_intercept=True),
    "tall-by-row": lambda: _classes(_tall().copy(order="C"), sample_weight=np.arange(9000) % 3),
    "beyond-float32": lambda: _classes(1e60 * _tall()),
    "below-float32": lambda: _classes(1e-60 * _tall()),
}


@pytest.mark.parametrize("name", LARGE_CLASSES)
@pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
def test_the_logistic_loss_on_sketches_and_rounded_columns(name):
    instance = LARGE_CLASSES[name]()
    problem, X, options = instance.problem(), instance.X, instance.options
    best, signs = tg.solve(problem, tol=1e-10), 2.0 * instance.y - 1
    errors = expit(-signs * (X @ best.coef + best.intercept)) * options.get("sample_weight", 1.0)
    pulls = X.T @ (signs * errors) / options["l1"]
    assert best.converged
    assert np.abs(pulls).max() <= 1 + 1e-7
    np.testing.assert_allclose(pulls[best.coef != 0], np.sign(best.coef[best.coef != 0]), atol=1e-7)
    for max_iter in range(best.n_iter):
        assert tg.solve(problem, max_iter=max_iter).lower_bound <= best.value


def _volume(**changes):
    instance = brain.subjects(brain.ball_mask(18), 40, 0.1)
    instance.options |= changes
    return instance


def _lattice_edges(p):
    return np.array([(i, i + step) for step in (1, 18) for i in range(p - step)])


@pytest.mark.parametrize("structure", ["grid", "graph", "groups", "sparse"])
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
    restricted, restrict = [], type(instance.problem().A).restrict
    monkeypatch.setattr(
        type(instance.problem().A),
        "restrict",
        lambda A, cells: restricted.append(1) or restrict(A, cells),
    )
    on_sets = tg.solve(instance.problem())
    assert restricted
    monkeypatch.setattr(primal_dual, "_FEWEST_FOR_A_SET", np.inf)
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


@pytest.mark.parametrize("options", [{}, {"positive": True}, {"l2": 1e-5}])
def test_a_tiny_strength_where_most_of_y_is_out_of_reach(options):
    rng = np.random.default_rng(0)
    for _ in range(40):
        X, y = rng.standard_normal((47, 2)) @ rng.standard_normal((2, 258)), rng.standard_normal(47)
        instance = penalised("lasso", X, y, 1e-7, **options)
        assert tg.solve(instance.problem(), max_iter=30).converged


def test_chains_and_grids_too_large_to_factorise(monkeypatch):
    rng = np.random.default_rng(0)
    X, y = scipy.sparse.eye_array(400), np.arange(400) // 100 % 2 + 0.3 * rng.standard_normal(400)
    grid = tg.structure.Grid(np.ones((20, 20), dtype=bool))
    problems = [tg.TVProblem(X, y, 0.01, 0.0, 0.5, structure=s) for s in (None, grid)]
    expected = [tg.solve(problem, "admm", tol=1e-7).value for problem in problems]
    monkeypatch.setattr(choose, "_LARGEST_CHAIN", 0)
    monkeypatch.setattr(costs, "_LARGEST_EIGENPROBLEM", 0)
    assert [tg.solve(problem).value for problem in problems] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["sketched", "sketched-float32", "c-order", "sparse"])
def test_x_is_neither_copied_nor_densified(name):
    instance = LARGE[name]()
    tg.solve(instance.problem())
    _, peak = with_peak(lambda: tg.solve(instance.problem()))
    assert peak < 0.7 * np.prod(instance.X.shape) * 8


@pytest.mark.parametrize("first", [4, 9])
def test_a_gram_matrix_follows_its_columns(first):
    X = np.random.default_rng(0).standard_normal((20, 9))
    cache = tg.LassoProblem(X, X[:, 0], 1.0).design.gram_cache(0.5)
    cache.extend(np.arange(first))
    cache.keep(np.arange(first) % 2 == 0)
    columns = np.array([*range(0, first, 2), 3, 1])
    expected = X[:, columns].T @ X[:, columns] + 0.5 * np.eye(columns.size)
    np.testing.assert_allclose(cache.extend(columns), expected, atol=1e-12)


def test_threaded_matrix_products():
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((1500, 700)), rng.standard_normal((700, 40))
    np.testing.assert_allclose(products.gram(a), a @ a.T, atol=1e-10)
    np.testing.assert_allclose(products.gram(a.T), a.T @ a, atol=1e-10)
    np.testing.assert_allclose(products.matmul(a, b), a @ b, atol=1e-10)


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_solved_problem_frees_its_data_without_the_garbage_collector(loss):
    """Cross-validation would otherwise keep a copy of X for each fold."""
    X = np.random.default_rng(0).standard_normal((300, 20))
    tg.solve(tg.LassoProblem(X, X[:, 0] > X[:, 1] ** 2, 1.0, fit_intercept=True, loss=loss))
    gc.disable()
    try:
        X, seen = (copy := X.copy()), weakref.ref(copy)
        tg.solve(tg.LassoProblem(X, X[:, 0] > X[:, 1] ** 2, 1.0, fit_intercept=True, loss=loss))
        del X, copy
        assert seen() is None
    finally:
        gc.enable()
