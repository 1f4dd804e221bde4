"""The primal-dual engine, on the operators that make first-order methods stall or their bounds lag."""

from unittest.mock import Mock

import numpy as np
import pytest
import scipy.fft
import scipy.sparse
from bare_operator import Bare
from reference import GENERAL, Case, data
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import tightgap as tg
from experiments.census.draws import draw
from tightgap.auto import costs, plan
from tightgap.auto.primal_dual import metrics, prediction
from tightgap.auto.structured import conditions
from tightgap.auto.structured.interior_losses import LossCones

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


@pytest.fixture
def no_interior_point(monkeypatch):
    monkeypatch.setattr(costs, "_LONGEST_FACTORISATION", 0)


def counted(X):
    return Bare(X.shape, X.dot, X.T.dot)


@pytest.mark.parametrize("n_inner", [1, 2, 7, 200])
@pytest.mark.parametrize("name", ["spaced", "smooth-tv", "channels"])
def test_any_number_of_inner_steps_converges(name, n_inner, monkeypatch, no_interior_point):
    monkeypatch.setattr(costs, "inner_steps", lambda *_: n_inner)
    case = GENERAL[name]
    case.check(result := tg.solve(case.problem(aslinearoperator(case.X))))
    assert result.route == ("primal-dual",)


@pytest.mark.parametrize("shape", [(40, 90), (90, 40)])
@pytest.mark.parametrize("kind", ["operator", "dense", "diagonal"])
def test_a_metric_is_at_least_the_gram_matrix(kind, shape):
    X, y = data(*shape)
    X = X * np.geomspace(1, 1e-6, shape[1])
    given = {"operator": aslinearoperator(X), "dense": X}.get(kind)
    given = scipy.sparse.csc_array(X * np.eye(*shape)) if given is None else given
    design = tg.TVProblem(given, y, 1, 0, 1, fit_intercept=True).design
    metric = metrics.metric_for(design)
    for each in (metric, metric.improved(10**4)):
        for theta in design.project(np.random.default_rng(0).standard_normal((shape[0], 20))).T:
            c = design.rmatvec(theta := theta.copy())
            assert each.length(theta, c) >= np.linalg.norm(c) * (1 - 1e-9)
    assert kind != "operator" or each.diagonal < 1e-2 * metric.diagonal


def test_the_steps_and_the_certificate_share_one_estimate_of_an_operators_norm():
    X, y = data(40, 90)
    design = tg.TVProblem(operator := counted(X), y, 0, 0, 1.0).design
    assert design.matrix.spectral_norm == pytest.approx(np.linalg.norm(X, 2), rel=0.02)
    count = operator.count
    assert design.norm_squared >= np.linalg.norm(X, 2) ** 2 and operator.count == count


def test_pixels_that_no_coil_sees(no_interior_point):
    rng, side = np.random.default_rng(0), 12
    rows, columns = np.mgrid[:side, :side] / side - 0.5
    seen = (rows**2 + columns**2 < 0.16).ravel()
    fourier = np.kron(*[scipy.fft.dct(np.eye(side), norm="ortho", axis=0)] * 2)[::3]
    X = np.vstack([fourier * seen * (1 + coil.ravel()) for coil in (rows, columns)])
    y = X @ (np.abs(rows) < 0.2).ravel() + 0.02 * rng.standard_normal(len(X))
    options = {"l1": 0, "l2": 0, "tv": 0.005, "structure": ("Lattice", np.ones((side, side), bool))}
    case, operator = Case("tv", X, y, options), counted(X)
    case.check(tg.solve(case.problem(operator), tol=1e-5))
    assert operator.count < 3000


def test_a_few_dominant_singular_values_do_not_slow_an_operator(no_interior_point):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 400)).cumsum(axis=1) / 10
    y, operator = X @ (np.arange(400) > 150) + rng.standard_normal(100), counted(X)
    options = {"l1": 0.1, "l2": 0, "tv": 1.0, "structure": ("Grid", np.ones((20, 20), bool))}
    case = Case("tv", X, y, options | {"positive": True})
    case.check(tg.solve(case.problem(operator), tol=1e-5))
    assert operator.count < 3000


