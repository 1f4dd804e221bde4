"""Problems and estimators on an X that is read in pieces, against the same X as float64 in memory."""

import pickle
import warnings
from functools import partial

import cvxpy as cp
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from conftest import slow_unless, with_peak
from sklearn.base import clone
from tiled_cases import KINDS, Counted, genotypes

import tightgap as tg
from tightgap import estimators
from tightgap.auto.blocks import engine, inner
from tightgap.linear.tiled import sources

X, Y = genotypes()
FLOATS, RNG = X.astype(float), np.random.default_rng(1)
CLASSES = np.digitize(Y, np.quantile(Y, [0.3, 0.7]))
WEIGHTS = RNG.random(len(X)) * (RNG.random(len(X)) < 0.9)
PROBLEMS = {
    "lasso": partial(tg.LassoProblem, y=Y),
    "weighted net": partial(tg.LassoProblem, y=Y, l2=3.0, sample_weight=WEIGHTS, positive=True),
    "free columns": partial(tg.LassoProblem, y=Y, weights=1.0 * (np.arange(900) > 3)),
    "logistic": partial(tg.LassoProblem, y=np.median(Y) < Y, loss="logistic"),
    "poisson": partial(tg.LassoProblem, y=CLASSES, loss="poisson", offset=-WEIGHTS),
    "huber": partial(tg.LassoProblem, y=Y, loss=tg.losses.Huber(1.0)),
    "multinomial": partial(tg.LassoProblem, y=CLASSES, loss="multinomial"),
    "groups": partial(tg.GroupLassoProblem, y=Y, groups=np.arange(900) % 300),
    "sparse groups": partial(
        tg.GroupLassoProblem, y=CLASSES > 0, groups=5, l1_within=0.5, loss="logistic"
    ),
    "tasks": partial(tg.GroupLassoProblem, y=np.column_stack([Y, CLASSES])),
}


def assert_same_optimum(result, problem):
    """`problem` is on the array in memory. Each bound must lie below the other's value."""
    other = tg.solve(problem, tol=1e-9)
    assert result.converged
    assert other.lower_bound <= result.value <= other.value * (1 + 1e-6)
    assert result.lower_bound <= other.value
    assert problem.certify(result.coef, result.intercept).value == pytest.approx(
        result.value, rel=1e-12
    )


@pytest.mark.parametrize(
    ("kind", "name"),
    slow_unless(
        lambda kind, name: name == "lasso",
        [(kind, "lasso") for kind in KINDS]
        + [(kind, name) for kind in ("in memory", "hdf5", "dask") for name in list(PROBLEMS)[1:]],
    ),
)
def test_each_kind_has_the_optimum_of_the_array_in_memory(kind, name, tmp_path):
    problem, plain = (
        PROBLEMS[name](each, l1=1.0, fit_intercept=True)
        for each in (KINDS[kind](X, tmp_path), FLOATS)
    )
    assert type(problem.design.matrix).__name__ == "TiledMatrix"
    assert problem.max_strength() == pytest.approx(plain.max_strength(), rel=1e-9)
    strengths = plain.max_strength() * np.geomspace(1, 0.15, 12)
    results = tg.path(problem, strengths)
    for k in 0, 5, 11:
        assert_same_optimum(results[k], plain.with_strength(strengths[k]))
    problem, plain = (each.with_strength(strengths[6]) for each in (problem, plain))
    assert_same_optimum(result := tg.solve(problem), plain)
    assert result.route[0] == "path-engine"
    found, expected = (each.certify(0.9 * result.coef) for each in (problem, plain))
    assert found == pytest.approx(expected, rel=1e-8)


def test_the_bound_on_integers_is_below_the_value_that_cvxpy_finds():
    w, b = cp.Variable(900), cp.Variable()
    best = cp.Problem(cp.Minimize(cp.sum_squares(Y - FLOATS @ w - b) / 2 + 20 * cp.norm1(w))).solve(
        "CLARABEL"
    )
    result = tg.solve(tg.LassoProblem(X, Y, 20.0, fit_intercept=True))
    assert result.lower_bound <= best == pytest.approx(result.value, rel=1e-6)


