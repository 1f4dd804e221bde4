import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from conftest import slow_unless
from reference import Case, data
from sklearn import config_context, linear_model
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    LeaveOneOut,
    StratifiedGroupKFold,
    cross_validate,
)
from sklearn.utils.estimator_checks import check_estimator

import tightgap as tg
from tightgap import estimators

X, y = data(40, 25)
Y = data(40, 25, tasks=3)[1]
WEIGHTS = np.random.default_rng(0).random(40)
CLASSES = [name for name in estimators.__all__ if name[0].isupper()]
TWINS = [name for name in CLASSES if name.endswith("CV")]


def target_for(name):
    return y > np.median(y) if "Logistic" in name else Y if "MultiTask" in name else y


def errors_of(model):
    return model.log_loss_path_ if is_classifier(model) else model.mse_path_


@pytest.mark.parametrize(
    "name", slow_unless(lambda name: name == "LassoCV" or name not in TWINS, CLASSES)
)
def test_check_estimator(name):
    short = {"alphas": 15, "cv": 3} if name.endswith("CV") else {}
    check_estimator(getattr(estimators, name)(**short), on_skip=None)


@pytest.mark.parametrize("name", TWINS)
def test_cross_validation_with_default_arguments(name):
    fitted = getattr(estimators, name)().fit(X, target_for(name))
    assert errors_of(fitted).shape == (len(fitted.alphas_), 5)
    assert fitted.score(X, target_for(name)) > 0.5


@pytest.mark.parametrize(
    ("name", "target", "options"),
    [
        ("Lasso", y, {"alpha": 0.1}),
        ("Lasso", Y, {"alpha": 0.1, "positive": True}),
        ("Lasso", Y[:, :1], {"alpha": 0.1}),
        ("ElasticNet", y, {"alpha": 0.2, "l1_ratio": 0.3, "fit_intercept": False}),
        ("MultiTaskLasso", Y, {"alpha": 0.3}),
        ("Lasso", Y, {"alpha": 0.1, "fit_intercept": False}),
        ("MultiTaskElasticNet", Y, {"alpha": 0.3, "l1_ratio": 0.4}),
        ("MultiTaskElasticNet", Y[:, :1], {"alpha": 0.3}),
        ("LassoCV", y, {"alphas": 20, "cv": 3}),
        ("ElasticNetCV", y, {"alphas": 8, "cv": 3, "l1_ratio": [0.2, 0.9, 1]}),
        ("ElasticNetCV", y, {"alphas": [0.1, 1, 0.01], "cv": 3, "l1_ratio": [0, 0.5]}),
        ("MultiTaskLassoCV", Y, {"alphas": 5, "cv": 3, "eps": 0.01}),
        ("MultiTaskElasticNetCV", Y, {"alphas": 5, "cv": 3, "l1_ratio": [0.3, 0.8]}),
    ],
)
@pytest.mark.parametrize("weighted", [False, True])
def test_agrees_with_scikit_learn(name, target, options, weighted):
    fit = {"sample_weight": WEIGHTS} if weighted else {}
    theirs = getattr(linear_model, name)(tol=1e-13, max_iter=10**6, **options).fit(X, target, **fit)
    for form in (np.array, scipy.sparse.csr_array):
        ours = getattr(estimators, name)(tol=1e-13, **options).fit(form(X), target, **fit)
        for attribute in "coef_", "intercept_", "dual_gap_", "n_iter_":
            assert np.shape(getattr(ours, attribute)) == np.shape(getattr(theirs, attribute))
        assert ours.predict(X).shape == theirs.predict(X).shape
        np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
        np.testing.assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-6)
        assert 0 <= np.min(ours.dual_gap_) <= 1e-10
        if name.endswith("CV"):
            assert getattr(ours, "l1_ratio_", None) == getattr(theirs, "l1_ratio_", None)
            np.testing.assert_allclose(ours.alphas_, theirs.alphas_, strict=True)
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
    assert model.set_params(tol=1e-4).fit(X, y).n_iter_ == 0