@pytest.mark.parametrize("seed", [0, 2])  # the run's gap closes before the answer's
def test_single_precision_products_certify_tv_alone(seed):
    rng, kernel = np.random.default_rng(seed), np.outer(np.hanning(7), np.hanning(7)) / 9
    image, results = np.kron(rng.random((8, 8)), np.ones((8, 8))), []
    y = fftconvolve(image, kernel, "same").ravel() + rng.normal(0, 0.01, image.size)
    for dtype in (np.float32, np.float64):

        def blur(v, dtype=dtype):
            return fftconvolve(
                v.reshape(64, 64).astype(dtype), kernel.astype(dtype), "same"
            ).ravel()

        X, grid = LinearOperator((y.size, y.size), blur, blur, dtype=dtype), np.ones((64, 64), bool)
        problem = tg.TVProblem(X, y, 0, 0, 0.002, structure=tg.structure.Grid(grid))
        results.append(tg.solve(problem, tol=2e-4 if dtype is np.float32 else 1e-6))
    assert results[0].lower_bound <= results[1].value


@pytest.mark.parametrize("tasks", [None, 2])
def test_a_lasso_whose_bound_lags_is_handed_to_the_engine(tasks, monkeypatch):
    monkeypatch.setattr(costs, "_LARGEST_ACTIVE_SET", 0)
    X, y = data(60, 120, tasks=tasks)
    case = Case("group" if tasks else "lasso", X.cumsum(axis=1) / 10, y, {"l1": 0.02})
    case.check(result := tg.solve(case.problem(counted(case.X))))
    assert result.route == ("proximal-gradient", "primal-dual")


@pytest.mark.parametrize("tau", [3.5, 40.0])
def test_a_complex_ball_on_an_oversampled_grid(tau):
    rng = np.random.default_rng(0)
    X = np.exp(2j * np.pi * np.outer(np.sort(rng.random(40)), np.arange(100) / 8))
    case = Case(
        "atomic", X, X[:, [30, 37, 80]].sum(axis=1) + 0.05 * rng.standard_normal(40), {"tau": tau}
    )
    case.check(result := tg.solve(case.problem()))
    assert "strength-search" in result.route


def test_a_path_makes_its_metric_once(monkeypatch):
    made, make = [], metrics.Exact.__init__
    monkeypatch.setattr(metrics.Exact, "__init__", lambda *given: made.append(make(*given)))
    monkeypatch.setattr(conditions, "_MOST_COLUMNS", 0)
    grid = tg.structure.Grid(np.ones((10, 12), bool))
    results = tg.path(tg.TVProblem(*data(30, 120), 1, 0, 1, structure=grid), [8, 4, 2, 1])
    assert [result.route for result in results] == [("primal-dual",)] * 4 and len(made) == 1


@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("evens_out_rows", [False, True])
def test_a_diagonal_metric_follows_the_weights_unless_they_even_out_the_rows(
    evens_out_rows, fit_intercept
):
    X, y = data(40, 90)
    weights = np.geomspace(1, 1e-6, 40) * (np.arange(40) != 7)
    X = X / np.sqrt(weights + (weights == 0))[:, None] if evens_out_rows else X
    options = {"sample_weight": weights, "fit_intercept": fit_intercept}
    design = tg.TVProblem(aslinearoperator(X), y, 1, 0, 1, **options).design
    metric, columns = metrics.metric_for(design), design.take(np.arange(90))
    assert np.ndim(metric.diagonal) == (not evens_out_rows)
    scaled = columns / np.sqrt(metric.diagonal)
    assert 0.9 < np.linalg.norm(scaled, 2) <= 1
    theta = metric.step(np.zeros(40), np.zeros(90), np.ones(90), rho=0.1)[0]
    assert design.project(theta) == pytest.approx(theta, abs=1e-12)


@pytest.mark.slow
def test_logistic_deblurring_with_saturated_rows(no_interior_point):
    """Most rows of the Newton models have next to no weight, and the bound needs θ on those too."""
    problem = draw(-742).problem()
    result = tg.solve(problem)
    assert result.converged and result.route == ("proximal-newton", "primal-dual")


def with_row_loss(loss, **options):
    """Return a case on an operator. It is so small that the tests must lower `_LOW_RANK`."""
    X, y = data(50, 25)
    y = {"logistic": 1.0 * (y > np.median(y)), "poisson": np.round(np.abs(y))}.get(loss, y)
    terms = {"l1": 0.2, "l2": 0.0, "tv": 1.0, "structure": ("Grid", np.ones((5, 5), bool))}
    return Case("tv", X, y, terms | {"loss": loss} | options, is_operator=True)


