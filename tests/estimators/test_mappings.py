"""The guide's table of how other libraries' strengths map to ours, on simulated data."""

import shutil
import subprocess

import celer
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import tightgap as tg
from tightgap import estimators

N, P = 60, 12
rng = np.random.default_rng(0)
X = rng.standard_normal((N, P))
y = 2 * X[:, :4].sum(axis=1) + 3 * rng.standard_normal(N) + 1
LABELS = np.where(y > 0, 1.0, -1.0)
FACTORS = np.arange(1.0, P + 1)
Logistic = estimators.SparseLogisticRegression


def assert_same(ours, coef, atol=1e-4):
    target = abs(y) if getattr(ours, "loss", None) == "poisson" else y
    found = (
        ours.set_params(tol=1e-12)
        .fit(X, LABELS if hasattr(ours, "predict_proba") else target)
        .coef_
    )
    assert found.any()
    np.testing.assert_allclose(found.ravel(), np.ravel(coef), atol=atol)


@pytest.mark.filterwarnings("ignore:.*penalty.*")
def test_scikit_learn():
    theirs = LogisticRegression(C=0.3, l1_ratio=0.6, solver="saga", tol=1e-10, max_iter=10**5)
    if theirs.get_params().get("penalty") == "l2":  # the default before 1.8
        theirs.set_params(penalty="elasticnet")
    assert_same(Logistic(1 / (0.3 * N), l1_ratio=0.6), theirs.fit(X, LABELS).coef_)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("Lasso", {"weights": np.r_[np.inf, FACTORS[1:] / P]}),
        ("ElasticNet", {"l1_ratio": 0.4}),
        ("GroupLasso", {"groups": 3}),
    ],
)
def test_celer(name, options):
    theirs = getattr(celer, name)(alpha=0.3, tol=1e-12, **options).fit(X, y)
    assert_same(getattr(estimators, name)(0.3, **options), theirs.coef_)


def test_celer_classifier():
    theirs = celer.celer_path(X, LABELS, "logreg", alphas=[1 / 0.3], tol=1e-10)[1]
    assert_same(Logistic(1 / (0.3 * N), fit_intercept=False), theirs)


def rscript(code, *arguments):
    command = ["Rscript", "-e", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.mark.slow
def test_glmnet(tmp_path):
    if shutil.which("Rscript") is None or rscript("library(glmnet)").returncode:
        pytest.skip("needs R's glmnet")
    l1, l2 = 0.3 * 0.4, 0.3 * 0.6 / y.std()
    calls = {
        "y, lambda=0.3": estimators.Lasso(0.3),
        "y, lambda=0.3, penalty.factor=1:12": estimators.Lasso(
            0.3, weights=FACTORS / FACTORS.mean()
        ),
        "y, lambda=0.3, alpha=0.4": estimators.ElasticNet(l1 + l2, l1_ratio=l1 / (l1 + l2)),
        "y > 0, lambda=0.05, alpha=0.4, family='binomial'": Logistic(0.05, l1_ratio=0.4),
        "abs(y), lambda=0.05, alpha=0.4, family='poisson'": estimators.ElasticNet(
            0.05, l1_ratio=0.4, loss="poisson"
        ),
        "y, lambda=0.3, standardize=TRUE": estimators.Lasso(0.3, standardize=True),
    }
    np.savetxt(tmp_path / "data", np.c_[y, X])
    code = "D <- as.matrix(read.table(commandArgs(TRUE))); y <- D[, 1]; X <- D[, -1]"
    for call in calls:
        plain = "" if "standardize" in call else "standardize=FALSE,"
        fit = f"glmnet::glmnet(X, {call}, {plain} thresh=1e-14)"
        code += f"; cat(as.numeric({fit}$beta), fill=1000)"
    done = rscript(code, tmp_path / "data")
    assert done.returncode == 0, done.stderr
    for ours, line in zip(calls.values(), done.stdout.splitlines(), strict=True):
        assert_same(ours, np.array(line.split(), float))


@pytest.mark.parametrize("loss", ["mse", "logistic"])
def test_nilearn(loss):
    """SpaceNet averages this solver's answers over folds. A full box has no edge to its mask."""
    solver = pytest.importorskip("nilearn.decoding.space_net_solvers").tvl1_solver
    mask, target = np.ones((2, 2, 3), dtype=bool), y if loss == "mse" else LABELS
    theirs = solver(X, target, 3.0, 0.3, mask, loss=loss, tol=1e-12, max_iter=3000)[0]
    model = estimators.ElasticNetTV if loss == "mse" else estimators.TVLogisticRegression
    options = {"structure": tg.structure.Grid(mask), "fit_intercept": loss == "logistic"}
    assert_same(model(3.0 / N, l1_ratio=1, tv_ratio=0.7, **options), theirs[:P], atol=1e-3)


def test_nilearns_graph_net():
    """Its gradient too counts the steps to zero outside a mask, so the mask is a full box."""
    solver = pytest.importorskip("nilearn.decoding.space_net_solvers").graph_net_squared_loss
    mask = np.ones((2, 2, 3), dtype=bool)
    theirs = solver(X, y, 3.0, 0.3, mask, tol=1e-14, max_iter=5000, verbose=0)[0]
    options = {"structure": tg.structure.Grid(mask), "fit_intercept": False, "smoothness_ratio": 1}
    model = estimators.ElasticNetTV(3.0 / N, l1_ratio=1, tv_ratio=0.7, **options)
    assert_same(model, theirs, atol=1e-3)


@pytest.mark.parametrize(("l1_ratio", "tv_ratio"), [(1.0, 0.5), (0.0, 1.0)])
def test_cross_validation_over_the_smoothness_ratio(l1_ratio, tv_ratio):
    """Each grid must reach past the best alpha on both sides."""
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((50, 60))
    target = rows @ np.sin(np.arange(60) / 6) + 2 * rng.standard_normal(50)
    ratios = {"l1_ratio": l1_ratio, "tv_ratio": tv_ratio, "smoothness_ratio": [0, 1]}
    model = estimators.ElasticNetTVCV(
        **ratios, structure=tg.structure.Trend(2), alphas=12, eps=1e-4, cv=3
    )
    model.fit(rows, target)
    assert model.mse_path_.shape == (2, 12, 3)
    assert all(0 < errors.mean(axis=1).argmin() < 11 for errors in model.mse_path_)
