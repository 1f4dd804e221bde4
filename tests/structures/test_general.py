"""Linear, Trend and Mesh: their operators, their null spaces, and the gap with TV alone."""

import pickle

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
import scipy.sparse
from reference import GENERAL, Case, data, structure_groups, triangles
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import tightgap as tg
from experiments.census.draws import draw, statements

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


@pytest.mark.parametrize("name", GENERAL)
def test_the_operator_is_the_definitions_and_knows_its_null_space(name):
    case, rng = GENERAL[name], np.random.default_rng(0)
    p = case.X.shape[1] - len(case.options.get("unpenalized", ()))
    A, groups = case.problem().A, structure_groups(case.options.get("structure"), p)
    w, alpha = (
        rng.standard_normal((p, *case.tasks)),
        A.zero_idle_rows(rng.standard_normal(A.n_rows)),
    )
    assert A.total(w.ravel()) == pytest.approx(sum(np.linalg.norm(group @ w) for group in groups))
    matrix = A.to_sparse().toarray()
    np.testing.assert_allclose(A.adjoint(alpha), matrix.T @ alpha, atol=1e-12)
    assert np.linalg.norm(matrix, 2) ** 2 <= A.norm_squared * (1 + 1e-12)
    null, v = scipy.linalg.null_space(matrix), rng.standard_normal(A.p)
    np.testing.assert_allclose(A.null_space.project(v), null @ (null.T @ v), atol=1e-9)
    v -= null @ (null.T @ v)
    np.testing.assert_allclose(A.adjoint(A.null_space.lift(v)), v, atol=1e-6)
    bound = A.null_space.lift_bound(np.abs(v))
    assert A.largest(A.null_space.lift(v)) <= bound < np.inf


@pytest.mark.parametrize("name", GENERAL)
def test_auto_converges_and_every_structured_method_applies(name):
    case = GENERAL[name]
    problem = pickle.loads(pickle.dumps(case.problem()))
    case.check(result := tg.solve(problem, tol=1e-8))
    assert {"conesta", "smoothed-fista", "inexact-fista", "chambolle-pock", "admm"} <= set(
        tg.methods(pickle.loads(pickle.dumps(problem)))
    )
    assert tg.path(problem, [3 * problem.strength, problem.strength])[1].value == pytest.approx(
        result.value, rel=2e-6
    )


@pytest.mark.parametrize("name", ["trend", "implicit", "graph-net", "smooth-tv", "channels"])
@pytest.mark.parametrize(
    "method", ["conesta", "inexact-fista", "chambolle-pock", "admm", "excessive-gap"]
)
def test_the_named_methods_converge(name, method):
    case = GENERAL[name].but(l2=1.0)
    case.check(tg.solve(case.problem(), method, tol=1e-3))


def test_a_matrix_of_differences_is_solved_as_a_graph():
    X, y = data(20, 30)
    edges = np.random.default_rng(0).permutation(np.c_[np.arange(29), np.arange(1, 30)])
    matrix = 2 * (np.eye(30)[edges[:, 0]] - np.eye(30)[edges[:, 1]])
    result = tg.solve(tg.TVProblem(X, y, 0.5, 0, 1.0, structure=tg.structure.Linear(matrix)))
    assert result.route == ("cut-pursuit",)
    assert result.value == pytest.approx(tg.solve(tg.TVProblem(X, y, 0.5, 0, 2.0)).value)


def test_an_orthogonal_operator_gives_a_soft_threshold():
    size, y = 5000, np.random.default_rng(0).standard_normal(5000)
    forward, back = (lambda v, f=f: f(v, norm="ortho") for f in (scipy.fft.dct, scipy.fft.idct))
    structure = tg.structure.Linear(LinearOperator((size, size), forward, back, dtype=float))
    expected = back(forward(y) - forward(y).clip(-1.5, 1.5))
    for X in (None, aslinearoperator(scipy.sparse.eye_array(size))):
        result = tg.solve(tg.TVProblem(X, y, 0, 0, 1.5, structure=structure), tol=1e-7)
        assert np.sum((result.coef - expected) ** 2) <= 2 * result.gap


@pytest.mark.parametrize("faint", [1e-5, 1e-9, 1e-12])
@pytest.mark.parametrize("kind", ["Linear", "Implicit"])
@pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
def test_a_direction_that_is_nearly_null_gives_no_false_bound(kind, faint):
    """In A's singular vectors, the problem is a weighted Lasso."""
    X, y = data(20, 8)
    rotation, weights = np.linalg.qr(data(8, 8, 1)[0])[0], np.r_[0, faint, np.ones(6)]
    minimum = tg.solve(tg.LassoProblem(X @ rotation.T, y, 5.0, weights=weights), tol=1e-12).value
    structure = kind, (weights[:, None] * rotation, None)
    problem = Case("tv", X, y, {"l1": 0, "l2": 0, "tv": 5.0, "structure": structure}).problem()
    for max_iter in (0, 2, 30):
        assert tg.solve(problem, max_iter=max_iter).lower_bound <= minimum * (1 + 1e-12)


