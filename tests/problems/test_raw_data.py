"""Raw tables: uneven scales, large means, nearly dependent columns, and all but absent penalties."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from conftest import slow_unless, with_peak
from raw_cases import EXACT_FITS, FAMILIES, faint_edges, huber, judge, logistic, tables
from referee import Referee
from reference import CASES, Case, data
from sklearn.datasets import load_diabetes

import tightgap as tg

PENALTIES = {
    "lasso": ("lasso", {"l1": 1.0}),
    "net": ("lasso", {"l1": 1.0, "l2": 1.0}),
    "positive": ("lasso", {"l1": 1.0, "positive": True}),
    "group": ("group", {"l1": 1.0, "groups": np.arange(10) // 2}),
    "chain": ("tv", {"l1": 0.5, "l2": 0.5, "tv": 1.0}),
    "tv-alone": ("tv", {"l1": 0.0, "l2": 0.0, "tv": 1.0}),
    "grid": ("tv", {"l1": 0.5, "l2": 0.0, "tv": 1.0, "structure": ("Grid", np.ones((2, 5), bool))}),
}
penalties = pytest.mark.parametrize(("kind", "options"), PENALTIES.values(), ids=PENALTIES)
storages = pytest.mark.parametrize(
    "store", [np.asarray, scipy.sparse.csr_array], ids=["dense", "sparse"]
)


def certified(case, **settings):
    """Solve, and have the referee and `certify` confirm the result."""
    problem = case.problem()
    result = tg.solve(problem, **settings)
    assert Referee(case).faults(result) == []
    parts = None if result.atoms is None else (result.weights, result.atoms)
    again = problem.certify(result.coef, result.intercept, dual=result.dual, decomposition=parts)
    assert again.value == pytest.approx(result.value, rel=1e-10)
    assert 0 <= again.gap <= 2 * result.gap + 1e-10 * result.value
    return result


def table(n=60, p=10):
    rng = np.random.default_rng(0)
    Z = np.round(1024 * rng.standard_normal((n, p))) / 1024
    return Z, Z[:, :4] @ [1, -2, 1.5, 1] + 0.3 * rng.standard_normal(n)


@pytest.mark.parametrize("first", slow_unless(lambda first: first < 48, range(0, 480, 24)))
def test_the_referee_finds_no_fault_and_auto_converges(first):
    for seed in range(first, first + 24):
        converged, faults, said = judge(tables, seed)
        assert (seed, converged, faults) == (seed, seed not in EXACT_FITS, [])
        assert "The likely cause" in said if seed in EXACT_FITS else said == ""


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 72, 24))
@pytest.mark.parametrize("family", FAMILIES[1:])
def test_the_referee_finds_no_fault_on_harder_data(family, first):
    for seed in range(first, first + 24):
        converged, faults, said = judge(family, seed)
        assert (seed, faults) == (seed, [])
        assert converged or "stopped short" in said


@pytest.mark.parametrize(("family", "seed"), [(faint_edges, 375), (logistic, 1173), (huber, 190)])
def test_a_diverging_iteration_ends_before_anything_overflows(family, seed):
    assert judge(family, seed)[1] == []


@pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
def test_free_coefficients_are_recovered_where_the_classes_nearly_part():
    trial = logistic(np.random.default_rng(510), "lasso")
    assert tg.solve(trial.problem()).value == pytest.approx(0.00540763, rel=1e-5)


def test_the_referee_catches_lies():
    case = CASES["lasso"]
    good = tg.solve(case.problem(), tol=1e-12)
    with pytest.warns(tg.ConvergenceWarning):
        rough = tg.solve(case.problem(), "ista", max_iter=30)
    for lie, fault in (
        (replace(good, lower_bound=good.value * (1 + 1e-11)), "false bound"),
        (replace(rough, lower_bound=rough.value * (1 - 1e-9)), "false bound"),
        (replace(good, value=good.value * (1 + 1e-9)), "wrong value"),
        (replace(rough, status="converged"), "false convergence"),
    ):
        assert Referee(case).faults(lie)[0].startswith(fault)


@penalties
@storages
@pytest.mark.parametrize("size", [1e7, 1e12, 1e18])
def test_one_huge_column(kind, options, store, size):
    Z, y = table()
    Z[:, 2] *= size
    assert certified(Case(kind, store(Z), y, options | {"fit_intercept": True})).n_iter < 80


@pytest.mark.parametrize(
    "atoms", [None, ("Groups", [[0, 1, 2], [2, 3], [4, 5, 6], [6, 7, 8, 9]]), ("RankOne", (2, 5))]
)
@pytest.mark.parametrize("size", [1e7, 1e18])
def test_one_huge_column_on_a_ball(atoms, size):
    Z, y = table()
    Z[:, 2] *= size
    certified(Case("atomic", Z, y, {"tau": 2.0, "atoms": atoms}))


@pytest.mark.parametrize(
    "options",
    [
        {"structure": ("Grid", np.ones((50, 60), bool))},
        {"structure": None},
        {"tv": 0.0, "l1": 1.0, "l2": 30.0},
    ],
)
def test_a_huge_column_in_a_large_problem_is_as_good_as_a_free_one(options):
    X, y = data(60, 3000)
    case = Case("tv", X, y, {"l1": 5.0, "l2": 1.0, "tv": 3.0} | options)
    results = [
        tg.solve(case.problem(X * np.where(np.arange(3000) == 7, s, 1))) for s in (1e9, 1e16)
    ]
    assert results[0].value == pytest.approx(results[1].value, rel=3e-6)
    assert max(result.lower_bound for result in results) < min(r.value for r in results) * (
        1 + 1e-8
    )


@penalties
@storages
def test_large_means_change_nothing(kind, options, store):
    Z, y = table()
    means = np.array([1e9, 0, 0, -1.7e9, 1e4, 0, 0, 0, 0, 0])
    case = Case(kind, store(Z + means), y, options | {"fit_intercept": True})
    result, centred = certified(case, tol=1e-9), tg.solve(case.problem(Z), tol=1e-9)
    assert result.value == pytest.approx(centred.value, rel=3e-9)


def test_a_free_column_of_ones_is_an_intercept():
    Z, y = table()
    X = np.column_stack([np.ones(60), Z + 1e9])
    result = certified(Case("lasso", X, y, {"l1": 1.0, "weights": np.r_[0, np.ones(10)]}))
    assert result.value == pytest.approx(
        tg.solve(tg.LassoProblem(Z, y, 1, fit_intercept=True)).value
    )


def test_centring_neither_fills_a_sparse_x_nor_copies_a_well_scaled_one():
    rng = np.random.default_rng(0)
    dense, y = 20 + rng.standard_normal((2000, 1000)), rng.standard_normal(2000)
    dense[:, 0] = 1.0
    thin = scipy.sparse.random_array((2000, 1000), density=0.002, rng=rng)
    sparse = scipy.sparse.hstack([1e9 + dense[:, 1:2], thin], format="csc")
    for X in (dense, sparse):
        tg.LassoProblem(X, y, 1.0, fit_intercept=True)
        _, peak = with_peak(lambda X=X: tg.LassoProblem(X, y, 1, fit_intercept=True))
        assert peak < dense.nbytes / 10


@penalties
@pytest.mark.parametrize("share", [1e-8, 1e-11, 1e-15])
def test_tiny_strengths_on_tall_data(kind, options, share):
    X, y = load_diabetes(return_X_y=True, scaled=False)
    strength = share * np.abs((X - X.mean(axis=0)).T @ y).max()
    scaled = {key: strength * options[key] for key in ("l1", "l2", "tv") if key in options}
    certified(Case(kind, X[:100], y[:100], options | scaled | {"fit_intercept": True}))


@pytest.mark.parametrize("kind", ["lasso", "group", "tv"])
@pytest.mark.parametrize("degree", range(2, 9))
def test_a_free_polynomial_in_the_year(kind, degree):
    Z, y = table(100, 6)
    years = np.random.default_rng(degree).integers(2000, 2025, 100) * 1.0
    X = np.column_stack([years[:, None] ** np.arange(1, degree + 1), Z])
    free = {"weights": np.r_[np.zeros(degree), np.ones(6)]}
    if kind == "tv":
        free = {"l2": 0.0, "tv": 1.0, "unpenalized": list(range(degree))}
    case = Case(kind, X, y + 3 * np.sin(years / 2.5), {"l1": 5.0, "fit_intercept": True} | free)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = certified(case)
    assert result.converged or (
        degree > 4 and "unpenalised columns 0, 1, 2" in str(caught[0].message)
    )
    assert result.n_iter <= 300


def test_exact_dependence_closes_the_gap_and_near_dependence_says_why_not():
    Z, y = table()
    dummies = np.eye(3)[np.arange(60) % 7 % 3]
    options = {"l1": 1.0, "fit_intercept": True, "weights": np.r_[np.zeros(3), np.ones(10)]}
    for exact in (dummies, (dummies - dummies.mean(axis=0)) / dummies.std(axis=0)):
        weights = np.linspace(0.1, 3, 60)
        certified(Case("lasso", np.hstack([exact, Z]), y, options | {"sample_weight": weights}))
    shares = np.random.default_rng(0).dirichlet(np.ones(3), 60)  # they sum to 1 but for rounding
    with pytest.warns(tg.ConvergenceWarning, match="columns 0, 1, 2 of X .* with the intercept"):
        result = certified(Case("lasso", np.hstack([shares, Z]), y, options))
    without = options | {"weights": options["weights"][1:]}
    assert result.value == pytest.approx(
        Case("lasso", np.hstack([shares[:, 1:], Z]), y, without).minimum
    )


@pytest.mark.parametrize(
    ("method", "change", "text"),
    [
        ("fista", lambda Z: Z * np.where(np.arange(10) == 2, 1e9, 1), "column 2 up to 1e.09 times"),
        (
            "auto",
            lambda Z: Z + 1e9 * (np.arange(10) < 3),
            "means of X's columns 0, 1, 2 .* intercept",
        ),
    ],
)
def test_a_hopeless_run_ends_soon_and_names_the_cause(method, change, text):
    Z, y = table()
    with pytest.warns(tg.ConvergenceWarning, match=f"stalled.*{text}"):
        result = certified(Case("lasso", change(Z), y, {"l1": 1.0}), method=method)
    assert result.n_iter < (20_000 if method == "fista" else 300)


@pytest.mark.parametrize("rounded", [lambda X: X.astype(np.float32), lambda X: X.round(6)])
@pytest.mark.parametrize("structure", [None, ("Grid", np.ones((4, 6), bool))])
def test_tv_alone_on_normalised_rows(rounded, structure):
    X, y = data(15, 24)
    X = X.cumsum(axis=1)
    X = rounded((X - X.mean(axis=1, keepdims=True)) / X.std(axis=1, keepdims=True))
    options = {"l1": 0.0, "l2": 0.0, "tv": 0.5, "fit_intercept": True, "structure": structure}
    assert certified(Case("tv", X, y, options)).n_iter < 200


@pytest.mark.parametrize("variant", ["plain", "intercept", "holes", "blurred"])
def test_tv_alone_on_thousands_of_pieces(variant):
    rng = np.random.default_rng(0)
    mask = rng.random((128, 128)) < 0.4
    X = scipy.sparse.eye_array(p := int(mask.sum()), format="csr")
    if variant == "holes":
        X = X[rng.random(p) < 0.9]
    elif variant == "blurred":
        X = X + 0.1 * scipy.sparse.eye_array(p, k=1)
    y, grid = rng.standard_normal(X.shape[0]), tg.structure.Grid(mask)
    problem = tg.TVProblem(X, y, 0, 0, 0.3, structure=grid, fit_intercept=variant == "intercept")
    tg.solve(problem, tol=0.5)  # compiling takes memory too
    problem = tg.TVProblem(X, y, 0, 0, 0.3, structure=grid, fit_intercept=variant == "intercept")
    _, peak = with_peak(lambda: tg.solve(problem, tol=1e-4))
    assert peak < 30e6  # a dense basis takes 90 MB
    assert pickle.loads(pickle.dumps(problem)).certify(np.zeros(p)).gap > 0


@pytest.mark.parametrize("tau", [1e3, 1e9, 1e15])
def test_a_huge_ball_with_columns_in_no_group(tau):
    Z, y = table()
    result = certified(Case("atomic", Z, y, {"tau": tau, "atoms": ("Groups", [[0, 1], [1, 2, 5]])}))
    assert result.value == pytest.approx(0.5 * np.linalg.lstsq(Z[:, [0, 1, 2, 5]], y)[1][0])
