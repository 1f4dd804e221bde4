"""The benchmark's paths: how they are scored, who is handed them, and that all solve the same."""

import doctest
import functools
import json
import runpy
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT
from harness import peer
from scipy.optimize import brentq, minimize
from scipy.special import expit, kl_div, log_softmax, softmax

from tightgap.benchmark import template
from tightgap.benchmark.plugins import PeerSolver
from tightgap.benchmark.scoring import Scorer
from tightgap.simulate import instance as instance_module

pytestmark = pytest.mark.slow

TEXT, LOGISTIC = {"table": "text", "p": 200, "reg": 0.1}, {"loss": "logistic"}
CLASSES = {"loss": "multinomial", "n_tasks": 3, "reg": 0.05}
# The dataset's parameters, and the family in the report.
PATHS = {
    "lasso": ({}, "Lasso path"),
    "text": (TEXT, "Lasso path"),
    "net": ({"l1_ratio": 0.1}, "elastic-net path"),
    "groups": ({"group_size": 3}, "group Lasso path"),
    "splines": ({"table": "splines", "p": 20, "group_size": 5}, "group Lasso path"),
    "tasks": ({"n_tasks": 3}, "multitask path"),
    "grouped tasks": ({"n_tasks": 2, "group_size": 3}, "multitask path"),
    "logistic": (LOGISTIC, "logistic path"),
    "logistic text": (LOGISTIC | TEXT, "logistic path"),
    "logistic groups": (LOGISTIC | {"group_size": 3}, "logistic path"),
    "counts": ({"loss": "poisson"}, "Poisson path"),
    "classes": (CLASSES, "multinomial path"),
    "grouped classes": (CLASSES | {"grouped": True}, "multinomial path"),
}
OTHERS = {"counts", "classes", "grouped classes"}
# Each setting of a peer, and all the paths that it takes.
PEERS = [
    ("adelie", {}, set(PATHS) - {"classes"}),
    ("adelie", {"covariance": True}, {"lasso", "net", "groups", "splines"}),
    ("adelie", {"n_steps": 8}, set()),
    ("glmnet", {}, {"lasso", "text", "net", "tasks", "logistic", "logistic text"} | OTHERS),
    ("glmnet", {"modified_newton": True}, {"logistic", "logistic text"} | OTHERS - {"counts"}),
    ("glmnet", {"n_steps": 8}, set()),
    ("scikit-learn", {}, {"lasso"}),
    ("scikit-learn", {"precompute": True}, set()),
    ("celer", {}, {"lasso"}),
]
Dataset = runpy.run_path(str(ROOT / "datasets" / "paths.py"))["Dataset"]
Auto = runpy.run_path(str(ROOT / "solvers" / "auto.py"))["Solver"]
each_path = pytest.mark.parametrize("name", PATHS)


@functools.cache
def path(name):
    return Dataset.get_instance(**{"n": 60, "p": 12, "k": 2} | PATHS[name][0]).build(0)


def answer(solver, instance, tol):
    solver.set_objective(instance, tol)
    assert solver.failure is None
    return solver._timed(tol)[0]["coef"]


