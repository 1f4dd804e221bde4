"""The routes that `auto` takes on special data give what the general one would."""

import itertools
import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
import sklearn.linear_model
from conftest import with_peak
from raw_cases import raw_case
from referee import Referee
from reference import Case, data
from scipy.sparse.csgraph import maximum_flow
from sklearn.model_selection import KFold, ShuffleSplit

import tightgap as tg
from tightgap import estimators, validate
from tightgap.kernels import chain
from tightgap.structures.cuts import Cuts

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
MASK = np.random.default_rng(0).random((4, 5, 3)) < 0.8
P = int(MASK.sum())
EDGES = np.random.default_rng(0).integers(0, P, (70, 2))
STRUCTURES = {
    "chain": None,
    "grid": ("Grid", MASK),
    "lattice": ("Lattice", MASK),
    "image": ("Lattice", np.ones((1, P), bool)),
    "graph": ("Graph", EDGES),
    "weighted": ("Weighted", (EDGES, np.linspace(0, 3, 70))),
    "groups": ("Groups", [range(k, k + 5) for k in range(0, P - 5, 3)]),
}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fit_intercept": True, "l2": 2.0},
        {"fit_intercept": True, "positive": True, "weights": "random", "sample_weight": "random"},
    ],
)
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("shape", [(90, 12), (25, 300)])
def test_a_path_is_certified_at_every_strength(shape, sparse, options):
    (X, y), rng = data(*shape, sparse=sparse), np.random.default_rng(0)
    sizes = {"weights": shape[1], "sample_weight": shape[0]}
    options = {k: 0.5 + rng.random(sizes[k]) if k in sizes else v for k, v in options.items()}
    case = Case("lasso", X, y, {"l1": 1.0} | options)
    strengths = case.problem().max_strength() * np.geomspace(1.2, 1e-3, 30)
    results = tg.path(case.problem(), strengths, tol=1e-8)
    assert not results[0].coef.any()
    for strength, result in zip(strengths, results, strict=True):
        certificate = case.problem(l1=strength).certify(result.coef, result.intercept)
        assert result.value == pytest.approx(certificate.value, rel=1e-11)
        assert result.converged and 0 <= result.gap <= 1e-8 * result.value
    for k in (5, 29):
        case.but(l1=strengths[k]).check(results[k])


@pytest.mark.parametrize("seed", [12 * k + kind for k in range(40) for kind in range(3)])
def test_paths_on_raw_data_are_true(seed):
    case = raw_case(seed)
    strengths = case.options["l1"] * np.geomspace(30, 1, 12)
    is_exact_fit = seed in (312, 325)  # rounding keeps the relative gap open, and a warning says so
    with pytest.warns(tg.ConvergenceWarning, match="cause") if is_exact_fit else nullcontext():
        result = tg.path(case.problem(), strengths)[-1]
    assert Referee(case).faults(result) == []


def test_a_nearly_exact_fit_is_not_certified_from_the_gram_matrix_alone():
    X, _ = data(200, 8)
    y = X.sum(axis=1) + 1e-6 * np.random.default_rng(0).standard_normal(200)
    case, strengths = Case("lasso", X, y, {"l1": 1e-10}), np.geomspace(1, 1e-10, 12)
    for result in (tg.solve(case.problem()), tg.path(case.problem(), strengths)[-1]):
        assert Referee(case).faults(result) == []


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "cv",
    [
        KFold(3),
        ShuffleSplit(3, train_size=0.5, test_size=0.2, random_state=0),
        [(np.arange(150) // 2, np.arange(80, 120))],  # each row twice
    ],
)
def test_folds_by_subtraction_agree_with_scikit_learn(cv, weighted, fit_intercept):
    X, y = data(120, 10)
    X, weights = X + np.linspace(0, 4, 120)[:, None], 1 + np.arange(120) % 3 if weighted else None
    settings = {"cv": cv, "fit_intercept": fit_intercept, "alphas": 15}
    ours = estimators.LassoCV(tol=1e-9, **settings).fit(X, y, weights)
    theirs = sklearn.linear_model.LassoCV(tol=1e-13, max_iter=10**6, **settings).fit(X, y, weights)
    np.testing.assert_allclose(ours.mse_path_, theirs.mse_path_.reshape(15, -1), rtol=1e-6)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)