@pytest.mark.parametrize("kind", ["hdf5", "dask"])
@pytest.mark.parametrize("shape", [(150, 400), (2000, 30)])
def test_large_means_and_constant_columns(kind, shape, tmp_path):
    Z = np.random.default_rng(0).standard_normal(shape)
    y = Z[:, :4].sum(axis=1) + Z[::-1, 0]
    Z[:, 1], Z[:, 7] = Z[:, 1] + 1e9, 2.0
    build = partial(tg.LassoProblem, y=y, l1=15.0, fit_intercept=True)
    assert_same_optimum(tg.solve(build(KINDS[kind](Z, tmp_path))), build(Z))


@pytest.mark.slow
@pytest.mark.parametrize("method", tg.methods(tg.LassoProblem(FLOATS, Y, 1.0)))
def test_every_named_method_runs(method, tmp_path):
    build = partial(tg.LassoProblem, y=Y, l1=60.0, fit_intercept=True)
    result = tg.solve(build(KINDS["memory map"](X, tmp_path)), method, tol=1e-2)
    assert result.converged and result.lower_bound <= tg.solve(build(FLOATS)).value


EXCLUDED = np.where(np.arange(900) % 3, 1.0, np.inf)
BOOTSTRAP = [(RNG.integers(0, 100, 100), np.arange(100, 150)) for _ in range(2)]
SEARCH = {"alphas": 8, "eps": 0.1, "cv": 3, "tol": 1e-10}
MODELS = {
    "cv": (estimators.LassoCV(**SEARCH), Y),
    "standardized": (
        estimators.ElasticNetCV(l1_ratio=[0.5, 0.9], standardize=True, n_jobs=2, **SEARCH),
        Y,
    ),
    "fista": (estimators.LassoCV(alphas=2, eps=0.5, cv=2, method="fista", tol=1e-7), Y),
    "excluded": (estimators.Lasso(0.2, weights=EXCLUDED, tol=1e-10), Y),
    "bootstrap": (estimators.LassoCV(**SEARCH | {"cv": BOOTSTRAP, "scoring": "r2"}), Y),
    "classifier": (estimators.SparseLogisticRegressionCV(**SEARCH), CLASSES),
    "groups": (estimators.GroupLassoCV(groups=3, **SEARCH), Y),
    "tasks": (estimators.MultiTaskLassoCV(**SEARCH), np.column_stack([Y, CLASSES])),
}


@pytest.mark.parametrize(
    ("kind", "name"),
    slow_unless(
        lambda kind, name: name == "cv",
        [
            (k, name)
            for k in ("in memory", "zarr", "dask")
            for name in MODELS
            if k == "zarr" or name != "fista"
        ],
    ),
)
def test_estimators_fit_and_predict_as_in_memory(kind, name, tmp_path):
    (model, y), Z = MODELS[name], KINDS[kind](X, tmp_path)
    weights = WEIGHTS if name == "standardized" else None
    found, expected = (clone(model).fit(each, y, weights) for each in (Z, FLOATS))
    for attribute in "mse_path_", "log_loss_path_", "scores_path_", "alpha_", "n_features_in_":
        np.testing.assert_allclose(
            getattr(found, attribute, 0), getattr(expected, attribute, 0), rtol=1e-3
        )
    method = "decision_function" if name == "classifier" else "predict"
    np.testing.assert_allclose(
        getattr(found, method)(Z), getattr(expected, method)(FLOATS), atol=1e-3
    )
    assert found.score(Z, y) == pytest.approx(expected.score(FLOATS, y), rel=1e-3)
    assert found.coef_.dtype == np.float64 and len(pickle.dumps(found)) < 100_000


def test_a_users_scorer_can_treat_its_rows_as_an_array_of_floats():
    def scorer(model, rows, y):
        assert (100 * np.asarray(rows)).max() == (rows * 100).max() == 200
        assert rows[0].shape == (900,) and rows[:, 0].shape == y.shape
        return -np.abs(rows.dot(model.coef_) + model.intercept_ - y).mean()

    found, expected = (estimators.LassoCV(scoring=scorer, **SEARCH).fit(Z, Y) for Z in (X, FLOATS))
    np.testing.assert_allclose(found.scores_path_, expected.scores_path_, rtol=1e-3)


