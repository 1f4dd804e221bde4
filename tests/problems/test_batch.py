"""The certificate of a batch is true at any points, and agrees with that of a single point."""

import numpy as np
import pytest
from reference import Case, data

import tightgap as tg
from tightgap.problems import batch
from tightgap.problems.path import Path
from tightgap.problems.working_set import WorkingSet

GROUPS = {"groups": np.arange(12) % 4}
OPTIONS = [
    {},
    {"fit_intercept": True, "sample_weight": np.linspace(0, 2, 40), "l2": 0.5},
    {"fit_intercept": True, "positive": True},
    {"fit_intercept": True, "weights": "one zero"},
]


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("offset", [0.0, 1e4])
@pytest.mark.parametrize(
    ("kind", "loss", "tasks"),
    [
        ("lasso", "squared", 0),
        ("group", "squared", 0),
        ("group", "squared", 3),
        ("lasso", "logistic", 0),
        ("group", "logistic", 0),
    ],
)
def test_a_batch_of_rough_points_is_certified_truly(kind, loss, tasks, offset, options):
    X, y = data(40, 12, tasks=tasks) if tasks else data(40, 12)
    X = X + offset * options.get("fit_intercept", False)
    y = y if loss == "squared" else 1.0 * (np.sin(np.arange(40) ** 2) > 0)
    options = options | {"l1": 1.0, "loss": loss} | (GROUPS if kind == "group" else {})
    if "weights" in options:
        options["weights"] = 1.0 * np.arange(12 if kind == "lasso" else 4).clip(max=1)
    problem = Case(kind, X, y, options).problem()
    path = Path.scaling(problem, problem.max_strength() * np.array([0.5, 0.2, 0.1]))
    problems = [path.after(k).first for k in range(3)]
    best = [tg.solve(each, tol=1e-9) for each in problems]
    ws = [0.98 * problem.design.gather(result.coef) for result in best]
    W = np.reshape(ws, (3, problem.design.p, -1))
    free = np.array([problem.loss.free_coordinates(problem.loss.residual(w)) for w in ws])
    active = WorkingSet(problem.design, problem.penalty)
    for tries_moments in {False, loss == "squared" and active.uses_moments}:
        found, _ = batch.certify(path, active, W, free, 0.5, tries_moments)
        assert len(found.values) == 3
        for k, each in enumerate(problems):
            single = each.certify(found.coefs[k], found.intercepts[k])
            assert found.values[k] == pytest.approx(single.value, rel=1e-9)
            assert found.lower_bounds[k] == pytest.approx(single.lower_bound, rel=1e-6)
            assert found.lower_bounds[k] <= best[k].value < found.values[k]
        assert batch.certify(path, active, W, free, 1e-7, tries_moments)[0] is None


@pytest.mark.parametrize("loss", ["squared", "logistic"])
@pytest.mark.parametrize("level", ["intercept", "free column"])
def test_a_path_on_huge_means_reports_the_value_of_its_own_answers(loss, level):
    X, y = data(60, 8)
    y = y if loss == "squared" else y + np.sin(np.arange(60) ** 2) > np.median(y)
    options = {"fit_intercept": True}
    if level == "free column":
        X[:, 0], options = 3.0 - 1e7, {"weights": np.arange(8.0).clip(max=1)}
    problem = tg.LassoProblem(X + 1e7, y, 1.0, loss=loss, **options)
    strengths = problem.max_strength() * np.geomspace(0.9, 0.05, 8)
    for strength, result in zip(strengths, tg.path(problem, strengths), strict=True):
        found = problem.with_strength(strength).certify(result.coef, result.intercept)
        assert result.converged and result.value == pytest.approx(found.value, rel=1e-10)