@pytest.mark.parametrize(
    ("name", "options"),
    [("Lasso", {"alpha": -1}), ("ElasticNet", {"l1_ratio": 2}), ("ElasticNetTV", {"tv_ratio": -1}),
     ("LassoCV", {"alphas": 0}), ("LassoCV", {"eps": 0}), ("GroupLasso", {"groups": [0]}),
     ("Lasso", {"selection": "greedy"}), ("Lasso", {"precompute": "yes"}), ("Lasso", {"copy_X": 3}),
     ("Lasso", {"precompute": np.eye(25)}), ("Lasso", {"precompute": np.eye(2)}),
     ("Lasso", {"random_state": "0"}), ("LassoCV", {"verbose": -1}), ("Lasso", {"weights": [1]}),
     ("Lasso", {"weights": np.full(25, -np.inf)}), ("LassoCV", {"weights": np.full(25, np.nan)}),
     ("ElasticNet", {"l1_ratio": [0.5]}), ("ElasticNetCV", {"l1_ratio": []}),
     ("ElasticNetCV", {"l1_ratio": 0}), ("ElasticNetTVCV", {"tv_ratio": [0.5, 2]}),
     ("LassoCV", {"cv": 1}), ("LassoCV", {"cv": 41}), ("LassoCV", {"cv": "five"}),
     ("LassoCV", {"cv": [([0, 1], [40])]}), ("LassoCV", {"cv": [([], [1])]})],
)  # fmt: skip
def test_bad_parameters(name, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        getattr(estimators, name)(**options).fit(X, y)


FORMS = [np.array, scipy.sparse.csr_array]
PENALTIES = np.r_[np.inf, 0.0, np.inf, np.linspace(0.5, 2, 22)]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("alpha", "l1_ratio"), [(0.1, 1.0), (0.1, 0.5), (0.1, 0.0), (0.0, 1.0)])
def test_an_infinite_weight_leaves_a_column_out(form, alpha, l1_ratio):
    kept, given = np.isfinite(PENALTIES), form(X)
    model = estimators.ElasticNet(0.1, warm_start=True, tol=1e-10).fit(X, y)
    model.set_params(alpha=alpha, l1_ratio=l1_ratio, weights=PENALTIES).fit(given, y)
    strengths = {"l1": 40 * alpha * l1_ratio, "l2": 40 * alpha * (1 - l1_ratio)}
    case = Case(
        "lasso", X[:, kept], y, {**strengths, "weights": PENALTIES[kept], "fit_intercept": True}
    )
    assert not model.coef_[~kept].any()
    assert case.value(model.coef_[kept], model.intercept_) == pytest.approx(case.minimum, rel=1e-7)
    assert abs(given - form(X)).max() == 0


def test_cross_validation_with_infinite_weights_is_that_without_those_columns():
    kept = np.isfinite(PENALTIES)
    ours = estimators.LassoCV(alphas=8, weights=PENALTIES, tol=1e-10).fit(X, y)
    plain = estimators.LassoCV(alphas=8, weights=PENALTIES[kept], tol=1e-10).fit(X[:, kept], y)
    np.testing.assert_allclose(ours.mse_path_, plain.mse_path_, rtol=1e-4)
    assert not ours.coef_[~kept].any()


