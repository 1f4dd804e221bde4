"""`auto`'s routes for the folds of a cross-validation."""

import numpy as np
import pytest
import sklearn.linear_model
from reference import Case, data
from sklearn.model_selection import KFold, ShuffleSplit
from tightgap.methods.auto.sparse import folds

from tightgap import estimators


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


X, y = data(40, 25)
Y = data(40, 25, tasks=3)[1]
WEIGHTS = np.random.default_rng(0).random(40)


@pytest.mark.parametrize("target", [y, Y])
@pytest.mark.parametrize("l2", [0.0, 10.0])
def test_small_group_folds_are_certified_against_cvxpy(target, l2, monkeypatch):
    groups = {"groups": np.arange(25) // 5, "weights": np.linspace(0.5, 2, 5)}
    options = {"l1": 30.0, "l2": l2, "fit_intercept": True, "sample_weight": WEIGHTS, **groups}
    unit, alphas = Case("group", X, target, options), np.array([0.5, 0.1, 0.02])
    cases = [unit.but(l1=30 * alpha, l2=l2 * alpha) for alpha in alphas]
    for case, answer in zip(
        cases, folds.small_group_path(unit.problem(), alphas, 1e-6), strict=True
    ):
        assert case.value(*answer) == pytest.approx(case.minimum, rel=1e-6)

    exact = folds._newton_path
    monkeypatch.setattr(folds, "_newton_path", lambda *arguments: 0.97 * exact(*arguments))
    worst = max(
        1 - case.minimum / case.value(*answer)
        for case, answer in zip(
            cases, folds.small_group_path(unit.problem(), alphas, 1), strict=True
        )
    )
    assert folds.small_group_path(unit.problem(), alphas, 0.99 * worst) is None