def test_a_memory_map_of_floats_keeps_its_precision_and_is_swept_in_place(tmp_path, monkeypatch):
    Z = KINDS["memory map"](FLOATS.astype(np.float32), tmp_path)
    assert estimators.Lasso(0.5).fit(Z, Y).predict(Z).dtype == np.float32
    (folder := tmp_path / "by column").mkdir()
    Z = KINDS["memory map"](np.asfortranarray(FLOATS), folder)
    monkeypatch.setenv("TIGHTGAP_MAX_BYTES", str(Z.nbytes / 4))
    assert tg.solve(tg.LassoProblem(Z, Y - Y.mean(), 50.0), "cd", tol=1e-3).converged


def test_an_int8_fit_allocates_under_half_of_x():
    Z, y = genotypes(1500, 8000, k=20)
    largest = np.abs(Z.T @ (y - y.mean())).max() / len(y)
    fit = partial(estimators.Lasso(0.1 * largest).fit, Z, y)
    fit()
    model, peak = with_peak(fit)
    assert np.count_nonzero(model.coef_) > 20 and peak < Z.nbytes / 2


def test_a_data_frame_of_genotypes_is_used_in_place_and_keeps_its_names():
    Z, y = genotypes(1500, 8000, k=20)
    frame, model = pd.DataFrame(Z).add_prefix("rs"), estimators.Lasso(0.3)
    expected = clone(model).fit(Z, y).predict(Z)
    found, peak = with_peak(lambda: model.fit(frame, y).predict(frame))
    np.testing.assert_allclose(found, expected, atol=1e-3)
    assert peak < Z.nbytes / 2 and model.feature_names_in_[3] == "rs3"
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame.iloc[:, ::-1])


def test_masked_calls_are_refused():
    masked, model = np.ma.masked_equal(X, 2), estimators.Lasso().fit(X, Y)
    for call in partial(model.predict, masked), partial(model.fit, masked, Y):
        with pytest.raises(ValueError, match="masked"):
            call()


def test_a_descent_that_is_slow_over_many_kernel_calls_gives_way_to_the_exact_solver(monkeypatch):
    monkeypatch.setattr(inner, "_CALL", 1e5)  # so that each call ends before the descent's patience
    run_kernel, names = engine.run_kernel, []
    monkeypatch.setattr(engine, "run_kernel", lambda *a: names.append(a[1].name) or run_kernel(*a))
    Z, y = genotypes(800, 3000)
    Z = Z[:, :1000].repeat(3, axis=1) ^ (np.random.default_rng(0).random(Z.shape) < 0.002)
    problem = tg.LassoProblem(Counted(Z, (800, 64)), y, 1.0, fit_intercept=True)
    assert tg.solve(problem.with_strength(0.01 * problem.max_strength())).converged
    assert 0 < names.count("coordinate-descent") < 100


def test_a_path_takes_few_passes_and_the_folds_share_theirs():
    Z, y = genotypes(400, 6000, k=20)
    by_rows = Counted(Z, (40, 6000))  # so that reading any column is a pass
    problem = tg.LassoProblem(by_rows, y, 1.0, fit_intercept=True)
    results = tg.path(problem, problem.max_strength() * np.geomspace(1, 0.05, 100))
    assert all(result.converged for result in results) and by_rows.n_passes <= 20
    passes = []
    for count in 2, 10:
        estimators.LassoCV(eps=0.05, cv=count).fit(by_rows := Counted(Z, (40, 6000)), y)
        passes.append(by_rows.n_passes)
    assert passes[1] <= min(passes[0] + 6, 30)


