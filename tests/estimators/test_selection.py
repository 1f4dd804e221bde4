"""Standardisation, scorers, the one-standard-error rule, failed folds and plots, against scikit-learn."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from conftest import with_peak
from reference import Case, data
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.metrics import log_loss, mean_poisson_deviance
from sklearn.model_selection import KFold, cross_val_score
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from tightgap import estimators as te
from tightgap.losses import Huber

matplotlib.use("Agg")
RNG = np.random.default_rng(0)
Z, Y = data(90, 12)
X = Z * (RNG.random(Z.shape) < 0.7) * np.geomspace(1e-3, 1e3, 12)
X[:, 0], X[:, 1] = 7.0, X[:, 1] + 50
COUNTS = RNG.poisson(np.exp(Y / 5)).astype(float)
CLASSES = np.array(["a", "b", "c"])[(Z[:, 3:6] + RNG.gumbel(size=(90, 3))).argmax(axis=1)]
WEIGHTS = RNG.random(90) + 0.1
MODELS = {
    "lasso": (te.Lasso, {}, Y),
    "net-huber": (te.ElasticNet, {"loss": Huber(1.0)}, Y),
    "sparse-group-poisson": (
        te.GroupLasso,
        {"groups": 3, "within_ratio": 0.3, "loss": "poisson"},
        COUNTS,
    ),
    "multitask": (te.MultiTaskElasticNet, {}, np.c_[Y, COUNTS]),
    "tv": (te.ElasticNetTV, {"unpenalized": [2]}, Y),
    "binary": (te.SparseLogisticRegression, {}, CLASSES == "a"),
    "multinomial": (te.GroupLogisticRegression, {"groups": 2}, CLASSES),
    "one-vs-rest": (te.TVLogisticRegression, {"tv_ratio": 0.2, "unpenalized": [0]}, CLASSES),
}
models = pytest.mark.parametrize(("plain", "options", "y"), MODELS.values(), ids=MODELS)


def twin(plain):
    return getattr(te, f"{plain.__name__}CV")


@models
@pytest.mark.parametrize("store", [np.asarray, np.asfortranarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
def test_standardize_is_a_fit_on_scaled_columns(plain, options, y, store, weights):
    scale = np.sqrt(np.cov(X[:, 1:].T, aweights=weights, ddof=0).diagonal())
    scale = np.append(1.0, scale)  # the first column is constant
    ours = plain(0.03, standardize=True, tol=1e-10, warm_start=True, **options).fit(
        store(X), y, weights
    )
    scaled = plain(0.03, tol=1e-10, **options).fit(X / scale, y, weights)
    np.testing.assert_allclose(ours._linear(X), scaled._linear(X / scale), atol=1e-3)
    assert np.all((ours.dual_gap_ >= 0) & (ours.dual_gap_ < 1e-8))
    before = ours.coef_
    np.testing.assert_allclose(
        ours.fit(store(X), y, weights).coef_ * scale, before * scale, atol=1e-3
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_gap_of_a_standardised_fit_is_true(dtype):
    A = X.astype(dtype)
    model, scale = te.Lasso(0.05, standardize=True, tol=1e-3).fit(A, Y), A.std(axis=0, dtype=float)
    case = Case("lasso", A.astype(float), Y, {"l1": 4.5, "weights": scale, "fit_intercept": True})
    excess = case.value(model.coef_.astype(float), float(model.intercept_)) - case.minimum
    assert excess <= 90 * model.dual_gap_ + case.slack


def test_standardize_copies_no_sparse_matrix():
    A = scipy.sparse.random_array((2000, 20_000), density=0.02, format="csc", rng=0)
    y = A[:, :5].sum(axis=1)
    model = te.Lasso(0.01, standardize=True).fit(A, y)
    assert with_peak(lambda: model.fit(A, y))[1] < 0.6 * A.data.nbytes


@models
def test_folds_are_scaled_and_scored_as_by_a_pipeline(plain, options, y):
    scoring = "neg_log_loss" if "Logistic" in plain.__name__ else "neg_mean_absolute_error"
    alphas, cv, options = [0.1, 0.02], KFold(3), {"tol": 1e-10, **options}
    model = twin(plain)(alphas=alphas, cv=cv, scoring=scoring, standardize=True, **options).fit(
        X, y
    )
    pipelines = [make_pipeline(StandardScaler(), plain(alpha, **options)) for alpha in alphas]
    expected = np.array([cross_val_score(each, X, y, cv=cv, scoring=scoring) for each in pipelines])
    np.testing.assert_allclose(model.scores_path_, expected, rtol=1e-3)
    assert model.alpha_ == alphas[expected.mean(axis=1).argmax()]
    if scoring == "neg_log_loss":
        np.testing.assert_allclose(model.log_loss_path_, -expected, rtol=1e-3)
    assert not hasattr(model.set_params(scoring=None).fit(X, y), "scores_path_")


def test_a_scorer_gets_the_weights_as_given_and_the_error_of_counts_is_the_deviance():
    train, test = np.arange(60), np.arange(60, 90)
    shared = {"alphas": [0.05], "cv": [(train, test)], "tol": 1e-10}
    found = te.LassoCV(loss="poisson", **shared).fit(Z, COUNTS, WEIGHTS).mse_path_
    means = (
        te.Lasso(0.05, loss="poisson").fit(Z[train], COUNTS[train], WEIGHTS[train]).predict(Z[test])
    )
    assert found == pytest.approx(
        mean_poisson_deviance(COUNTS[test], means, sample_weight=WEIGHTS[test]), 1e-4
    )
    seen = []

    def scorer(model, X, y, sample_weight):
        seen.append((y, sample_weight))
        return -log_loss(y, model.predict_proba(X))

    te.SparseLogisticRegressionCV(scoring=scorer, class_weight="balanced", **shared).fit(
        pd.DataFrame(Z, columns=[*"abcdefghijkl"]), CLASSES, WEIGHTS
    )
    np.testing.assert_equal(seen, [(CLASSES[test], WEIGHTS[test])])


@pytest.mark.parametrize("scoring", [None, "r2"])
def test_the_one_standard_error_rule(scoring):
    model = te.ElasticNetCV(l1_ratio=[0.2, 1.0], rule="1se", scoring=scoring).fit(Z, Y)
    costs = model.mse_path_ if scoring is None else -model.scores_path_
    means = costs.mean(axis=2)
    ratio, best = np.unravel_index(means.argmin(), means.shape)
    limit = means[ratio, best] + costs[ratio, best].std(ddof=1) / 5**0.5
    assert (
        model.alpha_
        == model.alphas_[ratio][means[ratio] <= limit].max()
        > model.alphas_[ratio, best]
    )
    refit = te.ElasticNet(model.alpha_, l1_ratio=model.l1_ratio_).fit(Z, Y)
    np.testing.assert_allclose(model.coef_, refit.coef_, atol=1e-5)


@pytest.mark.parametrize("rare", ["a", "z"])
@pytest.mark.parametrize("model", [te.SparseLogisticRegressionCV, te.TVLogisticRegressionCV])
def test_a_fold_that_lacks_a_class_is_left_out(model, rare):
    y = np.where(CLASSES == "c", "c", "b")
    y[:2] = rare
    with pytest.warns(FitFailedWarning, match=f"fold 1 of 3 is left out.*'{rare}' has no rows"):
        fitted = model(alphas=[0.1, 0.05], cv=KFold(3)).fit(Z, y)
    assert fitted.log_loss_path_.shape == (2, 2) and fitted.coef_.shape == (3, 12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "2se"}, "rule must be one of"),
        ({"rule": "1se", "cv": [(np.arange(50), np.arange(50, 90))]}, "at least two folds"),
        ({"scoring": "bogus"}, "scoring"),
        ({"scoring": ["r2"]}, "scoring must be"),
        ({"scoring": "accuracy"}, "cannot be scored"),
        ({"scoring": lambda model, X, y: 0.0}, "must take sample_weight"),
        ({"standardize": "yes"}, "standardize"),
        ({"loss": "logistic"}, "use a classifier"),
        ({"loss": "huber"}, r"Huber\(delta\)"),
        ({"loss": "poisson"}, "must not be negative"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        te.LassoCV(alphas=3, **options).fit(Z, Y, WEIGHTS)


def test_several_classes_and_sparse_groups_have_the_documented_objectives():
    codes = np.unique(CLASSES, return_inverse=True)[1] * 1.0
    shared = {"fit_intercept": True, "loss": "multinomial"}
    grouped = te.GroupLogisticRegression(0.05, groups=3, l1_ratio=0.8, within_ratio=0.25)
    strengths = {"l1": 2.7, "l1_within": 0.9, "l2": 0.9, "groups": np.arange(12) // 3}
    for model, case in (
        (te.SparseLogisticRegression(0.05), Case("lasso", Z, codes, {"l1": 4.5, **shared})),
        (grouped, Case("group", Z, codes, strengths | shared)),
    ):
        model.fit(Z, CLASSES)
        assert case.value(model.coef_.T, model.intercept_) == pytest.approx(case.minimum, rel=2e-6)
    one = te.TVLogisticRegression(0.02, tol=1e-10)
    expected = OneVsRestClassifier(one).fit(Z, CLASSES).predict_proba(Z)
    np.testing.assert_allclose(one.fit(Z, CLASSES).predict_proba(Z), expected, atol=1e-6)


@models
def test_the_plotted_path_passes_through_the_model(plain, options, y):
    model = (
        twin(plain)(
            alphas=4,
            eps=0.05,
            cv=2,
            l1_ratio=[0.9, 1.0],
            standardize=True,
            scoring="r2" if y is Y else None,
            **options,
        )
        if plain is not te.Lasso
        else te.LassoCV(rule="1se")
    )
    model.fit(X, y)
    mark, *lines = te.plot_path(model, X, y, n_labels=1).lines
    alphas, values = lines[-1].get_data()
    assert mark.get_xdata()[0] == model.alpha_
    largest = np.linalg.norm(
        np.atleast_2d(model.coef_) * (np.append(1, X.std(axis=0)[1:]) if model.standardize else 1),
        axis=0,
    ).max()
    assert abs(values[alphas == model.alpha_]) == pytest.approx(largest, rel=0.02)
    alphas, means = te.plot_cv(model).lines[1].get_data()
    if model.rule == "min":
        assert alphas[means.argmax() if model.scoring else means.argmin()] == model.alpha_
    matplotlib.pyplot.close("all")


def test_plots_refuse_what_they_cannot_draw():
    with pytest.raises(NotFittedError):
        te.plot_cv(te.LassoCV())
    with pytest.raises(ValueError, match="Fit a LassoCV"):
        te.plot_cv(model := te.Lasso(0.1).fit(Z, Y))
    with pytest.raises(ValueError, match="expecting 12 features"):
        te.plot_path(model, Z[:, :5], Y)
    with pytest.raises(ValueError, match="must come from tightgap"):
        te.plot_path(make_pipeline(model), Z, Y)


def test_a_test_row_that_overflows_is_named():
    A = Z.copy()
    A[5, 4] = 1e5
    with pytest.warns(UserWarning, match="in fold 1, the error on the test rows overflows"):
        te.LassoCV(alphas=[10.0, 0.1], loss="poisson", rule="1se").fit(A, COUNTS)
