import pickle

import numpy as np
import pytest
import scipy.sparse
from reference import Case, data
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

import tightgap as tg
from tightgap import estimators

X, y = data(40, 25)
Y = data(40, 25, tasks=3)[1]
WEIGHTS = np.random.default_rng(0).random(40)


@pytest.mark.parametrize("name", estimators.__all__)
def test_check_estimator(name):
    short = {"alphas": 15, "cv": 3} if name.endswith("CV") else {}
    check_estimator(getattr(estimators, name)(**short), on_skip=None)


@pytest.mark.parametrize("name", [name for name in estimators.__all__ if name.endswith("CV")])
def test_cross_validation_with_default_arguments(name):
    fitted = getattr(estimators, name)().fit(X, y)
    assert fitted.mse_path_.shape == (len(fitted.alphas_), 5)
    assert fitted.score(X, y) > 0.5


@pytest.mark.parametrize(
    ("name", "target", "options"),
    [
        ("Lasso", y, {"alpha": 0.1}),
        ("Lasso", Y, {"alpha": 0.1, "positive": True}),
        ("Lasso", Y[:, :1], {"alpha": 0.1}),
        ("ElasticNet", y, {"alpha": 0.2, "l1_ratio": 0.3, "fit_intercept": False}),
        ("MultiTaskLasso", Y, {"alpha": 0.3}),
        ("LassoCV", y, {"alphas": 20, "cv": 3}),
    ],
)
@pytest.mark.parametrize("weighted", [False, True])
def test_agrees_with_scikit_learn(name, target, options, weighted):
    fit = {"sample_weight": WEIGHTS} if weighted else {}
    theirs = getattr(linear_model, name)(tol=1e-13, max_iter=10**6, **options).fit(X, target, **fit)
    for form in (np.array, scipy.sparse.csr_array):
        ours = getattr(estimators, name)(tol=1e-13, **options).fit(form(X), target, **fit)
        assert ours.coef_.shape == theirs.coef_.shape
        np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
        np.testing.assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-6)
        assert 0 <= np.min(ours.dual_gap_) <= 1e-10
        if name == "LassoCV":
            assert ours.alpha_ == pytest.approx(theirs.alpha_)
            np.testing.assert_allclose(ours.mse_path_, theirs.mse_path_, rtol=1e-4)


def test_scaling_of_the_structured_estimators():
    groups, mask = np.arange(25) % 5, np.ones((5, 5), dtype=bool)
    tv = {"l1": 1.5, "l2": 4.5, "tv": 2.0, "structure": ("Grid", mask)}
    for model, kind, options in [
        (estimators.GroupLasso(0.2, groups=groups), "group", {"l1": 8.0, "groups": groups}),
        (
            estimators.ElasticNetTV(
                0.2, l1_ratio=0.25, tv_ratio=0.25, structure=tg.structure.Grid(mask)
            ),
            "tv",
            tv,
        ),
    ]:
        case = Case(kind, X, y, {**options, "fit_intercept": True})
        model = pickle.loads(pickle.dumps(model.fit(X, y)))
        error = (case.value(model.coef_, model.intercept_) - case.minimum) / 40
        assert error <= model.dual_gap_ + 1e-8
        assert model.dual_gap_ <= 1e-6 * case.minimum / 39


@pytest.mark.parametrize(
    ("name", "options"), [("GroupLasso", {"groups": np.arange(25) % 5}), ("ElasticNetTV", {})]
)
def test_cross_validation_is_a_grid_search(name, options):
    model = getattr(estimators, name + "CV")(alphas=6, cv=3, n_jobs=2, tol=1e-10, **options).fit(
        X, y
    )
    plain = getattr(estimators, name)(tol=1e-10, **options)
    search = GridSearchCV(plain, {"alpha": model.alphas_}, cv=3, scoring="neg_mean_squared_error")
    search.fit(X, y)
    assert model.alpha_ == search.best_params_["alpha"]
    scores = -search.cv_results_["mean_test_score"]
    np.testing.assert_allclose(model.mse_path_.mean(axis=1), scores, rtol=1e-3)
    assert not plain.set_params(alpha=model.alphas_[0]).fit(X, y).coef_.any()


def test_warns_as_scikit_learn_does_and_starts_warm():
    with pytest.warns(ConvergenceWarning):
        estimators.Lasso(0.01, method="ista", max_iter=2).fit(X, y)
    with pytest.warns(ConvergenceWarning):
        estimators.LassoCV(alphas=3, n_jobs=2, method="ista", max_iter=2).fit(X, y)
    model = estimators.Lasso(0.1, method="fista", warm_start=True)
    assert model.fit(X, y).n_iter_ > 10
    assert model.set_params(tol=1e-4).fit(X, y).n_iter_ == 1


@pytest.mark.parametrize(
    ("name", "options"),
    [("Lasso", {"alpha": -1}), ("ElasticNet", {"l1_ratio": 2}), ("ElasticNetTV", {"tv_ratio": -1}),
     ("LassoCV", {"alphas": 0}), ("LassoCV", {"eps": 0}), ("GroupLasso", {"groups": [0]})],
)  # fmt: skip
def test_bad_parameters(name, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        getattr(estimators, name)(**options).fit(X, y)
