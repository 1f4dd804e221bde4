"""Problems large enough for sketches, working sets and Gram matrices, and their gap in plain numpy."""

import numpy as np
import pytest

from tightgap.simulate import sensing
from tightgap.simulate.instance import Instance, penalised


def independent_gap(instance, result):
    """The relative gap of a Lasso, group Lasso or ℓ1-ball result, from the textbook formulas."""
    X, y, w, options = instance.X, instance.y, result.coef, instance.options
    r = y - X @ w - result.intercept
    c = X.T @ r
    if instance.kind == "atomic":
        assert np.abs(w).sum() <= options["tau"] * (1 + 1e-12)
        return (options["tau"] * np.abs(c).max() - c @ w) / (0.5 * r @ r)
    labels = np.arange(len(w)) if options.get("groups") is None else options["groups"]
    l1, l2 = options["l1"], options.get("l2", 0.0)

    def norms(v):
        return np.sqrt(np.bincount(labels, (v**2).reshape(len(v), -1).sum(axis=1)))

    squares = np.vdot(r, r) + l2 * np.vdot(w, w)
    value, s = 0.5 * squares + l1 * norms(w).sum(), min(1, l1 / norms(c - l2 * w).max())
    assert result.value == pytest.approx(value, rel=1e-10)
    bound = s * np.vdot(r, y) - 0.5 * s * s * squares
    if l2:  # the elastic net's conjugate is finite, so r itself is a dual point too
        excess = np.maximum(norms(c) - l1, 0)
        bound = max(bound, np.vdot(r, y) - 0.5 * np.vdot(r, r) - 0.5 * excess @ excess / l2)
    return 1 - bound / value


def _variant(instance, convert=lambda X: X, kind=None, reg=0.05, **options):
    return penalised(kind or instance.kind, convert(instance.X), instance.y, reg, **options)


def _wide(p=12_000):
    return sensing.compressed_sensing(p, 16, 16, 0.1)


def _sparse():
    return sensing.sparse_design(1500, 4000, 20_000, 300, 0.01)


def _very_tall():
    instance = sensing.correlated_groups(600, 150, 3, 40, 0.8, 1e-3)
    instance.X[:, 3], instance.X[:, 8] = 0.0, instance.X[:, 9]
    return instance


def _spiky(X):
    X = X + 5.0
    X[::37, ::3] *= 40
    return X


def _with_tasks(instance):
    instance.y = np.column_stack([instance.y, instance.y[::-1]])
    return instance


_QUARTETS = {"groups": np.arange(4000) // 4, "fit_intercept": True}
LARGE = {
    "sketched": _wide,
    "sketched-float32": lambda: _variant(_wide(24_000), np.float32),
    "sketched-spiky": lambda: _variant(_wide(), _spiky, fit_intercept=True),
    "sketched-groups": lambda: _variant(_wide(), kind="group", reg=0.2, groups=np.arange(12_000) % 3000),
    "sketched-ball": lambda: Instance("atomic", _wide().X, _wide().y, {"tau": 60.0}),
    "c-order": lambda: _variant(_wide(), np.ascontiguousarray),
    "large-support": lambda: sensing.compressed_sensing(2000, 40, 10, 0.003),
    "large-support-ball": lambda: sensing.sparse_recovery(400, 1500, 100, 1.0, 0.9),
    "nearly-ridge": lambda: _variant(sensing.compressed_sensing(2000, 8, 6, 1), reg=1e-3, l2=50.0),
    "tall": lambda: _variant(sensing.correlated_groups(1500, 1400, 1, 900, 0.3, 1), kind="lasso", reg=0.01),
    "very-tall": lambda: _variant(_very_tall(), kind="lasso", reg=1e-3, fit_intercept=True),
    "very-tall-groups": _very_tall,
    "coherent-tall-groups": lambda: sensing.correlated_groups(2500, 800, 4, 150, 0.8, 1e-3),
    "coherent-tall-tasks": lambda: sensing.correlated_groups(1400, 450, 1, 400, 0.8, 1e-3, n_tasks=2),
    "very-tall-ball": lambda: Instance("atomic", _very_tall().X, _very_tall().y, {"tau": 80.0}),
    "sparse": _sparse,
    "sparse-intercept": lambda: _variant(_sparse(), reg=0.01, fit_intercept=True),
    "sparse-groups": lambda: _variant(_sparse(), kind="group", **_QUARTETS),
    "sparse-tasks": lambda: _variant(_with_tasks(_sparse()), kind="group", reg=0.2),
    "huge-groups": lambda: sensing.correlated_groups(60, 1200, 300, 2, 0.5, 0.3),
    "coherent-tasks": lambda: sensing.correlated_groups(50, 1500, 1, 8, 0.999, 0.02, n_tasks=6),
    "float32-tasks": lambda: _variant(sensing.correlated_groups(50, 1500, 1, 8, 0.5, 1, 6), np.float32),
}  # fmt: skip


def _classes(X, **options):
    scores = X[:, :20] @ np.linspace(-1, 1, 20) + np.random.default_rng(0).standard_normal(len(X))
    return penalised("lasso", X, scores > np.median(scores), 0.05, loss="logistic", **options)


def _tall():
    return np.asfortranarray(np.random.default_rng(1).standard_normal((9000, 60)))


LARGE_CLASSES = {
    "sketched": lambda: _classes(_wide().X),
    "sketched-spiky": lambda: _classes(_spiky(_wide().X), fit_intercept=True),
    "tall": lambda: _classes(_tall() + 300, fit_intercept=True),
    "tall-by-row": lambda: _classes(_tall().copy(order="C"), sample_weight=np.arange(9000) % 3),
    "beyond-float32": lambda: _classes(1e60 * _tall()),
    "below-float32": lambda: _classes(1e-60 * _tall()),
}