def test_a_plain_array_clears_the_names_of_an_earlier_fit():
    X, y = data(30, 4)
    model = estimators.Lasso().fit(pd.DataFrame(X, columns=list("abcd")), y).fit(X[:, :3], y)
    assert (model.n_features_in_, hasattr(model, "feature_names_in_")) == (3, False)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("lasso", {"l1": 0.5, "l2": 0.3, "positive": True}),
        ("lasso", {"l1": 0.5, "fit_intercept": True, "sample_weight": np.linspace(0, 2, P)}),
        ("group", {"l1": 1.5, "groups": np.arange(P) % 7}),
        ("atomic", {"tau": 9.0}),
        ("tv", {"l1": 0.0, "l2": 0.0, "tv": 0.4, "sample_weight": np.linspace(0.1, 2, P)}),
        *(
            ("tv", {"l1": l1, "l2": l1, "tv": 0.4, "structure": structure})
            for structure, l1 in itertools.product(STRUCTURES.values(), (0.0, 0.2))
        ),
    ],
)
def test_the_identity_for_every_problem(kind, options):
    y = np.random.default_rng(1).standard_normal(P) + np.arange(P) // 20
    case = Case(kind, np.eye(P), y, options)
    problem = Case(kind, None, y, options).problem()
    case.check(result := tg.solve(problem, tol=1e-9))
    assert tg.solve(case.problem(scipy.sparse.eye_array(P)), tol=1e-9).value == result.value
    assert problem.certify(result.coef).gap < 1e-4 * result.value
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.ConvergenceWarning)
        for method in tg.methods(problem):
            case.check(tg.solve(problem, method, max_iter=5))


def test_a_long_signal_takes_memory_of_its_own_order():
    y = np.random.default_rng(0).standard_normal(100_000)
    tg.solve(tg.TVProblem(None, y[:10], 0, 0, 1.0))
    result, peak = with_peak(
        lambda: tg.solve(tg.TVProblem(scipy.sparse.eye_array(y.size), y, 0, 0, 1.0), tol=1e-11)
    )
    assert result.n_iter == 1 and peak < 20 * y.nbytes


@pytest.mark.parametrize("name", ["grid", "lattice", "graph"])
@pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")
def test_denoising_ends_where_no_gap_can_close(name):
    y = 1e12 + np.random.default_rng(0).standard_normal(P)
    case = Case("tv", None, y, {"l1": 0, "l2": 0, "tv": 0.5, "structure": STRUCTURES[name]})
    problem = case.problem()
    problem.design.resolution = 1e-300
    assert tg.solve(problem, tol=0, max_time=60).status == "stalled"


def test_denoising_far_from_zero():
    y = np.round(1024 * np.random.default_rng(0).standard_normal(40)) / 1024
    for offset in (1e4, 1e9):
        case = Case("tv", scipy.sparse.eye_array(40), y + offset, {"l1": 0, "l2": 0, "tv": 0.5})
        assert Referee(case).faults(tg.solve(case.problem())) == []


@pytest.mark.parametrize("tv", [0.0, 1e-3, 1.0, 30.0, 1e9])
@pytest.mark.parametrize(
    "v",
    [
        np.random.default_rng(0).standard_normal(500),
        np.random.default_rng(0).integers(0, 3, 500) * 1.0,  # full of ties
        np.sqrt(np.arange(4000.0)) / 50,  # the direct scan gives up on this
        np.ones(1),
    ],
)
def test_the_chains_prox_meets_its_optimality_conditions(v, tv):
    alpha = np.empty(v.size - 1)
    w = chain.prox(v, np.array([0, v.size]), 0.0, tv, alpha)
    np.testing.assert_allclose(w - v, tv * np.diff(alpha, prepend=0, append=0), atol=1e-9)
    jumps = np.abs(np.diff(w)) > 1e-9
    assert (np.abs(alpha) <= 1).all()
    assert tv == 0 or np.allclose(alpha[jumps], np.sign(np.diff(w))[jumps])


