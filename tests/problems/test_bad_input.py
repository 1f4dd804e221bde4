"""Bad input raises a ValueError that names the argument."""

import numpy as np
import pytest
import scipy.sparse
from reference import CASES, data

import tightgap as tg
from tightgap.atoms import Frequencies, RankOne
from tightgap.structure import Graph, Grid

X, y = data(18, 30)
KINDS = ["lasso", "group", "ball", "chain"]


def spoilt(array, value):
    array = np.array(array, dtype=float)
    array.flat[7] = value
    return array


def broken(form, part, value):
    matrix = scipy.sparse.csr_array(X).asformat(form)
    (matrix.coords[0] if form == "coo" else getattr(matrix, part))[3] = value
    return matrix


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize(
    ("argument", "value"),
    [
        *[("X", form(spoilt(X, bad))) for bad in (np.nan, np.inf)
          for form in (np.array, np.asfortranarray, np.float32, scipy.sparse.csr_array)],
        ("X", X[0]), ("X", X[:, :0]), ("X", X.astype(str)), ("X", [[1, 2], [3]]),
        ("X", np.ma.masked_less(X, 0)), ("X", X * 1e307),
        ("X", broken("csr", "indices", 99)), ("X", broken("csc", "indices", -1)),
        ("X", broken("csc", "indptr", 10**6)), ("X", broken("coo", None, 99)),
        ("y", spoilt(y, np.nan)), ("y", y[1:]), ("y", None), ("y", np.ones((18, 2, 2))),
    ],
)  # fmt: skip
def test_data(name, argument, value):
    if value is None:
        value = [None] * 18
    with pytest.raises(ValueError, match=rf"\b{argument}\b"):
        CASES[name].problem(**{argument: value})


@pytest.mark.parametrize("name", ["group", "latent-groups"])
@pytest.mark.parametrize(("argument", "value"), [("X", X * 1j), ("y", y * 1j)])
def test_complex_data_where_it_has_no_meaning(name, argument, value):
    with pytest.raises(ValueError, match=f"{argument} is complex"):
        CASES[name].problem(**{argument: value})


@pytest.mark.parametrize("options", [{}, {"fit_intercept": True}, {"weights": np.arange(30) != 7}])
def test_nan_is_found_where_the_target_or_the_weight_is_zero(options):
    for form in (np.array, np.asfortranarray):
        with pytest.raises(ValueError, match=r"X must be finite.*\[0, 7\]"):
            tg.LassoProblem(
                form(spoilt(X, np.nan)), 0 * y, 1, sample_weight=np.arange(18), **options
            )


@pytest.mark.parametrize(
    ("name", "argument", "value"),
    [
        *[(name, key, bad) for name, key in [("lasso", "l1"), ("lasso", "l2"), ("group", "l1"),
          ("ball", "tau"), ("chain", "l1"), ("chain", "l2"), ("chain", "tv")]
          for bad in (-1, np.nan, np.inf, "1", None, [1.0])],
        ("lasso", "weights", np.ones(29)), ("lasso", "weights", -np.ones(30)),
        ("lasso", "positive", "yes"), ("lasso", "fit_intercept", None),
        ("lasso", "sample_weight", np.zeros(18)), ("chain", "sample_weight", spoilt(y**2, np.nan)),
        ("group", "sample_weight", -np.ones(18)), ("group", "weights", np.ones(30)),
        ("group", "groups", [[0, 1], [2]]), ("group", "groups", spoilt(np.ones(30), np.nan)),
        ("ball", "atoms", "l1"), ("ball", "atoms", tg.atoms.L1), ("ball", "atoms", RankOne((4, 4))),
        ("ball", "atoms", tg.atoms.Groups([[0, 30]])), ("ball", "atoms", Frequencies([0, 1])),
        ("chain", "unpenalized", [30]), ("chain", "unpenalized", [-1]), ("chain", "unpenalized", [0.5]),
        ("chain", "structure", np.ones(30, bool)), ("chain", "structure", Grid(np.ones(29, bool))),
        ("chain", "structure", Graph([[0, 30]])), ("chain", "structure", tg.structure.Groups([[30]])),
    ],
)  # fmt: skip
def test_problem_options(name, argument, value):
    with pytest.raises(ValueError, match=argument):
        CASES[name].problem(**{argument: value})


