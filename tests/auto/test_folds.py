"""`auto`'s routes for the folds of a cross-validation."""

import numpy as np
import pytest
import sklearn.linear_model
from reference import Case, data
from sklearn.model_selection import KFold, ShuffleSplit

from tightgap import estimators, folds
from tightgap.estimators import search


@pytest.fixture
def subtracted(monkeypatch):
    """Lists what each fold that was tried by subtraction gave."""
    found = []

    def spy(*arguments):
        found.append(folds.errors_by_subtraction(*arguments))
        return found[-1]

    monkeypatch.setattr(search, "errors_by_subtraction", spy)
    return found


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
def test_folds_by_subtraction_agree_with_scikit_learn(cv, weighted, fit_intercept, subtracted):
    X, y = data(120, 10)
    X, weights = X + np.linspace(0, 4, 120)[:, None], 1 + np.arange(120) % 3 if weighted else None
    settings = {"cv": cv, "fit_intercept": fit_intercept, "alphas": 15}
    ours = estimators.LassoCV(tol=1e-9, **settings).fit(X, y, weights)
    theirs = sklearn.linear_model.LassoCV(tol=1e-13, max_iter=10**6, **settings).fit(X, y, weights)
    np.testing.assert_allclose(ours.mse_path_, theirs.mse_path_.reshape(15, -1), rtol=1e-6)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    assert [each is not None for each in subtracted] == [True] * 3 * isinstance(cv, KFold)


X, y = data(60, 25)
Y = data(60, 25, tasks=3)[1]
WEIGHTS = np.random.default_rng(0).random(60)
GROUPS = {"groups": np.arange(25) % 5, "weights": np.linspace(0.5, 2, 5)}


@pytest.mark.parametrize("target", [y, Y])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.3])
@pytest.mark.parametrize("positive", [False, True])
def test_group_folds_by_subtraction_agree_with_folds_by_copying(
    target, l1_ratio, positive, subtracted, monkeypatch
):
    model = estimators.GroupLassoCV(alphas=8, cv=3, l1_ratio=l1_ratio, positive=positive, **GROUPS)
    errors = model.fit(X, target, WEIGHTS).mse_path_
    assert len(subtracted) == 3 and all(each is not None for each in subtracted)
    monkeypatch.setattr(search, "can_subtract", lambda whole: False)
    np.testing.assert_allclose(errors, model.fit(X, target, WEIGHTS).mse_path_, rtol=1e-3)


@pytest.mark.parametrize("target", [y, Y])
@pytest.mark.parametrize("l2", [0.0, 10.0])
def test_a_fold_that_cvxpy_shows_to_be_inaccurate_is_refused(target, l2, monkeypatch):
    options = {
        "l1": 30.0,
        "l2": l2,
        "fit_intercept": True,
        "groups": 5,
        "weights": GROUPS["weights"],
    }
    whole, held = (
        Case("group", X[rows], target[rows], options).problem() for rows in (slice(60), slice(20))
    )
    alphas, exact, answers = np.array([0.5, 0.1, 0.02]), folds.solve_on_moments, []

    def spoilt(*arguments):
        answers.append(0.97 * exact(*arguments))
        return answers[-1]

    assert folds.errors_by_subtraction(whole, held, alphas, 1e-6) is not None
    monkeypatch.setattr(folds, "solve_on_moments", spoilt)
    folds.errors_by_subtraction(whole, held, alphas, 1e-6)
    errors = []
    for factor, W in zip(alphas * 40 / 60, answers[0], strict=True):
        strengths = {"l1": 30 * factor, "l2": l2 * factor, "groups": np.arange(25) // 5}
        case, w = (
            Case("group", X[20:], target[20:], options | strengths),
            W.reshape(25, *target.shape[1:]),
        )
        errors.append(1 - case.minimum / case.value(w, (case.y - case.X @ w).mean(axis=0)))
    monkeypatch.setattr(folds, "solve_on_moments", lambda *arguments: answers[0])
    assert folds.errors_by_subtraction(whole, held, alphas, 0.99 * max(errors)) is None
