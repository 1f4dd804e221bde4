"""Each row of `auto`'s plan, and each inner solver, runs where it should and gets the right answer."""

import numpy as np
import pytest
import scipy.sparse
from reference import Case, data
from scipy.sparse.linalg import aslinearoperator

import tightgap as tg
from tightgap.auto import plan
from tightgap.auto.blocks import inner
from tightgap.driver import iterates
from tightgap.registry import select

X, y = data(30, 24)
LABELS = (y > np.median(y)) * 1.0
UNEVEN = X * np.geomspace(1, 1e5, 24)
IMAGE = np.ones((4, 6), bool)
OVERLAPPING = [range(k, k + 6) for k in range(0, 19, 3)]
TV = {"l1": 0.5, "l2": 0.1, "tv": 1.0}
ROWS_SUM_TO_ZERO = X - (1 - 1e-6) * X.mean(axis=1, keepdims=True)
OPERATOR = aslinearoperator(X)


def tv(X, y, structure=None, **options):
    return tg.TVProblem(X, y, **(TV | options), structure=structure)


ROUTES = [
    ("closed-form", lambda: tg.LassoProblem(None, y, 0.5)),
    ("closed-form", lambda: tg.AtomicProblem(None, y, 2.0)),
    ("closed-form", lambda: tv(None, y)),
    ("proximal-gradient", lambda: tg.LassoProblem(OPERATOR, y, 3.0)),
    ("path-engine", lambda: tg.LassoProblem(X, y, 1.0)),
    ("path-engine", lambda: tg.GroupLassoProblem(X, LABELS, 1.0, groups=3, loss="logistic")),
    ("proximal-newton", lambda: tg.LassoProblem(OPERATOR, LABELS, 1.0, loss="logistic")),
    ("proximal-newton", lambda: tv(X, LABELS, loss="logistic")),
    (
        "fista",
        lambda: tg.GroupLassoProblem(
            data(30, 4000)[0], np.arange(30) % 3, 90.0, groups=4000, loss="multinomial"
        ),
    ),
    ("proximal-newton", lambda: tv(X, y, loss=tg.losses.Huber(1.0))),
    ("strength-search", lambda: tg.AtomicProblem(UNEVEN * 1j, y, 0.1)),
    ("active-set", lambda: tg.AtomicProblem(X, y, 2.0)),
    ("group-newton", lambda: tg.AtomicProblem(UNEVEN, y, 0.1, atoms=tg.atoms.Groups(OVERLAPPING))),
    ("projected-gradient", lambda: tg.AtomicProblem(X, y, 1.0, atoms=tg.atoms.Groups(OVERLAPPING))),
    ("projected-gradient", lambda: tg.AtomicProblem(X, y, 1.0, atoms=tg.atoms.RankOne((4, 6)))),
    ("douglas-rachford", lambda: tg.AtomicProblem(UNEVEN, y, 0.1, atoms=tg.atoms.RankOne((4, 6)))),
    (
        "sliding-frank-wolfe",
        lambda: tg.AtomicProblem(None, y + 0j, 1.0, atoms=tg.atoms.Frequencies(np.arange(30))),
    ),
    ("line-splitting", lambda: tv(None, y[:24], tg.structure.Grid(IMAGE, isotropic=False))),
    ("dual-fista", lambda: tv(None, y[:24], tg.structure.Grid(IMAGE), tv=0.1)),
    ("free-levels", lambda: tv(ROWS_SUM_TO_ZERO, y, l1=0.0, l2=0.0)),
    ("banded-interior-point", lambda: tv(None, y, tg.structure.Trend(2))),
    ("primal-dual", lambda: tv(OPERATOR, y)),
    ("dual-newton", lambda: tv(X, y)),
    ("cut-pursuit", lambda: tv(X, y, tg.structure.Grid(IMAGE, isotropic=False))),
    ("primal-dual", lambda: tv(X, y, tg.structure.Grid(IMAGE))),
]


@pytest.mark.parametrize(("name", "build"), ROUTES)
def test_a_row_of_the_plan_runs(name, build):
    result = tg.solve(build())
    place = 1 if name == "strength-search" else 0  # gradient steps come before that search
    assert result.converged and result.route[place] == name


