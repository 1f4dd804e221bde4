"""Classifiers of two classes. L is the mean of log(1 + exp(-y (Xw + b))), with y = ±1."""

from typing import Any

from tightgap.estimators.base import OneAlpha
from tightgap.estimators.classification import Classifier
from tightgap.estimators.penalties import GroupPenalty, L1Penalty, TVPenalty
from tightgap.estimators.search import CrossValidated


class SparseLogisticRegression(L1Penalty, Classifier, OneAlpha):
    """Minimises the mean logistic loss plus the penalty of `ElasticNet`, by default ℓ1 alone.

    y holds any two labels. `class_weight` is None, "balanced" or a dict from labels to factors on
    their sample weights. On standardised columns, ℓ1 alone gives zero from alpha = 0.5 at the latest.
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        l1_ratio: float = 1.0,
        weights: Any = None,
        positive: bool = False,
        class_weight: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


class GroupLogisticRegression(GroupPenalty, Classifier, OneAlpha):
    """`SparseLogisticRegression` with the penalty of `GroupLasso`."""

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        groups: Any = None,
        weights: Any = None,
        l1_ratio: float = 1.0,
        positive: bool = False,
        class_weight: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


class TVLogisticRegression(TVPenalty, Classifier, OneAlpha):
    """`SparseLogisticRegression` with the penalty of `ElasticNetTV`."""

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        l1_ratio: float = 0.5,
        tv_ratio: float = 0.5,
        structure: Any = None,
        unpenalized: Any = (),
        positive: bool = False,
        class_weight: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


class SparseLogisticRegressionCV(L1Penalty, Classifier, CrossValidated):
    """`SparseLogisticRegression`, with alpha and `l1_ratio` chosen as in `ElasticNetCV`.

    The folds are stratified, and judged by their logistic loss, which `log_loss_path_` holds.
    """

    def __init__(
        self,
        *,
        alphas: Any = 30,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        l1_ratio: Any = 1.0,
        weights: Any = None,
        positive: bool = False,
        class_weight: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


class GroupLogisticRegressionCV(GroupPenalty, Classifier, CrossValidated):
    """`GroupLogisticRegression`, cross-validated as `SparseLogisticRegressionCV` is."""

    def __init__(
        self,
        *,
        alphas: Any = 30,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        groups: Any = None,
        weights: Any = None,
        l1_ratio: Any = 1.0,
        positive: bool = False,
        class_weight: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


class TVLogisticRegressionCV(TVPenalty, Classifier, CrossValidated):
    """`TVLogisticRegression`, cross-validated on the alphas and ratios of `ElasticNetTVCV`."""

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
        class_weight: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())