each_row_loss = pytest.mark.parametrize(
    "loss", ["logistic", "poisson", tg.losses.Huber(0.3)], ids=str
)
each_statement = pytest.mark.parametrize(
    "options",
    [
        {},
        {"l1": 0.0, "fit_intercept": True, "sample_weight": np.linspace(0, 2, 50)},
        {"positive": True, "smoothness": 0.5, "offset": np.cos(np.arange(50))},
        {"unpenalized": [0], "fit_intercept": True, "structure": ("Grid", np.ones((4, 6), bool))},
    ],
    ids=["plain", "weighted", "positive", "free"],
)


@each_row_loss
@each_statement
def test_the_interior_point_method_takes_a_row_loss(loss, options, monkeypatch):
    row = plan.Row("cones", object, lambda p: True, lambda p, start, tol: LossCones(p).run(start))
    monkeypatch.setattr(plan, "PLAN", (row,))
    case = with_row_loss(loss, **options)
    case.check(result := tg.solve(case.problem(case.X)))
    assert result.converged and result.n_iter <= 30


def test_slow_newton_steps_turn_to_the_interior_point_method(monkeypatch):
    """This is a trend on 220 columns under Huber's loss, where Newton's method alone takes 15 models."""
    monkeypatch.setattr(conditions, "LossCones", cones := Mock(wraps=LossCones))
    monkeypatch.setattr(conditions, "StructureCones", lambda model: Mock(cost=np.inf))
    result = tg.solve(draw(-175).problem())
    assert cones.called
    assert result.converged
    assert (result.route[0], result.route[-1]) == ("proximal-newton", "interior-point")


@each_row_loss
@each_statement
def test_the_engine_takes_a_row_loss_without_newtons_method(
    loss, options, monkeypatch, no_interior_point
):
    monkeypatch.setattr(conditions, "_LOW_RANK", 0)
    case = with_row_loss(loss, **options)
    problem = case.problem()
    results = tg.path(problem, problem.strength * np.array([3.0, 1.0]))
    assert [each.route for each in results] == [("primal-dual",)] * 2
    case.check(results[-1])


@pytest.mark.parametrize(("mean", "engine"), [(0.0, "primal-dual"), (1.0, "proximal-newton")])
def test_a_dominant_singular_value_keeps_newtons_method(mean, engine, no_interior_point):
    rng, grid = np.random.default_rng(0), tg.structure.Grid(np.ones((30, 30), bool))
    X, y = aslinearoperator(mean + rng.standard_normal((900, 900))), rng.integers(2, size=900)
    result = tg.solve(tg.TVProblem(X, y, 10.0, 0.0, 5.0, structure=grid, loss="logistic"))
    assert result.converged and result.route[0] == engine


def test_the_bound_keeps_up_while_the_multipliers_wander(no_interior_point):
    """X has a few smooth rows, so w creeps along nearly level directions. A large η would stop w.

    The run would then need more than `max_iter` iterations.
    """
    rng, mask = np.random.default_rng(1), np.ones((14, 14, 14), bool)
    X = gaussian_filter(rng.standard_normal((20, *mask.shape)), (0, 1, 1, 1)).reshape(20, -1)
    y = rng.standard_normal(20)
    strength = 0.01 * np.abs(X.T @ y).max()
    problem = tg.TVProblem(X, y, strength, 0.0, strength, structure=tg.structure.Grid(mask))
    result = tg.solve(problem, tol=1e-7, max_iter=32)
    assert result.converged
    assert result.route == ("primal-dual",)


@pytest.mark.parametrize(("seed", "positive"), [(0, False), (1, True)])
def test_few_non_zeros_are_left_where_the_minimiser_is_zero(seed, positive, no_interior_point):
    rng, mask = np.random.default_rng(seed), np.ones((8, 8, 8), bool)
    X, truth = rng.standard_normal((60, mask.size)), np.zeros(mask.shape)
    truth[2:5, 2:5, 2:5] = 1.0
    y = X @ truth.ravel() + rng.standard_normal(60)
    options = {"l1": 8.0, "l2": 8.0, "tv": 8.0, "positive": positive, "structure": ("Grid", mask)}
    case = Case("tv", X, y, options)
    case.check(result := tg.solve(case.problem()))
    assert result.route == ("primal-dual",)
    sizes = np.abs(case.solution[1])
    assert result.coef[sizes > 1e-4].all()
    assert np.count_nonzero(result.coef[sizes < 1e-7]) <= 0.1 * np.count_nonzero(result.coef)