def test_every_row_is_tested():
    class Signs(tg.atoms.AtomicSet):
        def best_atom(self, direction):
            return np.where(direction >= 0, 1.0, -1.0)

    assert tg.solve(tg.AtomicProblem(X, y, 0.1, atoms=Signs())).route == ("fc-fw",)
    assert {row.name for row in plan.PLAN} == {name for name, _ in ROUTES} | {"fc-fw"}


def test_an_elastic_net_with_a_dense_answer_is_handed_to_the_dual_newton_method():
    rng = np.random.default_rng(0)
    wide = rng.standard_normal((20, 1)) + 0.01 * rng.standard_normal((20, 3000))
    case = Case("lasso", wide, rng.standard_normal(20), {"l1": 1e-4, "l2": 1e-2})
    result = tg.solve(case.problem())
    assert (result.route[0], result.route[-1]) == ("path-engine", "dual-newton")
    case.check(result)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("loss", ["squared", "logistic", "multinomial"])
@pytest.mark.parametrize("kind", ["lasso", "group"])
@pytest.mark.parametrize("solver", [inner.ON_COLUMNS, inner.ON_GRAM, "exact"])
def test_each_inner_solver_on_each_loss_and_penalty(solver, kind, loss, sparse, monkeypatch):
    X, y = data(40, 60, sparse=sparse)
    weights = np.linspace(0, 2, 60 if kind == "lasso" else 20)  # the first block is free
    options = {"l1": 1.0, "weights": weights, "fit_intercept": True, "loss": loss}
    options |= {"sample_weight": np.linspace(0, 2, 40)} | (
        {"groups": np.arange(60) % 20} if kind == "group" else {}
    )
    noise = np.sin(np.arange(40) ** 2)
    y = {"squared": y, "logistic": 1.0 * (noise > 0), "multinomial": np.floor(1.5 * (noise + 1))}[
        loss
    ]
    case = Case(kind, X, y, options)
    problem = case.problem()
    name = problem.penalty.exact_solver.name if solver == "exact" else solver
    monkeypatch.setattr(
        inner, "choose", lambda *arguments: inner.Choice(name, 1e4, steps_per_hessian=1.0)
    )
    strengths = problem.max_strength() * np.geomspace(1, 0.01, 30)
    results = tg.path(problem, strengths)
    assert {result.route for result in results} == {("path-engine", name)}
    for k in (3, 29):
        case.but(l1=strengths[k]).check(results[k])


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_path_needs_far_fewer_passes_over_x_than_it_has_strengths(loss, monkeypatch):
    X, y = data(50, 2000)
    y = y if loss == "squared" else y > np.median(y)
    problem = tg.LassoProblem(X, y, 1.0, fit_intercept=True, loss=loss)
    matrix, passes = problem.design.matrix, []
    for name in ("rmatvec", "batch_rmatvec"):
        product = getattr(matrix, name)
        monkeypatch.setattr(matrix, name, lambda r, product=product: passes.append(1) or product(r))
    results = tg.path(problem, problem.max_strength() * np.geomspace(1, 0.01, 100))
    assert all(result.converged for result in results) and 0 < len(passes) <= 20


@pytest.mark.parametrize("shape", [(200, 10), (30, 300)])
def test_limits_and_callbacks_change_neither_the_route_nor_the_answer(shape):
    problem = tg.LassoProblem(*data(*shape), 1.0, fit_intercept=True)
    bare = tg.solve(problem)
    for settings in ({"max_time": 600.0}, {"max_iter": 1000}, {"callback": lambda result: None}):
        result = tg.solve(problem, **settings)
        assert (result.route, result.n_iter) == (bare.route, bare.n_iter)
        np.testing.assert_array_equal(result.coef, bare.coef)


def test_a_plugin_that_iterates_over_auto_gets_only_points():
    problem = tg.LassoProblem(*data(200, 10), 1.0)
    points = [point for point in iterates(problem, *select(problem, "auto", {}), 1e-6) if point]
    assert problem.score(points[-1]).gap <= 1e-6 * problem.score(points[-1]).value


def test_a_sparse_product_with_several_vectors():
    X = scipy.sparse.random_array((20, 30), density=0.2, rng=0, format="csc")
    matrix, rows = (
        tg.LassoProblem(X, np.ones(20), 1.0).design.matrix,
        np.sin(np.arange(140)).reshape(7, 20),
    )
    np.testing.assert_allclose(matrix.batch_rmatvec(rows), rows @ X, atol=1e-14)