def objective(instance, w, l1, group_size=1, l1_ratio=1.0, grouped=False, **_):
    """Return the objective at the best intercept, with none of the package's code."""
    scores, y = instance.X @ w, instance.y
    if instance.is_logistic:
        scores = scores + brentq(lambda b: np.sum(expit(scores + b) - y), -99, 99, xtol=1e-14)
        loss = np.sum(np.logaddexp(0, scores) - y * scores)
    elif instance.loss_name == "poisson":
        loss = kl_div(y, y.sum() * softmax(scores)).sum()
    elif instance.loss_name == "multinomial":
        labels = np.arange(len(y)), y.astype(int)
        loss = minimize(lambda b: -log_softmax(scores + b, axis=1)[labels].sum(), np.zeros(3)).fun
        w = w if grouped else w.ravel()
    else:
        loss = 0.5 * len(y) * np.var(y - scores, axis=0).sum()
    norms = np.linalg.norm(w.reshape(len(w) // group_size, -1), axis=1)
    return loss + l1 * norms.sum() + 0.5 * l1 * (1 / l1_ratio - 1) * np.sum(w**2)


@each_path
def test_the_score_is_the_worst_ratio_of_an_independent_objective(name):
    instance, (parameters, family) = path(name), PATHS[name]
    scorer, coef = Scorer(instance), answer(Auto.get_instance(), instance, 1e-9)

    def values(coef):
        pairs = enumerate(instance.strengths)
        return np.array([objective(instance, coef[..., k], l1, **parameters) for k, l1 in pairs])

    minima = values(coef)
    assert instance.proved_bound(1e-10) == pytest.approx(minima, rel=1e-8)
    assert 0 <= scorer.metrics(coef)["value"] - 1 < 1e-8
    assert json.loads(scorer.summary(coef))["family"] == family
    for k in (0, 50, 99):
        spoilt = coef.copy()
        spoilt[..., k] += 0.1
        expected = (values(spoilt) / minima).max()
        assert expected > 1 + 1e-5
        assert scorer.metrics(spoilt)["value"] == pytest.approx(expected, rel=1e-8)
    assert scorer.metrics(coef[..., :-1])["failed"] == 1  # a path that ended early


@each_path
def test_a_path_starts_at_the_least_strength_that_gives_zero(name):
    instance = path(name)
    coef, reg = answer(Auto.get_instance(), instance, 1e-9), PATHS[name][0].get("reg", 0.01)
    assert np.abs(coef[..., 0]).max() < 1e-9 < np.abs(coef[..., 1]).max()
    top = instance.problem().max_strength()
    assert instance.strengths == pytest.approx(top * np.geomspace(1, reg, 100))


@pytest.mark.parametrize(
    ("library", "settings", "name"),
    [
        pytest.param(library, settings, name, marks=pytest.mark.xdist_group(library))
        for library, settings, names in PEERS
        for name in sorted(names)
    ],
    ids=str,
)
def test_each_peer_reaches_1e_6_at_every_strength(library, settings, name):
    metrics = Scorer(path(name)).metrics(answer(peer(library, **settings), path(name), 1e-7))
    assert not metrics["failed"]
    assert 0 <= metrics["value"] - 1 < 1e-6


@pytest.mark.parametrize(("library", "settings", "names"), PEERS)
def test_a_peer_skips_other_paths_and_settings_that_would_repeat_a_run(library, settings, names):
    solver = template.peer(library).get_instance(**settings)
    assert {name for name in PATHS if not solver.skip(path(name), 0)[0]} == names


def test_a_plugin_that_knows_only_lasso_paths_is_handed_no_other():
    class Solver(PeerSolver):
        name = "earlier"
        options = {"l2", "groups", "several tasks", "logistic", "fit_intercept", "sparse X"}
        handles = ({"lasso", "group", "path"} | options,)

    solver = Solver.get_instance()
    assert {name for name in PATHS if not solver.skip(path(name), 0)[0]} == {"lasso", "text"}
    fixed_l2 = replace(path("net"), scales_l2=False)
    assert not solver.skip(fixed_l2, 0)[0]
    assert all(template.peer(n).get_instance().skip(fixed_l2, 0)[0] for n in ("adelie", "glmnet"))
    assert Scorer(fixed_l2).metrics(answer(Auto.get_instance(), fixed_l2, 1e-9))["value"] < 1 + 1e-8


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"table": "NCI60", "n": 10}, "n does not apply"),
        ({"table": "splines"}, "group_size"),
        ({"table": "splines", "group_size": 4}, "multiple of group_size"),
        ({"loss": "logistic", "n_tasks": 2}, "n_tasks does not apply"),
        ({"loss": "hinge"}, "loss"),
        ({"l1_ratio": 0.5, "group_size": 3}, "l1_ratio applies only"),
        ({"l1_ratio": 0.0}, "l1_ratio"),
        ({"l1_ratio": 1.5}, "l1_ratio"),
        ({"reg": 0.0}, "reg"),
        ({"reg": 2.0}, "reg"),
    ],
)
def test_parameters_that_make_no_sense_are_refused(parameters, message):
    with pytest.raises(ValueError, match=message):
        Dataset.get_instance(**parameters).build(0)


def test_the_example_in_the_docstring_of_instance():
    failed, attempted = doctest.testmod(instance_module)
    assert attempted and not failed
