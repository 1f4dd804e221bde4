"""Regressors that choose alpha by cross-validation."""

from typing import Any

from tightgap.estimators.paths import enet_path, lasso_path
from tightgap.estimators.penalties import GroupPenalty, L1Penalty, MultiTaskPenalty, TVPenalty
from tightgap.estimators.regression import Regressor
from tightgap.estimators.search import CrossValidated


class LassoCV(L1Penalty, Regressor, CrossValidated):
    """`Lasso`, with alpha chosen by cross-validation.

    `alphas` is a list, or a count to space geometrically from the least alpha that gives zero down
    to `eps` times that. `cv` is scikit-learn's. `n_jobs` folds run at once.
    """

    _ratios = ()
    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        weights: Any = None,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
        precompute: Any = "auto",
        copy_X: bool = True,
        selection: str = "cyclic",
        random_state: Any = None,
    ) -> None:
        self._share(locals())


class ElasticNetCV(L1Penalty, Regressor, CrossValidated):
    """`ElasticNet`, with alpha chosen as in `LassoCV`. `l1_ratio` may be a list to choose from."""

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        l1_ratio: Any = 0.5,
        weights: Any = None,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
        precompute: Any = "auto",
        copy_X: bool = True,
        selection: str = "cyclic",
        random_state: Any = None,
    ) -> None:
        self._share(locals())


class GroupLassoCV(GroupPenalty, Regressor, CrossValidated):
    """`GroupLasso`, with alpha and `l1_ratio` chosen as in `ElasticNetCV`."""

    _multi_output = True

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        groups: Any = None,
        weights: Any = None,
        l1_ratio: Any = 1.0,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


class MultiTaskLassoCV(MultiTaskPenalty, Regressor, CrossValidated):
    """`MultiTaskLasso`, with alpha chosen as in `LassoCV`."""

    _ratios = ()
    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
        copy_X: bool = True,
        selection: str = "cyclic",
        random_state: Any = None,
    ) -> None:
        self._share(locals())


class MultiTaskElasticNetCV(MultiTaskPenalty, Regressor, CrossValidated):
    """`MultiTaskElasticNet`, with alpha and `l1_ratio` chosen as in `ElasticNetCV`."""

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        l1_ratio: Any = 0.5,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
        copy_X: bool = True,
        selection: str = "cyclic",
        random_state: Any = None,
    ) -> None:
        self._share(locals())


class ElasticNetTVCV(TVPenalty, Regressor, CrossValidated):
    """`ElasticNetTV`, with alpha chosen as in `LassoCV`. Either ratio may be a list to choose from.

    A count of alphas starts where the answer is zero, or flat on each piece of the structure.
    """

    def __init__(
        self,
        *,
        alphas: Any = 20,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        l1_ratio: Any = 0.5,
        tv_ratio: Any = 0.5,
        structure: Any = None,
        unpenalized: Any = (),
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())
