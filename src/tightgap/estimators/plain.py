"""Estimators for one value of alpha."""

from typing import Any, Self

import numpy as np

import tightgap as tg
from tightgap import validate
from tightgap.estimators.base import LinearModel, ratio
from tightgap.kernels.jit import Array
from tightgap.problems.base import Problem


class _Plain(LinearModel):
    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
    ) -> None:
        self.alpha, self.fit_intercept, self.warm_start = alpha, fit_intercept, warm_start
        self.tol, self.max_iter, self.method = tol, max_iter, method

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Set `coef_`, `intercept_`, `n_iter_` and `dual_gap_`, a true bound on the scaled objective."""
        alpha, warm = (
            validate.number("alpha", self.alpha),
            validate.flag("warm_start", self.warm_start),
        )
        return self._fit(*self._validated(X, y, sample_weight), alpha, warm)


class ElasticNet(_Plain):
    """Minimises ‖y - Xw - b‖² / 2n + alpha · (l1_ratio ‖w‖₁ + ½ (1 - l1_ratio) ‖w‖²).

    `tol`, `max_iter` and `method` are those of `tightgap.solve`: `tol` is a relative gap.
    """

    _multi_output = _separate_targets = True
    l1_ratio: float
    positive: bool

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
    ) -> None:
        self._share(locals())

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        l1 = strength * ratio("l1_ratio", self.l1_ratio)
        return tg.LassoProblem(X, y, l1, l2=strength - l1, positive=self.positive, **shared)


class LassoPenalty:
    """The problem of `Lasso` and `LassoCV`."""

    positive: bool

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        return tg.LassoProblem(X, y, strength, positive=self.positive, **shared)


class Lasso(LassoPenalty, _Plain):
    """Minimises ‖y - Xw - b‖² / 2n + alpha ‖w‖₁. See `ElasticNet` for the other arguments."""

    _multi_output = _separate_targets = True

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
    ) -> None:
        self._share(locals())


class GroupPenalty:
    """The problem of `GroupLasso` and `GroupLassoCV`."""

    _multi_output = True
    groups: Any
    weights: Any

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        options = {"groups": self.groups, "weights": self.weights}
        return tg.GroupLassoProblem(X, y, strength, **options, **shared)


class GroupLasso(GroupPenalty, _Plain):
    """Minimises ‖y - Xw - b‖² / 2n + alpha Σ weights[g] ‖w_g‖.

    `groups` and `weights` are those of `tightgap.GroupLassoProblem`. y may have several columns.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        groups: Any = None,
        weights: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
    ) -> None:
        self._share(locals())


class MultiTaskLasso(_Plain):
    """Minimises ‖Y - XW - b‖² / 2n + alpha Σ_j ‖W_j‖. `coef_` is tasks × features."""

    _multi_output = True

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        if np.ndim(y) != 2:
            raise ValueError("y must have one column per task. For mono-task outputs, use Lasso")
        return tg.GroupLassoProblem(X, y, strength, **shared)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.single_output = False
        return tags


class TVPenalty:
    """The problem of `ElasticNetTV` and `ElasticNetTVCV`."""

    l1_ratio: float
    tv_ratio: float
    structure: Any
    unpenalized: Any

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        tv = strength * ratio("tv_ratio", self.tv_ratio)
        l1 = (strength - tv) * ratio("l1_ratio", self.l1_ratio)
        options = {"structure": self.structure, "unpenalized": self.unpenalized}
        return tg.TVProblem(X, y, l1, strength - tv - l1, tv, **options, **shared)


class ElasticNetTV(TVPenalty, _Plain):
    """Minimises ‖y - Xw - b‖² / 2n + alpha · (tv_ratio TV(w) + (1 - tv_ratio) EN(w)).

    EN(w) is l1_ratio ‖w‖₁ + ½ (1 - l1_ratio) ‖w‖², so `tv_ratio=0` gives `ElasticNet`. `structure`
    and `unpenalized` are those of `tightgap.TVProblem`.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        tv_ratio: float = 0.5,
        structure: Any = None,
        unpenalized: Any = (),
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
    ) -> None:
        self._share(locals())
