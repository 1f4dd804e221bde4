"""The classifiers, against cvxpy and scikit-learn, on simulated data."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from sklearn.base import clone
from sklearn.datasets import load_breast_cancer
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.multiclass import OneVsRestClassifier
from sklearn.preprocessing import scale

from tightgap import estimators
from tightgap.estimators import SparseLogisticRegression, SparseLogisticRegressionCV

rng = np.random.default_rng(0)
X = rng.standard_normal((90, 12))
IS_CASE = X[:, :4].sum(axis=1) - X[:, 8] + rng.logistic(size=90) > 1
LABELS = np.where(IS_CASE, "patient", "control")
WEIGHTS = rng.random(90)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize(
    ("model", "penalty"),
    [
        (SparseLogisticRegression(), cp.norm1),
        (
            SparseLogisticRegression(l1_ratio=0.4, weights=np.arange(12)),
            lambda w: 0.4 * np.arange(12) @ cp.abs(w) + 0.3 * cp.sum_squares(w),
        ),
        (
            estimators.GroupLogisticRegression(groups=4),
            lambda w: sum(cp.norm(w[k : k + 4]) for k in (0, 4, 8)),
        ),
        (
            estimators.TVLogisticRegression(),
            lambda w: cp.norm1(cp.diff(w)) / 2 + cp.norm1(w) / 4 + cp.sum_squares(w) / 8,
        ),
    ],
)
def test_the_gap_bounds_the_documented_objective(model, penalty, positive, form):
    w, b, rows = cp.Variable(12, nonneg=positive), cp.Variable(), WEIGHTS * (1 + 2 * IS_CASE)
    losses = cp.logistic(cp.multiply(1 - 2.0 * IS_CASE, X @ w + b))
    objective = rows @ losses / rows.sum() + 0.02 * penalty(w)
    minimum = cp.Problem(cp.Minimize(objective)).solve(solver="CLARABEL")
    model = clone(model).set_params(alpha=0.02, positive=positive, class_weight={"patient": 3})
    model.fit(form(X), LABELS, WEIGHTS)
    w.value, b.value = model.coef_[0], model.intercept_[0]
    assert -1e-7 <= objective.value - minimum <= model.dual_gap_ + 1e-8
    assert model.dual_gap_ <= 1e-6 * objective.value


@pytest.mark.parametrize("class_weight", [None, "balanced", {"control": 0.5, "patient": 2}])
def test_agrees_with_scikit_learn(class_weight):
    ours = SparseLogisticRegression(0.05, l1_ratio=0, class_weight=class_weight, tol=1e-13)
    total = np.where(IS_CASE, 2, 0.5).sum() if isinstance(class_weight, dict) else 90
    theirs = LogisticRegression(C=1 / (0.05 * total), class_weight=class_weight, tol=1e-12)
    ours.fit(X, LABELS), theirs.fit(X, LABELS)
    for name in "coef_", "intercept_":
        np.testing.assert_allclose(
            getattr(ours, name), getattr(theirs, name), atol=1e-5, strict=True
        )
    for name in "decision_function", "predict_proba", "predict_log_proba":
        expected = getattr(theirs, name)(X)
        np.testing.assert_allclose(getattr(ours, name)(X), expected, atol=1e-5, strict=True)
    np.testing.assert_array_equal(ours.predict(X), theirs.predict(X))


@pytest.mark.parametrize("pair", [(False, True), (-1, 1), (1, 2), (0.5, 2.5), ("a", "b")])
@pytest.mark.parametrize("form", [np.array, list, pd.Series, pd.Categorical])
def test_any_two_labels(pair, form):
    model = SparseLogisticRegression().fit(X, form([pair[int(each)] for each in IS_CASE]))
    expected = SparseLogisticRegression().fit(X, IS_CASE)
    assert model.classes_.tolist() == list(pair)
    np.testing.assert_array_equal(model.predict(X) == pair[1], expected.predict(X))


def test_huge_margins_do_not_overflow():
    model = SparseLogisticRegression().fit(X, LABELS)
    assert np.isfinite(model.predict_log_proba(1e9 * X)).all()
    np.testing.assert_array_equal(model.predict_proba(1e9 * X).sum(axis=1), 1)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("SparseLogisticRegression", {"l1_ratio": 0.7}),
        ("GroupLogisticRegression", {"groups": 3}),
        ("TVLogisticRegression", {}),
    ],
)
def test_cross_validation_is_a_grid_search(name, options):
    model = getattr(estimators, name + "CV")(alphas=5, cv=3, tol=1e-10, **options).fit(X, LABELS)
    plain = getattr(estimators, name)(tol=1e-10, **options)
    search = GridSearchCV(plain, {"alpha": model.alphas_}, cv=3, scoring="neg_log_loss")
    scores = -search.fit(X, LABELS).cv_results_["mean_test_score"]
    np.testing.assert_allclose(model.log_loss_path_.mean(axis=1), scores, rtol=1e-3)
    assert model.alpha_ == search.best_params_["alpha"]
    np.testing.assert_allclose(model.coef_, search.best_estimator_.coef_, atol=1e-4)
    assert np.abs(plain.set_params(alpha=model.alphas_[0]).fit(X, LABELS).coef_).max() < 1e-12


def test_class_weights_count_in_the_held_out_loss():
    fold, factors = (np.arange(60), np.arange(60, 90)), {"patient": 4}
    model = SparseLogisticRegressionCV(alphas=[0.02], cv=[fold], class_weight=factors, tol=1e-12)
    plain = SparseLogisticRegression(0.02, class_weight=factors, tol=1e-12).fit(X[:60], LABELS[:60])
    expected = log_loss(
        LABELS[60:], plain.predict_proba(X[60:]), sample_weight=1 + 3 * IS_CASE[60:]
    )
    assert model.fit(X, LABELS).log_loss_path_.item() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("tv_ratio", [0.999, 1])
def test_the_tv_grid_starts_flat_and_passes_the_best_alpha(tv_ratio):
    model = estimators.TVLogisticRegressionCV(tv_ratio=tv_ratio, alphas=10, cv=3).fit(X, LABELS)
    first = estimators.TVLogisticRegression(model.alphas_[0], tv_ratio=tv_ratio, tol=1e-10)
    assert np.ptp(first.fit(X, LABELS).coef_) < 1e-5
    assert model.alphas_[-1] < model.alpha_ < model.alphas_[0]


def test_more_classes_together_or_one_against_the_rest():
    classes = X[:, :3].argmax(axis=1)
    assert SparseLogisticRegression().fit(X, classes).score(X, classes) > 0.9
    assert OneVsRestClassifier(SparseLogisticRegression()).fit(X, classes).score(X, classes) > 0.9


@pytest.mark.parametrize(
    ("model", "labels", "message"),
    [
        (SparseLogisticRegression(), np.full(90, "control"), "one class, 'control'"),
        (SparseLogisticRegression(), [None, *LABELS[1:]], "y must hold labels of one type"),
        (SparseLogisticRegression(class_weight={"Patient": 2}), LABELS, "class_weight names"),
        (SparseLogisticRegression(class_weight={"patient": -1}), LABELS, "class_weight must"),
        (SparseLogisticRegression(class_weight="even"), LABELS, "class_weight must"),
        (SparseLogisticRegression(alpha=0), X[:, 0] > 0, "separate the classes"),
        (
            SparseLogisticRegressionCV(cv=KFold(2)),
            np.arange(90) < 45,
            "cv gave no fold.*has no rows",
        ),
    ],
)
def test_refusals(model, labels, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, labels)


@pytest.mark.parametrize(
    "model",
    [
        estimators.SparseLogisticRegression(),
        estimators.SparseLogisticRegression(l1_ratio=0.5),
        estimators.SparseLogisticRegressionCV(alphas=[0.02, 0.01], l1_ratio=[0.5, 1.0]),
        estimators.GroupLogisticRegression(groups=3),
        estimators.GroupLogisticRegressionCV(alphas=[0.02, 0.01], groups=3),
        estimators.TVLogisticRegression(tv_ratio=0.1),
        estimators.TVLogisticRegressionCV(alphas=[0.02, 0.01], tv_ratio=0.1),
        estimators.ElasticNetTV(0.01, tv_ratio=0.1),
        estimators.ElasticNetTVCV(alphas=[0.02, 0.01], tv_ratio=0.1),
        estimators.GroupLasso(0.01, groups=3),
    ],
    ids=repr,
)
def test_select_from_model_keeps_every_non_zero_feature(model):
    X, y = load_breast_cancer(return_X_y=True)
    selector = SelectFromModel(model).fit(scale(X), y)
    is_used = np.abs(selector.estimator_.coef_.ravel()) > 1e-5
    assert 0 < is_used.sum() < 30
    np.testing.assert_array_equal(selector.get_support(), is_used)


def test_select_from_model_takes_the_mean_for_a_ridge():
    X, y = load_breast_cancer(return_X_y=True)
    selector = SelectFromModel(estimators.SparseLogisticRegression(l1_ratio=0.0)).fit(scale(X), y)
    assert selector.threshold_ == pytest.approx(np.abs(selector.estimator_.coef_).mean())