@pytest.mark.parametrize("through_dask", [False, True])
def test_a_tall_x_is_cross_validated_in_a_few_passes_and_never_held(through_dask, monkeypatch):
    rng = np.random.default_rng(0)
    Z = rng.standard_normal((20_000, 150))
    y = Z[:, :5].sum(axis=1) + rng.standard_normal(len(Z))
    expected = estimators.LassoCV().fit(Z, y)
    monkeypatch.setenv("TIGHTGAP_MAX_BYTES", str(Z.nbytes / 4))
    counted = Counted(Z, (1000, 150))
    source = (
        da.from_array(counted, counted.chunks, name=False, meta=Z[:0]) if through_dask else counted
    )
    found = estimators.LassoCV().fit(source, y)
    np.testing.assert_allclose(found.mse_path_, expected.mse_path_, rtol=1e-6)
    np.testing.assert_allclose(found.coef_, expected.coef_, atol=1e-6)
    assert counted.n_passes <= 8


@pytest.mark.parametrize("kind", ["memory map", "hdf5", "zarr", "dask"])
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_nan_is_named_wherever_it_lies(kind, bad, tmp_path):
    Z = FLOATS.astype(np.float32)
    Z[140, 777] = bad
    Z, model = KINDS[kind](Z, tmp_path), estimators.Lasso(0.5).fit(FLOATS, Y)
    ignoring_the_row = partial(tg.LassoProblem, sample_weight=1.0 * (np.arange(150) != 140))
    for call in (
        lambda: ignoring_the_row(Z, Y, 1.0, fit_intercept=True),
        lambda: estimators.LassoCV(standardize=True).fit(Z, Y),
        lambda: model.predict(Z),
    ):
        with pytest.raises(ValueError, match=rf"X must be finite.*{bad} at index \[140, 777\]"):
            call()


@pytest.mark.parametrize(("kind", "how"), [("hdf5", r"X\[:\]"), ("dask", r"X\.compute\(\)")])
def test_what_needs_x_in_memory_says_so(kind, how, tmp_path, monkeypatch):
    Z = KINDS[kind](X, tmp_path)
    calls = (
        lambda: tg.TVProblem(Z, Y, 1.0, 1.0, tv=1.0, structure=tg.structure.Trend(1)),
        lambda: tg.AtomicProblem(Z, Y, 1.0),
        lambda: tg.LassoProblem(Z, Y + 1j, 1.0),
        lambda: estimators.ElasticNetTV(100.0, structure=tg.structure.Trend(1)).fit(Z, Y),
    )
    for call in calls:
        with pytest.warns(UserWarning, match=f"loaded whole.*{how}"):
            call()
    monkeypatch.setenv("TIGHTGAP_MAX_BYTES", "100000")
    for call in (*calls, lambda: tg.solve(tg.LassoProblem(Z, Y, 50.0), "cd")):
        with pytest.raises(ValueError, match=f"needs .* of memory.*{how}"):
            call()


def test_other_problems_take_a_memory_map_and_integers_as_they_always_have(tmp_path):
    expected = tg.solve(tg.AtomicProblem(FLOATS, Y, 1.0)).value
    with warnings.catch_warnings(action="error"):
        for Z in X, KINDS["memory map"](FLOATS, tmp_path):
            assert tg.solve(tg.AtomicProblem(Z, Y, 1.0)).value == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("Z", "message"),
    [
        (da.ones(150), "must be a matrix"),
        (da.ones((150, 3))[da.arange(150) > -1], "compute_chunk_sizes"),
        (da.ones((149, 3)), r"149"),
        (da.from_array(np.full((150, 3), "a")), "array of numbers"),
    ],
)
def test_bad_chunked_arrays_are_refused(Z, message):
    for call in partial(tg.LassoProblem, l1=1.0), estimators.Lasso().fit:
        with pytest.raises(ValueError, match=message):
            call(Z, Y)


def test_a_slow_pass_shows_its_progress_if_asked(monkeypatch, capsys):
    monkeypatch.setattr(sources, "_SLOW_PASS", 0.0)
    monkeypatch.setattr(sources, "_COPIED_BYTES", 30_000)
    problem = tg.LassoProblem(Counted(X, (50, 100)), Y, 50.0)
    tg.solve(problem)
    assert capsys.readouterr().err == ""
    tg.solve(problem, progress=True)
    assert "a pass over X" in capsys.readouterr().err
    estimators.LassoCV(alphas=3, eps=0.5, verbose=True).fit(Counted(X, (50, 100)), Y)
    assert "a pass over X" in capsys.readouterr().err