def test_a_mesh_measures_the_length_of_an_edge_whatever_its_triangles():
    vertices, faces = triangles(9, 9, np.random.default_rng(0))
    vertices = np.argwhere(np.ones((9, 9))) / 8
    ramp = vertices @ [3.0, 4.0]
    assert tg.structure.Mesh(vertices, faces).bind(81).total(ramp) == pytest.approx(5.0)


def test_a_mesh_is_flattened_over_the_triangles_whose_multipliers_are_inside():
    vertices = np.argwhere(np.ones((4, 2)))
    faces = [[0, 1, 2], [1, 2, 3], [2, 3, 4], [3, 4, 5], [5, 6, 7]]
    alpha = np.array([[0.5, 0], [0, 0.9], [0.6, 0.8], [-1, 0], [0, 0]]).ravel()
    flat = tg.structure.Mesh(vertices, faces).bind(8).flattened(np.arange(8.0), alpha)
    assert flat.tolist() == [1.5, 1.5, 1.5, 1.5, 4, 6, 6, 6]


def test_a_mesh_with_a_flat_triangle_and_a_loose_vertex():
    vertices, faces = triangles(3, 3, np.random.default_rng(0))
    vertices = np.vstack([vertices, 2 * vertices[1] - vertices[0], [9.0, 9.0, 9.0]])
    mesh = tg.structure.Mesh(vertices, np.vstack([faces, [0, 1, 9], [2, 2, 2]]))
    assert tg.solve(tg.TVProblem(*data(20, 11), 0, 0, 2.0, structure=mesh)).converged


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("options", [{}, {"l1": 0.05, "positive": True}, {"l2": 0.5}])
def test_trend_filtering_with_weights_and_positions(order, options):
    rng = np.random.default_rng(order)
    x = np.cumsum(0.5 + rng.random(80))
    y, weights = np.sin(x / 9) + 0.2 * rng.standard_normal(80), rng.lognormal(size=80)
    given = {"l1": 0, "l2": 0, "tv": 3.0, "structure": ("Positioned", (order, x))}
    case = Case("tv", scipy.sparse.eye_array(80), y, given | options | {"sample_weight": weights})
    case.check(result := tg.solve(case.problem(), tol=1e-8))
    assert result.route == ("banded-interior-point",)


def test_a_long_trend_filter_recovers_a_known_minimiser():
    """Multipliers that are ±1 at the kinks, and linear in between, make a y whose answer is known."""
    size, tv, kinks = 50_000, 1e4, np.array([9000, 21_000, 40_000])
    signs, bends = np.array([1.0, -1.0, 1.0]), np.zeros(size)
    bends[kinks + 2] = 1e-4 * signs
    alpha = np.interp(np.arange(size - 2), np.r_[-1, kinks, size - 2], np.r_[0, signs, 0])
    truth = bends.cumsum().cumsum()
    y = truth + tv * np.diff(np.pad(alpha, 2), 2)
    result = tg.solve(tg.TVProblem(None, y, 0, 0, tv, structure=tg.structure.Trend(2)), tol=1e-4)
    minimum = 0.5 * np.sum((y - truth) ** 2) + tv * 3e-4
    assert result.lower_bound <= minimum <= result.value
    assert np.sum((result.coef - truth) ** 2) <= 2 * result.gap


def test_a_trend_whose_rounding_keeps_the_gap_open_says_so():
    y = 100 + np.random.default_rng(0).standard_normal(3000)
    with pytest.warns(tg.ConvergenceWarning, match="magnifies the rounding"):
        tg.solve(tg.TVProblem(None, y, 0, 0, 1e10, structure=tg.structure.Trend(4)))


@pytest.mark.parametrize("is_operator", [False, True])
@pytest.mark.parametrize("order", [2, 3])
def test_the_gain_through_x_bounds_the_lift_of_any_unit_residuals_correlations(order, is_operator):
    X, y = data(30, 200)
    given, weights = aslinearoperator(X) if is_operator else X, np.linspace(0.5, 3, 30)
    options = {"structure": tg.structure.Trend(order), "sample_weight": weights}
    problem = tg.TVProblem(given, y, 0, 0, 1.0, fit_intercept=True, **options)
    A = np.diff(np.eye(200), order, axis=0)
    exact = np.linalg.norm(np.linalg.pinv(A.T) @ X.T * weights**0.5, axis=1).max()
    assert exact <= problem.penalty.levels.gain_through_X <= 40 * exact


@pytest.mark.slow
@pytest.mark.parametrize("seed", [-1058, -1198])
def test_a_logistic_trend_on_many_columns_closes_its_gap_with_tv_alone(seed):
    """The distance to the exact θ, times the two separate gains, would hold these gaps above 2e-6."""
    statement = draw(seed)
    result = tg.solve(problem := statement.problem(), max_iter=100)
    assert result.converged
    with_ridge = tg.TVProblem(
        statement.X, statement.y, 0, 1e-12, problem.tv,
        **{name: value for name, value in statement.options.items() if name != "ratios"},
    )  # fmt: skip
    other = tg.solve(with_ridge, start=result.coef, max_iter=30, tol=1e-3)
    assert result.lower_bound <= problem.certify(other.coef, other.intercept).value