@pytest.mark.parametrize(
    ("model", "kind", "options"),
    [
        (
            estimators.GroupLasso(0.2, groups=5, l1_ratio=0.75, positive=True),
            "group",
            {"l1": 6.0, "l2": 2.0, "groups": np.arange(25) // 5},
        ),
        (estimators.ElasticNetTV(0.2, positive=True), "tv", {"l1": 2.0, "l2": 2.0, "tv": 4.0}),
    ],
)
def test_positive_structured_estimators(model, kind, options):
    case = Case(kind, X, y, {**options, "positive": True, "fit_intercept": True})
    assert model.fit(X, y).coef_.min() == 0
    assert case.value(model.coef_, model.intercept_) == pytest.approx(case.minimum, rel=2e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shift", [0.0, 1e4])
def test_the_gap_of_float32_coefficients_is_their_own(form, shift):
    single = (X + shift).astype(np.float32)
    model = estimators.Lasso(0.1, tol=1e-12).fit(form(single), y)
    assert model.coef_.dtype == model.intercept_.dtype == model.predict(single).dtype == np.float32
    exact, w = single.astype(float), model.coef_.astype(float)
    best = linear_model.Lasso(0.1, tol=1e-14, max_iter=10**6).fit(exact - shift, y)
    least = np.mean((y - best.predict(exact - shift)) ** 2) / 2 + 0.1 * np.abs(best.coef_).sum()
    value = np.mean((y - exact @ w - float(model.intercept_)) ** 2) / 2 + 0.1 * np.abs(w).sum()
    assert value - least - 1e-13 <= model.dual_gap_ <= value - least + 1e-11


@pytest.mark.parametrize("name", CLASSES)
def test_float32_data_gives_float32_coefficients(name):
    short = {"alphas": 3, "cv": 2, "eps": 0.1} if name.endswith("CV") else {"alpha": 0.05}
    model = getattr(estimators, name)(**short).fit(X.astype(np.float32), target_for(name))
    assert model.coef_.dtype == model.intercept_.dtype == np.float32
    assert 0 <= model.dual_gap_ < 1e-4
    np.testing.assert_array_equal(model.sparse_coef_.toarray(), np.atleast_2d(model.coef_))


def test_an_answer_that_float32_would_ruin_stays_in_float64():
    """With TV alone, a constant of 10⁷ fits the rounding of the rows' sums, and the intercept cancels it."""
    rng = np.random.default_rng(1)
    shares = rng.dirichlet(np.ones(50), 200).astype(np.float32)
    target = shares @ np.repeat([0, 20, 5, 0, 10], 10) + 0.3 * rng.standard_normal(200)
    model = estimators.ElasticNetTV(2.5e-4, tv_ratio=1).fit(shares, target)
    assert model.coef_.dtype == np.float64
    assert model.score(shares, target) > 0.94


@pytest.mark.parametrize(
    ("scale", "target", "dtype"),
    [(1.0, np.full(len(y), 0.1), np.float32), (1e-30, 1e10 * y, np.float64)],
    ids=["constant", "overflow"],
)
def test_float32_holds_a_constant_fit_but_no_huge_coefficient(scale, target, dtype):
    model = estimators.Lasso(1e-22).fit((scale * X).astype(np.float32), target)
    assert model.coef_.dtype == dtype and np.isfinite(model.coef_).all()


def test_options_that_steer_scikit_learn_change_nothing():
    centred = X - X.mean(axis=0)
    expected = estimators.Lasso(0.1).fit(X, y).coef_
    for gram in True, "auto", X.T @ X, centred.T @ centred:
        options = {"precompute": gram, "copy_X": False, "selection": "random", "random_state": 1}
        model = estimators.Lasso(0.1, **options).fit(X, y, check_input=False)
        np.testing.assert_array_equal(model.coef_, expected)


@pytest.mark.parametrize("target", [y, Y])
@pytest.mark.parametrize("name", ["LassoCV", "ElasticNet"])
def test_paths_agree_with_scikit_learn(name, target):
    theirs = getattr(linear_model, name).path(X, target, alphas=6, tol=1e-14, max_iter=10**6)
    for start in None, theirs[1][..., 2]:
        ours = getattr(estimators, name).path(X, target, alphas=6, tol=1e-13, coef_init=start)
        for found, expected in zip(ours, theirs, strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-5, strict=True)


@pytest.mark.parametrize("weighted", [False, True])
def test_tall_elastic_net_folds_agree_with_scikit_learn(weighted):
    tall, target = data(150, 8)
    weights = 1.0 + np.arange(150) % 3 if weighted else None
    options = {"alphas": 12, "l1_ratio": [0.1, 0.7]}
    ours = estimators.ElasticNetCV(tol=1e-10, **options).fit(tall, target, weights)
    theirs = linear_model.ElasticNetCV(tol=1e-13, **options).fit(tall, target, weights)
    np.testing.assert_allclose(ours.mse_path_, theirs.mse_path_, rtol=1e-6)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-8)


SUBJECTS = np.arange(40) % 8


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(
    ("name", "cv", "splitter"),
    [
        ("LassoCV", None, GroupKFold(5)),
        ("GroupLassoCV", 4, GroupKFold(4)),
        ("ElasticNetCV", LeaveOneGroupOut(), LeaveOneGroupOut()),
        ("SparseLogisticRegressionCV", 3, StratifiedGroupKFold(3)),
    ],
)
def test_groups_stay_in_one_fold(name, cv, splitter, routing):
    model, target = getattr(estimators, name), target_for(name)
    explicit = model(alphas=4, cv=list(splitter.split(X, target, SUBJECTS))).fit(X, target)
    with config_context(enable_metadata_routing=routing):
        grouped = model(alphas=4, cv=cv).fit(X, target, groups=SUBJECTS)
    np.testing.assert_array_equal(errors_of(grouped), errors_of(explicit))


def test_groups_and_weights_are_routed_through_an_outer_cross_validation():
    with config_context(enable_metadata_routing=True):
        model = estimators.LassoCV(alphas=4, cv=LeaveOneGroupOut())
        model.set_fit_request(sample_weight=True).set_score_request(sample_weight=False)
        params = {"groups": SUBJECTS, "sample_weight": WEIGHTS}
        outer = cross_validate(model, X, y, cv=GroupKFold(4), params=params, return_estimator=True)
    assert [each.mse_path_.shape for each in outer["estimator"]] == [(4, 6)] * 4


def test_groups_are_never_dropped_in_silence():
    listed = estimators.LassoCV(alphas=3, cv=list(KFold(3).split(X)))
    with pytest.raises(ValueError, match="groups cannot be honoured"):
        listed.fit(X, y, groups=SUBJECTS)
    with config_context(enable_metadata_routing=True), pytest.raises(TypeError, match="groups"):
        listed.fit(X, y, groups=SUBJECTS)
    with pytest.warns(UserWarning, match="groups parameter is ignored"):
        estimators.LassoCV(alphas=3, cv=KFold(3)).fit(X, y, groups=SUBJECTS)
    with pytest.raises(ValueError, match="each of 40 rows"):
        estimators.GroupLassoCV().fit(X, y, groups=np.arange(25))
    with pytest.raises(ValueError, match="subjects to fit"):
        estimators.LassoCV().fit(X, y, subjects=SUBJECTS)


def test_verbose_shows_a_bar(capsys):
    estimators.ElasticNetCV(alphas=3, cv=3, l1_ratio=[0.5, 1]).fit(X, y)
    assert capsys.readouterr().err == ""
    estimators.ElasticNetCV(alphas=3, cv=3, l1_ratio=[0.5, 1], verbose=1, n_jobs=2).fit(X, y)
    assert "6/6" in capsys.readouterr().err
    estimators.Lasso(0.1, verbose=True).fit(X, y)
    assert "gap" in capsys.readouterr().err


def test_lists_of_tv_ratios_are_a_grid_search():
    ratios, alphas = {"l1_ratio": [0.3, 1.0], "tv_ratio": [0.0, 0.4, 1.0]}, [0.3, 0.03]
    model = estimators.ElasticNetTVCV(alphas=alphas, cv=2, tol=1e-10, **ratios).fit(X, y)
    search = GridSearchCV(
        estimators.ElasticNetTV(tol=1e-10),
        {"alpha": alphas, **ratios},
        cv=2,
        scoring="neg_mean_squared_error",
    ).fit(X, y)
    scores = -search.cv_results_["mean_test_score"].reshape(2, 2, 3)
    np.testing.assert_allclose(model.mse_path_.mean(axis=-1), scores.transpose(1, 2, 0), rtol=1e-3)
    assert {name: getattr(model, f"{name}_") for name in search.best_params_} == search.best_params_
    assert model.set_params(alphas=4).fit(X, y).alphas_.shape == (2, 3, 4)


TWO_PIECES = np.arange(30).reshape(5, 6) % 6 != 2


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "structure", [None, pytest.param(tg.structure.Grid(TWO_PIECES), marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("level", [0.0, 30.0])
@pytest.mark.parametrize(
    ("l1_ratio", "tv_ratio"), [(0.5, 0.5), (0.5, 0.99), (1, 0.9999), (0.5, 1), (0, 0.9), (0, 0.001)]
)
def test_the_tv_grid_starts_trivial_and_holds_the_best_alpha(l1_ratio, tv_ratio, level, structure):
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((75, 25))
    target = rows @ (level + 2.0 * (np.arange(25) < 10)) + 0.5 * rng.standard_normal(75)
    options = {"l1_ratio": l1_ratio, "tv_ratio": tv_ratio, "structure": structure}
    model = estimators.ElasticNetTVCV(cv=3, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "the best alpha is the least.*Lower eps")
        model.fit(rows, target)
    if caught:  # a ridge may bias so strong a signal even at the grid's end, but never in silence
        assert level and tv_ratio <= 0.99
        model.set_params(eps=1e-6).fit(rows, target)
    wide = estimators.ElasticNetTVCV(alphas=np.geomspace(10, 1e-4, 16), cv=3, **options)
    least = wide.fit(rows, target).mse_path_.mean(axis=1).min()
    first = estimators.ElasticNetTV(model.alphas_[0], tol=1e-12, **options).fit(rows, target).coef_
    sides = np.zeros(25) if structure is None else TWO_PIECES.nonzero()[1] > 2
    assert max(np.ptp(first[sides == side]) for side in set(sides)) < 1e-5
    assert model.mse_path_.mean(axis=1).min() <= 1.3 * least


@pytest.mark.parametrize("name", ["LassoCV", "GroupLassoCV", "ElasticNetTVCV"])
def test_awkward_folds_and_frames(name):
    model = getattr(estimators, name)(alphas=4, cv=LeaveOneOut(), tol=1e-12)
    rows, target = X[:12, :4], y[:12]
    expected = model.fit(rows[1:], target[1:]).mse_path_
    found = model.fit(rows, target, np.arange(12) > 0).mse_path_
    np.testing.assert_allclose(found, expected, atol=1e-4)
    frame = pd.DataFrame(rows[1:]).astype(pd.SparseDtype(float, 0.0))
    np.testing.assert_allclose(model.fit(frame, target[1:]).mse_path_, expected, atol=1e-4)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", CLASSES)
def test_a_nan_is_named_by_the_users_row_and_column(name, form):
    broken, model = X.copy(), getattr(estimators, name)()
    broken[20, 3] = np.nan
    if name.endswith("CV"):
        model.set_params(alphas=[1, 0.1])
    if name in ("Lasso", "LassoCV"):
        model.set_params(weights=PENALTIES)
    with pytest.raises(ValueError, match=r"X must be finite.*\[20, 3\]"):
        model.fit(form(broken), target_for(name))


def test_errors_name_what_the_user_passed():
    with pytest.raises(ValueError, match="cv gave no splits"):
        estimators.LassoCV(cv=KFold(3).split(X)).fit(X, y).fit(X, y)
    for rows, target in (X[:, :3], y), (X, Y):
        for model in estimators.Lasso(warm_start=True), estimators.GroupLasso(warm_start=True):
            with pytest.raises(ValueError, match="warm_start needs"):
                model.fit(X, y).fit(rows, target)
    with pytest.raises(ValueError, match="y must be a dense array"):
        estimators.Lasso().fit(X, scipy.sparse.csr_array(Y))
    with pytest.raises(ValueError, match="X and y are too large"):
        estimators.ElasticNet().fit(np.abs(X) / 10 * np.finfo(float).max, y)


def test_a_warm_start_from_none_is_cold():
    model = estimators.Lasso(0.1, warm_start=True)
    model.coef_ = None
    np.testing.assert_array_equal(model.fit(X, y).coef_, estimators.Lasso(0.1).fit(X, y).coef_)


def test_images_as_x_point_to_the_masker():
    nibabel = pytest.importorskip("nibabel")
    image = nibabel.Nifti1Image(np.ones((5, 5, 1, 40)), np.eye(4))
    fitted = estimators.ElasticNetTV().fit(X, y)
    for images in image, [image] * 40, "scans.nii.gz", ["scan.nii"] * 40:
        with pytest.raises(ValueError, match="NiftiMasker"):
            estimators.ElasticNetTVCV().fit(images, y)
        with pytest.raises(ValueError, match="NiftiMasker"):
            fitted.predict(images)