@pytest.mark.parametrize(
    ("build", "argument", "value"),
    [
        (Grid, "mask", np.zeros((2, 2), bool)), (Grid, "mask", np.ones((2,) * 4, bool)),
        (Grid, "mask", [0.5, 1]), (Graph, "edges", [1, 2, 3]), (Graph, "edges", [[0, -1]]),
        (tg.structure.Groups, "index_lists", []), (tg.atoms.Groups, "index_lists", [[0], []]),
        (tg.atoms.Groups, "index_lists", [[1, 1]]), (tg.atoms.Groups, "index_lists", 3),
        (Frequencies, "times", [0, np.nan]), (Frequencies, "times", []), (Frequencies, "times", [0, 1e12]),
        (RankOne, "shape", 4), (RankOne, "shape", (0, 3)),
    ],
)  # fmt: skip
def test_sets_and_structures(build, argument, value):
    with pytest.raises(ValueError, match=argument):
        build(value)


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        ("lasso", "auto", {"tol": -1}), ("lasso", "auto", {"max_iter": 1.5}),
        ("lasso", "auto", {"max_time": np.nan}), ("lasso", "auto", {"progress": "yes"}),
        ("lasso", "auto", {"start": np.ones(3)}), ("ball", "auto", {"start": spoilt(X[0], np.inf)}),
        ("lasso", "auto", {"n_inner": 3}), ("lasso", "as-ista", {"n_inner": 0}),
        ("lasso", "as-ista", {"strategy": "best"}), ("lasso", "as-ista", {"n_added": 3, "strategy": "full"}),
        ("ball", "fb-greedy", {"eta": 1}), ("ball", "fb-greedy", {"grid_size": 10}),
        ("chain", "smoothed-fista", {"mu": "tiny"}), ("chain", "smoothed-fista", {"precision": 1, "mu": 1}),
        ("chain", "admm", {"rho": 0}),
    ],
)  # fmt: skip
def test_solve_options(name, method, options):
    for problem in (CASES[name].problem(), CASES[name].problem(y=0 * y)):
        with pytest.raises(ValueError, match=next(iter(options))):
            tg.solve(problem, method, **options)


@pytest.mark.parametrize(
    ("name", "method", "why"),
    [
        ("lasso", "newton", "is unknown"),
        ("lasso", "conesta", "does not apply to a LassoProblem"),
        ("nuclear", "fista", "L1 atoms"),
        ("chain-no-l2", "excessive-gap", "l2 > 0"),
        ("lasso-ridge", "p-fw", "above zero"),
    ],
)
def test_a_method_that_cannot_be_used_says_why(name, method, why):
    assert method not in tg.methods(CASES[name].problem())
    with pytest.raises(ValueError, match=f"method='{method}'.*{why}.*choose from: auto"):
        tg.solve(CASES[name].problem(), method)


def test_certify_and_path():
    problem, w = CASES["lasso"].problem(), np.zeros(30)
    for argument, call in [
        ("coef", lambda: problem.certify(w[1:])),
        ("coef", lambda: problem.certify(spoilt(w, np.nan))),
        ("intercept", lambda: problem.certify(w, 1.0)),
        ("dual", lambda: problem.certify(w, dual=w)),
        ("decomposition", lambda: problem.certify(w, decomposition=([], []))),
        ("strengths", lambda: tg.path(problem, [1, -1])),
        ("strengths", lambda: tg.path(problem, 3)),
        ("problem", lambda: tg.solve((X, y))),
    ]:
        with pytest.raises(ValueError, match=argument):
            call()


@pytest.mark.parametrize(
    ("name", "method", "alternative"),
    [("lasso", "admm", "auto"), ("cube", "admm", "auto"), ("cube", "excessive-gap", "conesta"),
     ("ball", "cosamp", "fista")],
)  # fmt: skip
def test_a_factorisation_that_would_not_fit_names_a_method_that_would(
    name, method, alternative, monkeypatch
):
    monkeypatch.setenv("TIGHTGAP_MAX_BYTES", "2000")
    with pytest.raises(ValueError, match=f"TIGHTGAP_MAX_BYTES.*method='{alternative}'"):
        tg.solve(CASES[name].problem(), method)
    assert tg.solve(CASES[name].problem(), alternative, tol=1e-3).converged