def test_zero_groups_are_set_though_that_raises_the_value_a_little(no_interior_point):
    rng = np.random.default_rng(29)
    X = rng.standard_normal((60, 120))
    y = X @ (rng.random(120) < 0.3) + rng.standard_normal(60)
    groups = [list(range(first, first + 6)) for first in range(0, 115, 3)]
    options = {"l1": 0, "l2": 0, "tv": 0.2 * np.abs(X.T @ y).max(), "structure": ("Groups", groups)}
    case = Case("tv", X, y, options)
    case.check(result := tg.solve(case.problem()))
    assert result.route == ("primal-dual",)
    assert np.mean(result.coef[np.abs(case.solution[1]) < 1e-7] == 0) > 0.5


@pytest.mark.parametrize("tv", [1e2, 1e8])
def test_a_very_strong_tv_reaches_the_best_constant_in_few_iterations(tv, no_interior_point):
    rng = np.random.default_rng(0)
    band = scipy.sparse.eye_array(48) + scipy.sparse.eye_array(48, k=1)
    X, y = scipy.sparse.kron(band, band) / 4, gaussian_filter(rng.random((48, 48)), 3).ravel()
    grid = tg.structure.Grid(np.ones((48, 48), bool))
    result = tg.solve(tg.TVProblem(X, y, 0, 0, tv, structure=grid), max_iter=20)
    squares = np.linalg.lstsq(X.sum(axis=1)[:, None], y)[1][0]
    assert result.route == ("primal-dual",)
    assert result.value == pytest.approx(squares / 2, rel=1e-6)


def blob_regression(side):
    rng, image = np.random.default_rng(0), np.zeros((side, side))
    image[4:12, 6:16] = 1.0
    X = gaussian_filter(rng.standard_normal((30, side, side)), (0, 1, 1)).reshape(30, -1)
    y, grid = X @ image.ravel() + rng.standard_normal(30), tg.structure.Grid(image >= 0)
    return tg.TVProblem(X, y, 1.0, 0, 1.0, structure=grid)


@pytest.mark.parametrize("scale", [1e-9, 1e-14])
def test_a_start_close_to_zero_takes_at_most_twice_the_iterations_of_zero(scale, no_interior_point):
    cold = tg.solve(problem := blob_regression(20))
    warm = tg.solve(problem, start=scale * cold.coef, max_iter=2 * cold.n_iter)
    assert warm.converged and warm.route == ("primal-dual",)
    assert warm.value == pytest.approx(cold.value, rel=2e-6)


def on_a_line(strength):
    """Return an answer for which z, α, θ / strength and c / strength are affine in the strength."""
    line = np.array([1.0, -2.0]) + strength * np.array([0.5, 3.0])
    return prediction.Iterate(line, strength * line, -strength * line, 2 * line)


def test_the_prediction_is_exact_on_a_straight_path():
    predictor = prediction.Predictor(8.0)
    assert predictor.start(on_a_line(8.0), 4.0).z == pytest.approx(on_a_line(8.0).z)
    for last, strength in (4.0, 3.0), (3.0, 1.5):
        predicted = predictor.start(on_a_line(last), strength)
        assert np.array(predicted) == pytest.approx(np.array(on_a_line(strength)))


@pytest.mark.parametrize(
    ("strength", "share"), [(7.0, 1), (7.5, 1), (1.0, 1 / 7)], ids=["repeated", "rising", "far"]
)
def test_other_moves_start_from_the_last_answer(strength, share):
    predictor = prediction.Predictor(8.0)
    predictor.start(on_a_line(8.0), 7.0)
    z, theta, c, alpha = answer = on_a_line(7.0)
    expected = np.array([z, share * theta, share * c, alpha])
    assert np.array(predictor.start(answer, strength)) == pytest.approx(expected)


def test_predicting_saves_iterations_on_a_path(no_interior_point, monkeypatch):
    problem, strengths = blob_regression(48), np.geomspace(2, 0.02, 16)
    predicted = tg.path(problem, strengths)
    monkeypatch.setattr(prediction, "_LONGEST_MOVE", 0.0)
    plain = tg.path(problem, strengths)
    assert {result.route for result in predicted} == {("primal-dual",)}
    assert sum(each.n_iter for each in predicted) < sum(each.n_iter for each in plain)
    for one, other in zip(predicted, plain, strict=True):
        assert one.lower_bound <= other.value and other.lower_bound <= one.value