@pytest.mark.parametrize("seed", range(20))
def test_a_cut_gains_what_scipys_maximum_flow_leaves(seed):
    rng, p = np.random.default_rng(seed), 40
    edges, limits, pulls = (
        rng.integers(0, p, (60, 2)),
        rng.integers(1, 4, 60),
        rng.integers(-6, 7, p),
    )
    cuts = Cuts(tg.structure.Graph(edges, limits).bind(p), 0.0, 1.0)
    direction = cuts.directions(np.zeros(p), 1.0 * pulls)
    capacities = np.zeros((p + 2, p + 2), dtype=np.int32)
    np.add.at(capacities, tuple(edges.T), limits)
    capacities += capacities.T
    capacities[p, :p], capacities[:p, p + 1] = pulls.clip(0), (-pulls).clip(0)
    flow = maximum_flow(scipy.sparse.csr_array(capacities), p, p + 1).flow_value
    gain = pulls @ direction - limits @ np.abs(np.diff(direction[edges]))[:, 0]
    assert gain == np.abs(pulls).sum() - 2 * flow


@pytest.mark.parametrize("name", ["lattice", "graph", "weighted"])
@pytest.mark.parametrize(("l1", "l2", "tv"), [(1, 0, 5), (0, 0, 2), (0, 1, 0.1), (3, 1, 0.01)])
@pytest.mark.parametrize("n", [20, 80])
def test_graphs_by_cuts(name, l1, l2, tv, n):
    options = {"l1": l1, "l2": l2, "tv": tv, "structure": STRUCTURES[name], "fit_intercept": True}
    case = Case("tv", *data(n, P), options)
    case.check(tg.solve(case.problem(), tol=1e-8))


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: tg.structure.Graph(EDGES, np.ones(3)), "weights"),
        (lambda: tg.structure.Graph([[0, 1]], [-1.0]), "weights"),
        (lambda: tg.structure.Grid(MASK, isotropic="no"), "isotropic"),
    ],
)
def test_bad_structures(build, name):
    with pytest.raises(ValueError, match=name):
        build()


@pytest.mark.parametrize("shape", [(300, 80), (40, 120), (400, 200)])
def test_non_negative_least_squares(shape):
    X, y = data(*shape)
    result = tg.solve(tg.LassoProblem(X, y, 0.0, positive=True), tol=1e-9)
    assert result.value == pytest.approx(0.5 * scipy.optimize.nnls(X, y)[1] ** 2, abs=1e-9)


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
def test_a_large_csr_matrix_is_converted_as_scipy_would(index_type):
    rng, (n, p, each) = np.random.default_rng(0), (4001, 900, 100)
    indices = rng.integers(0, p - 1, n * each).astype(index_type)  # unsorted, and repeated
    indptr = np.r_[0, 0, np.arange(2, n + 1) * each].astype(index_type)
    X = scipy.sparse.csr_array((rng.standard_normal(n * each), indices, indptr), (n, p))
    before, converted = X.indices.copy(), validate.sparse_matrix(X, allow_complex=False)
    assert converted.format == "csc" and converted.has_canonical_format
    np.testing.assert_allclose(converted.toarray(), X.toarray(), atol=1e-14)
    np.testing.assert_array_equal(X.indices, before)


def test_a_path_with_long_jumps_is_that_of_separate_solves():
    X, y = data(500, 120)
    problem = tg.LassoProblem(X, y, 1.0)
    strengths = problem.max_strength() * np.array([0.9, 1e-5, 0.5e-5])
    for strength, result in zip(strengths, tg.path(problem, strengths, tol=1e-9), strict=True):
        Case("lasso", X, y, {"l1": strength}).check(result)