@pytest.mark.slow
@pytest.mark.parametrize("seed", [-1009, -1198])
def test_unpenalised_columns_of_zeros_leave_a_trends_gap_and_minimum_as_they_were(seed):
    stated = statements(draw(seed))
    plain, wider = (
        tg.solve(stated[k].problem(), max_iter=60) for k in ("as drawn", "zero columns")
    )
    assert plain.converged and wider.converged
    assert max(plain.lower_bound, wider.lower_bound) <= min(plain.value, wider.value)


@pytest.mark.slow
def test_a_run_ends_once_a_trends_rounding_puts_tol_out_of_reach():
    """On these 2,030 columns, third differences leave a relative gap of at least 5e-6."""
    with pytest.warns(tg.ConvergenceWarning, match="too ill-conditioned"):
        result = tg.solve(problem := draw(-1452).problem(), max_time=30)
    assert result.status == "stalled" and result.route[-1] == "interior-point"
    least = problem.penalty.least_gap(problem.loss, result.coef)
    assert 1e-6 * result.value < least <= result.gap < 1e-4 * result.value
    assert tg.solve(problem, tol=1e-4).converged


@pytest.mark.parametrize("is_denoising", [False, True])
def test_a_huge_tv_gives_the_polynomial_fit_even_if_the_run_stalls(is_denoising):
    rng, powers = np.random.default_rng(0), np.vander(np.linspace(-1, 1, 2000), 4)
    X = None if is_denoising else rng.standard_normal((40, 2000))
    images = powers if is_denoising else X @ powers
    y = images @ [1.0, -1.0, 0.5, 2.0] + rng.standard_normal(len(images))
    problem = tg.TVProblem(X, y, 0, 0, 1e12, structure=tg.structure.Trend(4))
    with pytest.warns(tg.ConvergenceWarning):
        result = tg.solve(problem)
    np.testing.assert_allclose(result.coef, powers @ np.linalg.lstsq(images, y)[0], atol=1e-6)


def test_the_polynomial_fit_is_left_out_beyond_the_memory_limit(monkeypatch):
    y = np.random.default_rng(0).standard_normal(2000)
    problem = tg.TVProblem(None, y, 0, 0, 1e12, structure=tg.structure.Trend(4))
    assert problem.point_at_infinite_strength() is not None
    monkeypatch.setenv("TIGHTGAP_MAX_BYTES", "100000")
    problem = tg.TVProblem(None, y, 0, 0, 1e12, structure=tg.structure.Trend(4))
    assert problem.point_at_infinite_strength() is None


def test_positive_tv_on_rounded_compositions_stalls_early_and_says_why():
    rng = np.random.default_rng(1)
    shares = rng.dirichlet(np.ones(50), 200).astype(np.float32)
    y = shares @ np.repeat([0, 20, 5, 0, 10], 10) + 0.3 * rng.standard_normal(200)
    options = {"l1": 0, "tv": 0.05, "positive": True, "fit_intercept": True}
    with pytest.warns(tg.ConvergenceWarning, match="Rows that sum to one"):
        assert tg.solve(tg.TVProblem(shares, y, l2=0, **options), max_iter=300).status == "stalled"
    assert tg.solve(tg.TVProblem(shares, y, l2=1e-6, **options)).converged


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_an_operator_may_have_exactly_dependent_unpenalised_columns(loss):
    X, y = data(60, 30)
    X[:, 1], X[:, 2], X[:, 3] = X[:, 0], X[:, 4] > 0, X[:, 4] <= 0
    y = y if loss == "squared" else np.arange(60) % 2
    options = {"unpenalized": range(4), "fit_intercept": True, "loss": loss}
    stored, implicit = (
        tg.solve(tg.TVProblem(given, y, 0.1, 0, 1.0, **options))
        for given in (X, aslinearoperator(X))
    )
    assert stored.converged and implicit.converged
    assert max(stored.lower_bound, implicit.lower_bound) <= min(stored.value, implicit.value)


def test_an_ill_conditioned_trend_is_not_mistaken_for_an_exact_fit():
    rng = np.random.default_rng(0)
    X = 20 + rng.standard_normal((80, 400))
    y = X @ np.full(400, 100.0) + rng.standard_normal(80)
    problem = tg.TVProblem(aslinearoperator(X), y, 0, 0, 30.0, structure=tg.structure.Trend(3))
    with pytest.warns(tg.ConvergenceWarning, match="too ill-conditioned"):
        tg.solve(problem, tol=1e-10, max_iter=30)


def test_a_large_mean_is_not_mistaken_for_an_exact_fit():
    y = 1e12 + np.random.default_rng(0).standard_normal(2000)
    with pytest.warns(tg.ConvergenceWarning, match="Subtract that mean"):
        tg.solve(tg.TVProblem(None, y, 0, 0, 1e5), tol=1e-9)
