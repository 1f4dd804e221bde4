"""The Poisson, Huber and multinomial losses, and offsets. test_certificates.py follows their trajectories."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from reference import OTHER_LOSSES, Case, data
from scipy.special import softmax
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LogisticRegression, PoissonRegressor

import tightgap as tg
from tightgap.auto import plan
from tightgap.losses import Huber

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
X, SCORES = data(120, 6)
COUNTS = np.random.default_rng(0).poisson(np.exp(SCORES / 4)).astype(float)
LABELS = (X[:, :4] + np.random.default_rng(0).gumbel(size=(120, 4))).argmax(axis=1)


@pytest.mark.parametrize("name", OTHER_LOSSES)
def test_auto_converges_at_one_strength_and_along_a_path(name):
    case = OTHER_LOSSES[name]
    problem = case.problem()
    case.check(tg.solve(problem, tol=1e-9))
    case.check(
        tg.path(problem, problem.strength * np.geomspace(8, 1, 12 if case.kind != "tv" else 2))[-1]
    )


@pytest.mark.parametrize("name", [name for name in OTHER_LOSSES if "poisson" not in name])
@pytest.mark.slow
def test_a_named_method_converges(name):
    case = OTHER_LOSSES[name]
    case.check(tg.solve(case.problem(), "inexact-fista" if case.kind == "tv" else "as-fista"))


def test_a_fixed_step_says_why_it_cannot_run_on_counts():
    problem = tg.LassoProblem(X, COUNTS, 1.0, loss="poisson")
    assert list(tg.methods(problem)) == ["auto"]
    with pytest.raises(ValueError, match="needs a bound on the loss's curvature"):
        tg.solve(problem, "fista")


def test_with_a_ridge_alone_they_are_scikit_learns_models():
    options = {"l2": 3.0, "fit_intercept": True}
    newton = {"solver": "newton-cholesky", "tol": 1e-12}
    ours = tg.solve(tg.LassoProblem(X, COUNTS, 0.0, loss="poisson", **options), tol=1e-12)
    theirs = PoissonRegressor(alpha=3 / 120, **newton).fit(X, COUNTS)
    np.testing.assert_allclose(ours.coef, theirs.coef_, atol=1e-6)
    ours = tg.solve(tg.LassoProblem(X, LABELS, 0.0, loss="multinomial", **options), tol=1e-12)
    theirs = LogisticRegression(C=1 / 3, **newton).fit(X, LABELS)
    np.testing.assert_allclose(
        softmax(X @ ours.coef + ours.intercept, axis=1), theirs.predict_proba(X), atol=1e-5
    )


def test_limits_in_which_they_are_other_losses():
    def value(y, loss, l1=2.0, **options):
        return tg.solve(
            tg.LassoProblem(X, y, l1, loss=loss, fit_intercept=True, **options), tol=1e-10
        ).value

    assert value(SCORES, Huber(1e6)) == pytest.approx(value(SCORES, "squared"), rel=1e-9)
    assert value(LABELS % 2, "multinomial") == pytest.approx(
        value(LABELS % 2, "logistic"), rel=1e-9
    )
    exposure = np.linspace(0.5, 4, 120)
    as_rates = value(COUNTS / exposure, "poisson", sample_weight=exposure)
    assert value(COUNTS, "poisson", offset=np.log(exposure)) == pytest.approx(as_rates, rel=1e-9)


@pytest.mark.parametrize(
    ("loss", "y", "options", "message"),
    [
        ("poisson", [1, -2, 0, 1], {}, "must not be negative.* got -2 in row 1"),
        ("poisson", [0, 0, 0, 0], {"fit_intercept": True}, "no minimum"),
        ("poisson", [1, 2, 0, 1], {"weights": [1, 1, 0, 1]}, "means of zero counts to zero"),
        (
            "poisson",
            [1, 2, 0, 1],
            {"weights": [1, 1, 0, 1], "offset": [0, 1]},
            "offset must have shape",
        ),
        ("poisson", [1, 2, 0, 1], {"offset": [0, 1, -np.inf, 0]}, "offset"),
        ("poisson", [1, 2, 0, 1], {"offset": [0, 1, 800, 0]}, "means overflow"),
        ("multinomial", [0, 1, 3, 3], {}, "class 2 has no rows"),
        (
            "multinomial",
            [0, 1, 2, 2],
            {"sample_weight": [1, 0, 1, 1]},
            "class 1 has no rows of non-zero",
        ),
        ("multinomial", [0, 1, 2, 0.5], {}, "labels 0 to K - 1.* got 0.5 in row 3"),
        ("multinomial", [0, 1, 2, 2], {"weights": [0, 1, 1, 1]}, "separate the classes"),
        ("multinomial", [0, 1, 2, 2], {"offset": np.zeros(4)}, r"offset must have shape \(4, 3\)"),
        ("huber", [0, 1, 2, 2], {}, r"Huber\(delta\)"),
        (Huber(1.0), [0, 1j, 2, 2], {}, "one real number per row"),
    ],
)
def test_bad_input(loss, y, options, message):
    with pytest.raises(ValueError, match=message):
        tg.LassoProblem(np.eye(4), y, 0.1, loss=loss, **options)


def test_a_bad_threshold_and_classes_with_tv_are_refused():
    for delta in (0.0, -1.0, np.nan, "1"):
        with pytest.raises(ValueError, match="delta"):
            Huber(delta)
    with pytest.raises(ValueError, match="each class against the rest"):
        tg.TVProblem(X, LABELS, 1, 1, 1, loss="multinomial")


@pytest.mark.parametrize("size", [30.0, 1e3, 1e9, 1e100])
@pytest.mark.parametrize("loss", ["poisson", "huber", "multinomial"])
@pytest.mark.parametrize("penalty", ["lasso", "lasso-sparse-weighted"])
def test_large_margins_do_not_overflow(loss, penalty, size):
    case = OTHER_LOSSES[f"{loss}-{penalty}"]
    coef, problem = size * case.solution[1], case.problem()
    for certificate in problem.certify(coef, np.zeros(case.tasks)), problem.certify(coef):
        assert certificate.lower_bound <= case.minimum + case.slack <= certificate.value
    if size < 1e10:
        case.check(tg.solve(problem, start=coef))


@pytest.mark.parametrize("level", [1e4, 1e8, 1e12])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_large_counts(level, fit_intercept):
    y = np.random.default_rng(1).poisson(level * np.exp(SCORES / 4)).astype(float)
    result = tg.solve(
        tg.LassoProblem(X, y, level, loss="poisson", fit_intercept=fit_intercept), tol=1e-8
    )
    pulls = X.T @ (y - np.exp(X @ result.coef + result.intercept))
    assert np.abs(pulls).max() == pytest.approx(level, rel=1e-4)


@pytest.mark.parametrize("loss", ["poisson", Huber(0.3)], ids=str)
@pytest.mark.parametrize(
    "structure", [None, ("Grid", np.ones((10, 12), dtype=bool))], ids=["chain", "grid"]
)
def test_denoising(loss, structure):
    options = {"l1": 0.0, "l2": 0.0, "tv": 0.2, "loss": loss, "structure": structure}
    case = Case("tv", scipy.sparse.eye_array(120, format="csc"), COUNTS, options)
    case.check(tg.solve(case.problem()))


@pytest.mark.parametrize(
    "name", ["poisson-sparse-group", "multinomial-lasso", "multinomial-sparse-group"]
)
def test_a_tiny_matrix_changes_nothing(name):
    case = OTHER_LOSSES[name]
    strengths = {
        key: 1e-100 * case.options[key] for key in case.options.keys() & {"l1", "l1_within"}
    }
    assert tg.solve(case.problem(1e-100 * case.X, **strengths)).value == pytest.approx(
        case.minimum, rel=2e-6
    )


@pytest.mark.parametrize("delta", [1.35, 0.1])
def test_huber_converges_where_it_is_nearly_absolute_deviation(delta):
    problem = tg.LassoProblem(
        *load_diabetes(return_X_y=True), 1.0, loss=Huber(delta), fit_intercept=True
    )
    assert all(
        each.converged
        for each in tg.path(problem, problem.max_strength() * np.geomspace(1, 1e-3, 100))
    )


@pytest.mark.parametrize(("limit", "engine"), [(1e7, "path-engine"), (0, "fista")])
def test_classes_under_a_weak_penalty_on_an_operator(limit, engine, monkeypatch):
    monkeypatch.setattr(plan, "_SMALL_BLOCKS", limit)
    case = replace(OTHER_LOSSES["multinomial-lasso"].but(l1=0.1), is_operator=True)
    case.check(result := tg.solve(case.problem()))
    assert result.route[0] == engine
