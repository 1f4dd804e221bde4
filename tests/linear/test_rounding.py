"""Rounding in the worst case, what `converged` means, and operators with errors of their own."""

from fractions import Fraction

import numpy as np
import pylops
import pytest
import scipy.fft
import scipy.sparse
from raw_cases import Trial
from reference import Case, data
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import tightgap as tg
from tightgap import estimators
from tightgap.linear.summation import COMPENSATED, PLAIN

storages = pytest.mark.parametrize(
    "store", [np.asarray, np.asfortranarray, scipy.sparse.csc_array], ids=["C", "F", "sparse"]
)


@pytest.mark.parametrize("sums", [PLAIN, COMPENSATED])
@pytest.mark.parametrize("term", [0.1, 1 / 3, 0.7])
def test_a_sum_of_equal_terms_is_within_its_allowance(sums, term):
    n = 10**6
    exact = n * Fraction(term) * Fraction(0.3)
    error = Fraction(sums.inner(np.full(n, term), np.full(n, 0.3))) - exact
    assert abs(error) <= sums.error(n) * exact


def sixteen_cells(n):
    """Return three dummies and a fourth bit for each cell, and n cells in sorted order."""
    bits = (np.arange(16)[:, None] >> np.arange(4) & 1) * 1.0
    return bits[:, 1:], bits[:, 0], np.sort(np.random.default_rng(0).integers(0, 16, n))


@storages
@pytest.mark.parametrize("tol", [1e-6, 1e-12])
def test_a_million_sorted_dummies(store, tol):
    X, noise, rows = sixteen_cells(10**6)
    options = {"l1": 1000.0, "fit_intercept": True}
    trial = Trial(Case("lasso", store(X), noise + X @ [1.0, 2.0, 0.0], options), rows)
    result = tg.solve(trial.problem(), tol=tol)
    assert result.converged and trial.faults(result, tol) == []
    again = trial.problem().certify(result.coef, result.intercept)
    assert 0 <= again.gap <= 1e-6 * again.value


@pytest.mark.parametrize("l1", [300.0, 30_000.0])
@pytest.mark.parametrize("kind", ["lasso", "tv"])
def test_repeated_rows_under_the_logistic_loss(kind, l1):
    X, labels, _ = sixteen_cells(1)
    odds = np.exp((X @ [1, -1, 0.5] - 2) * labels)
    rows = np.random.default_rng(1).choice(16, 300_000, p=odds / odds.sum())
    options = {"l1": l1, "l2": 0.0, "fit_intercept": True, "loss": "logistic"}
    trial = Trial(Case(kind, X, labels, options | ({"tv": l1} if kind == "tv" else {})), rows)
    for tol in 1e-6, 1e-12:
        assert trial.faults(tg.solve(trial.problem(), tol=tol), tol) == []


@pytest.mark.parametrize("level", [300.0, 3000.0, 3e6])
@pytest.mark.parametrize("isotropic", [True, False])
def test_an_images_level_does_not_excuse_a_gap(level, isotropic):
    rng = np.random.default_rng(0)
    image = 0.05 * np.kron(rng.random((4, 4)), np.ones((16, 16))) + rng.normal(0, 0.01, (64, 64))
    grid = tg.structure.Grid(np.ones((64, 64), bool), isotropic=isotropic)
    near, far = (
        tg.solve(tg.TVProblem(None, image.ravel() + each, 0, 0, 0.01, structure=grid))
        for each in (0.0, level)
    )
    assert far.converged and 0 <= far.gap <= 1e-6 * far.value
    assert far.value == pytest.approx(near.value, rel=2e-6)


@pytest.mark.parametrize("method", ["auto", "fista"])
def test_a_large_y_does_not_excuse_a_gap(method):
    X, y = data(60, 10)
    problem = tg.LassoProblem(X, y + 1e6 * X[:, 0], 1e-3, weights=np.r_[1e-9, np.ones(9)])
    result = tg.solve(problem, method)
    assert result.gap <= 1e-6 * result.value


def test_an_exact_fit_converges():
    X, _ = data(30, 5)
    result = tg.solve(tg.LassoProblem(X, X.sum(axis=1), 0.0))
    assert result.converged and result.value < 1e-25


