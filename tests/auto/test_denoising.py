"""The routes that `auto` takes where X is the identity give what the general one would."""

import itertools
import warnings

import numpy as np
import pytest
import scipy.sparse
from conftest import with_peak
from referee import Referee
from reference import Case
from structure_cases import STRUCTURES, P

import tightgap as tg
from experiments.census.draws import draw

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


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


@pytest.mark.parametrize("name", ["chain", "grid", "lattice", "trend", "implicit"])
@pytest.mark.parametrize("weights", ["equal", "even", "uneven", "holes"])
@pytest.mark.parametrize("options", [{}, {"l1": 0.1, "positive": True}, {"smoothness": 0.5}])
def test_denoising_with_sample_weights(name, weights, options):
    rng = np.random.default_rng(2)
    weights = {
        "equal": np.full(P, 3.0),
        "even": rng.uniform(0.5, 2, P),
        "uneven": rng.lognormal(0, 3, P),
        "holes": 1.0 * rng.poisson(1, P),
    }[weights]
    given = {"l1": 0, "l2": 0, "tv": 0.4, "structure": STRUCTURES[name], "sample_weight": weights}
    case = Case("tv", scipy.sparse.eye_array(P), rng.standard_normal(P) + 1, given | options)
    case.check(tg.solve(case.problem(), tol=1e-7))


@pytest.mark.parametrize("name", STRUCTURES)
def test_weights_of_one_change_neither_the_route_nor_the_work(name):
    options = {"l1": 0, "l2": 0, "tv": 0.4, "structure": STRUCTURES[name]}
    case = Case("tv", None, np.random.default_rng(0).standard_normal(P), options)
    plain, weighted = (tg.solve(case.problem(sample_weight=each)) for each in (None, np.ones(P)))
    assert (weighted.route, weighted.n_iter) == (plain.route, plain.n_iter)


@pytest.mark.parametrize("seed", [-1426, -1174])
def test_newtons_method_gets_the_theta_that_goes_with_a_models_multipliers(seed):
    """These are logistic problems with an ℓ1 term. With the residual of w as θ, each took over 60 steps."""
    result = tg.solve(draw(seed).problem(), max_iter=12)
    assert result.converged and result.route == ("proximal-newton", "dual-fista")
