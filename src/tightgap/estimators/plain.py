"""Regressors for one value of alpha."""

from typing import Any

from tightgap.estimators.base import OneAlpha
from tightgap.estimators.paths import enet_path
from tightgap.estimators.penalties import GroupPenalty, L1Penalty, MultiTaskPenalty, TVPenalty
from tightgap.estimators.regression import Regressor


class ElasticNet(L1Penalty, Regressor, OneAlpha):
    """Minimises ‖y - Xw - b‖² / 2n + alpha · (l1_ratio Σ weights[j] |w_j| + ½ (1 - l1_ratio) ‖w‖²).

    An infinite weight leaves a column out. `tol`, `max_iter` and `method` are those of
    `tightgap.solve`: `tol` is a relative gap. `verbose` shows a progress bar. `precompute`, `copy_X`,
    `selection` and `random_state` are scikit-learn's, and cannot affect the answer.
    """

    _multi_output = _separate_targets = True
    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        weights: Any = None,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
        precompute: Any = False,
        copy_X: bool = True,
        selection: str = "cyclic",
        random_state: Any = None,
    ) -> None:
        self._share(locals())


class Lasso(L1Penalty, Regressor, OneAlpha):
    """Minimises ‖y - Xw - b‖² / 2n + alpha Σ weights[j] |w_j|. See `ElasticNet` for the rest."""

    _multi_output = _separate_targets = True
    _ratios = ()
    l1_ratio = 1.0
    path = staticmethod(enet_path)  # as in scikit-learn

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        weights: Any = None,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
        precompute: Any = False,
        copy_X: bool = True,
        selection: str = "cyclic",
        random_state: Any = None,
    ) -> None:
        self._share(locals())


class GroupLasso(GroupPenalty, Regressor, OneAlpha):
    """Minimises ‖y - Xw - b‖² / 2n + alpha · (l1_ratio Σ weights[g] ‖w_g‖ + ½ (1 - l1_ratio) ‖w‖²).

    `groups` and `weights` are those of `tightgap.GroupLassoProblem`. y may have several columns.
    """

    _multi_output = True

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        groups: Any = None,
        weights: Any = None,
        l1_ratio: float = 1.0,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


class MultiTaskElasticNet(MultiTaskPenalty, Regressor, OneAlpha):
    """Minimises ‖Y - XW - b‖² / 2n + alpha · (l1_ratio Σ_j ‖W_j‖ + ½ (1 - l1_ratio) ‖W‖²).

    `coef_` is tasks × features. See `ElasticNet` for the other arguments.
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
        copy_X: bool = True,
        selection: str = "cyclic",
        random_state: Any = None,
    ) -> None:
        self._share(locals())


class MultiTaskLasso(MultiTaskPenalty, Regressor, OneAlpha):
    """Minimises ‖Y - XW - b‖² / 2n + alpha Σ_j ‖W_j‖. `coef_` is tasks × features."""

    _ratios = ()
    l1_ratio = 1.0
    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
        copy_X: bool = True,
        selection: str = "cyclic",
        random_state: Any = None,
    ) -> None:
        self._share(locals())


class ElasticNetTV(TVPenalty, Regressor, OneAlpha):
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
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())