@pytest.mark.parametrize("seed", range(3))
def test_a_float32_operator_with_a_large_baseline(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((200, 10)).astype("f4").astype(float)
    y = 1e4 * X[:, 0] + X[:, 1:4].sum(axis=1) + rng.standard_normal(200)
    case = Case("lasso", X, y, {"l1": 60.0, "weights": np.r_[0, np.ones(9)]})
    trial = Trial(case, precision=np.float32)
    with pytest.warns(tg.ConvergenceWarning, match="accurate only to"):
        result = tg.solve(trial.problem())
    assert trial.faults(result, 1e-6) == [] and result.gap < 0.05 * result.value


def test_a_solve_stops_at_a_complex64_operators_accuracy():
    rng, shape, calls = np.random.default_rng(0), (64, 64), []
    is_kept = rng.random(shape) < 0.4
    image = rng.standard_normal(shape) * (rng.random(shape) < 0.04)
    y = scipy.fft.fft2(image, norm="ortho")[is_kept] + rng.normal(0, 0.01, is_kept.sum())

    def solve(dtype):
        def forward(w):
            calls.append(dtype)
            return scipy.fft.fft2(w.reshape(shape).astype(dtype), norm="ortho")[is_kept]

        def adjoint(samples):
            calls.append(dtype)
            spectrum = np.zeros(shape, dtype)
            spectrum[is_kept] = samples
            return scipy.fft.ifft2(spectrum, norm="ortho").ravel()

        X = LinearOperator((y.size, image.size), forward, adjoint, dtype=dtype)
        return tg.solve(tg.LassoProblem(X, y, 0.005))

    fine = solve(np.complex128)
    with pytest.warns(tg.ConvergenceWarning, match="accurate only to"):
        rough = solve(np.complex64)
    assert calls.count(np.complex64) < 2 * calls.count(np.complex128)
    assert rough.value == pytest.approx(fine.value, rel=1e-6) and rough.gap < 1e-3 * rough.value


@pytest.mark.parametrize(
    "build",
    [
        lambda X, y: tg.LassoProblem(X, y, 1.0),
        lambda X, y: tg.LassoProblem(X, y, 1.0, positive=True),
        lambda X, y: tg.GroupLassoProblem(X, y, 1.0, groups=3),
        lambda X, y: tg.TVProblem(X, y, 1.0, 0.0, 1.0),
        lambda X, y: tg.AtomicProblem(X, y, 2.0),
    ],
    ids=["lasso", "positive", "group", "tv", "ball"],
)
def test_an_operator_from_a_real_model_to_complex_data(build):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((30, 60)) + 1j * rng.standard_normal((30, 60))
    y = A[:, :3] @ [1.0, -2.0, 0.5]
    result = tg.solve(build(pylops.MatrixMult(A, dtype=complex).toreal(forw=False, adj=True), y))
    stacked = tg.solve(build(np.vstack([A.real, A.imag]), np.r_[y.real, y.imag]), tol=1e-10)
    assert result.lower_bound <= stacked.value <= result.value * (1 + 1e-10)
    assert not np.imag(result.coef).any()


def test_an_operators_size_covers_a_dominant_column():
    for rng in map(np.random.default_rng, range(200)):
        X = rng.standard_normal((50, 20)) * np.where(np.arange(20) == rng.integers(20), 1e4, 1)
        size = tg.LassoProblem(aslinearoperator(X), np.ones(50), 1.0).design.sizes.min()
        assert size >= np.linalg.norm(X, axis=0).max()


@pytest.mark.parametrize("scale", [1e-100, 1e-150, 1e-200])
@pytest.mark.parametrize(
    "model",
    [
        estimators.LassoCV(alphas=8),
        estimators.GroupLassoCV(alphas=8, groups=2),
        estimators.SparseLogisticRegressionCV(alphas=8),
    ],
    ids=["lasso", "group", "logistic"],
)
def test_columns_whose_squares_underflow_give_the_same_model(model, scale):
    X, y = data(50, 8)
    labels = 1.0 * (y + np.random.default_rng(0).normal(0, y.std(), 50) > np.median(y))
    expected = model.fit(X, labels).coef_
    np.testing.assert_allclose(scale * model.fit(scale * X, labels).coef_, expected, atol=2e-3)


def test_underflow_is_named_where_the_problem_cannot_be_rescaled():
    X, y = data(50, 8)
    with pytest.raises(ValueError, match="squares underflow"):
        tg.solve(tg.TVProblem(1e-200 * X, y, 1e-200, 0, 1e-200))
    with pytest.raises(ValueError, match=r"unpenalised column.*squares underflow"):
        tg.LassoProblem(1e-200 * X, y, 0.0)
    X = X * np.where(np.arange(8) == 2, 1e-200, 1.0)
    with pytest.warns(tg.ConvergenceWarning, match="column 2 are so small"):
        tg.solve(tg.LassoProblem(X, y, 1.0, weights=np.where(np.arange(8) == 2, 1e-200, 1.0)))


@pytest.mark.parametrize("weighted", [False, True])
def test_very_tall_folds_are_certified_from_blocked_moments(weighted):
    X, y = data(200_000, 6)
    X, y, weights = X + 2, y + 5, 1.0 + np.arange(200_000) % 3 if weighted else None
    options = {"fit_intercept": True, "sample_weight": weights}
    plain, blocked = (tg.LassoProblem(X, y, 1.0, **options).design for _ in range(2))
    plain, blocked = plain.moments, blocked.fine_moments()
    assert blocked.unit < plain.unit / 30
    for name in "gram", "correlation", "y_squared", "weight":
        np.testing.assert_allclose(getattr(blocked, name), getattr(plain, name), rtol=1e-8)
    np.testing.assert_allclose(np.append(*blocked.means), np.append(*plain.means), rtol=1e-12)


def test_tv_alone_on_a_float32_blur_reaches_1e_3_and_then_stops():
    def blur(image):
        return gaussian_filter(image.reshape(32, 32).astype("f4"), 1.0, mode="wrap").ravel()

    y = blur(np.kron(np.eye(2), np.ones((16, 16)))) + np.random.default_rng(0).normal(0, 0.01, 1024)
    X, grid = LinearOperator((1024, 1024), blur, blur, dtype="f4"), np.ones((32, 32), bool)
    problem = tg.TVProblem(X, y, 0, 0, 0.01, structure=tg.structure.Grid(grid))
    with pytest.warns(tg.ConvergenceWarning, match="accurate only to"):
        result = tg.solve(problem)
    assert result.gap < 1e-3 * result.value and result.n_iter < 30
