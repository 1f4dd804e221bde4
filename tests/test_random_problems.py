"""Random problems with the logistic loss, positivity, complex data or an operator, on uneven data.

The objective is written out again here, in extended precision. No bound may pass its value at any point.
`python tests/test_random_problems.py 3000` runs more of them than CI does.
"""

import sys
import warnings

import numpy as np
import pytest
import scipy.sparse
from conftest import slow_unless
from reference import CLASSES
from scipy.sparse.linalg import aslinearoperator

import tightgap as tg


def draw(seed):
    """Return a problem's kind, its dense X, its y, its options, and X as the problem gets it."""
    rng = np.random.default_rng(seed)
    kind, n, p = ("lasso", "group", "tv")[seed % 3], rng.choice([25, 80]), rng.choice([6, 12, 48])

    def chance(share):
        return bool(rng.random() < share)

    X = rng.standard_normal((n, p)) + rng.choice([0, 2]) * rng.standard_normal((n, 1))
    X *= rng.random((n, p)) < rng.choice([0.4, 1.0])
    y = X[:, :3] @ [1.0, 1.0, -1.0] + rng.choice([0.1, 2.0]) * rng.standard_normal(n)
    options = {"fit_intercept": chance(0.6), "positive": chance(0.3)}
    if chance(0.6):
        options["loss"], y = "logistic", (y > np.quantile(y, rng.choice([0.5, 0.8]))) * 1.0
    elif kind == "lasso" and not options["positive"]:
        X, y = X * np.exp(1j * rng.random((n, p))), y + 1j * rng.standard_normal(n)
    store = rng.choice([np.asarray, np.asfortranarray, scipy.sparse.csr_array, aslinearoperator])
    if chance(0.3) and store is not aslinearoperator:
        X[:, rng.integers(p)] *= 10.0 ** rng.integers(3, 10)
    if chance(0.3) and options["fit_intercept"]:
        X[:, rng.integers(p)] += 10.0 ** rng.integers(1, 3 if store is aslinearoperator else 7)
    if chance(0.4):
        options["sample_weight"] = 10.0 ** rng.uniform(-2, 2, n) * (rng.random(n) < 0.9)
    strength = 10.0 ** rng.uniform(-2.5, 1)
    options |= {"l1": strength, "l2": strength * chance(0.3)}
    if kind == "tv":
        options |= {"l1": strength * chance(0.6), "tv": strength}
        options["unpenalized"] = [p - 1] * chance(0.3)
    else:
        count = p if kind == "lasso" else p // 3
        options["weights"] = np.r_[np.ones(count - 1), chance(0.7)]
        options |= {"groups": 3} if kind == "group" else {}
    return kind, X, y, options, store(X)


def objective(kind, X, y, options, coef, intercept):
    w = coef.astype(np.result_type(coef, np.longdouble))
    fit, weights = X @ w + intercept, options.get("sample_weight", np.ones(len(y)))
    is_logistic = options.get("loss") == "logistic"
    losses = np.logaddexp(0, (1 - 2 * y) * fit) if is_logistic else 0.5 * np.abs(y - fit) ** 2
    if kind == "tv":
        w = np.delete(w, options["unpenalized"])
        penalty = options["l1"] * np.abs(w).sum() + options["tv"] * np.abs(np.diff(w)).sum()
    else:
        norms = np.sqrt((np.abs(w) ** 2).reshape(len(options["weights"]), -1).sum(axis=1))
        penalty = options["l1"] * options["weights"] @ norms
    assert not options["positive"] or (w >= 0).all()
    return weights @ losses + penalty + 0.5 * options["l2"] * (np.abs(w) ** 2).sum()


def check(seed):
    """Return the status of the solve at 1e-6, once its claims have been checked."""
    kind, X, y, options, stored = draw(seed)
    try:
        problem = CLASSES[kind](stored, y, **options)
    except ValueError as error:
        assert "separate the classes" in str(error)
        return "separated"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.ConvergenceWarning)
        result = tg.solve(problem, max_iter=2000)
        results = [result, tg.solve(problem, tol=0.0, max_iter=30, start=result)]
    values = [objective(kind, X, y, options, each.coef, each.intercept) for each in results]
    for each, value in zip(results, values, strict=True):
        assert abs(each.value - value) <= 1e-9 * value
        assert each.gap >= 0 and each.lower_bound <= min(values)
        assert problem.certify(each.coef, dual=each.dual).lower_bound <= min(values)
    return result.status


@pytest.mark.parametrize("seed", slow_unless(lambda seed: seed < 10, range(90)))
def test_every_claim_is_true_and_auto_converges(seed):
    assert check(seed) in ("converged", "separated")


if __name__ == "__main__":
    for seed in range(int(sys.argv[1])):
        if (status := check(seed)) not in ("converged", "separated"):
            print(seed, status)
