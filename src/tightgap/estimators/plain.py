"""Regressors for one value of alpha."""

from typing import Any

from tightgap.estimators.base import OneAlpha
from tightgap.estimators.docstrings import document_estimator
from tightgap.estimators.paths import enet_path
from tightgap.estimators.penalties import GroupPenalty, L1Penalty, MultiTaskPenalty, TVPenalty
from tightgap.estimators.regression import Regressor


@document_estimator
class ElasticNet(L1Penalty, Regressor, OneAlpha):
    """Linear regression with a mix of ℓ1 and ridge penalties.

    The estimator minimises::

        ‖y - Xw - b‖² / (2n)
        + alpha · (l1_ratio Σ_j weights[j] |w_j| + ½ (1 - l1_ratio) ‖w‖²)

    Here n is the number of samples, or the sum of `sample_weight`. If y has several columns,
    each column is fitted on its own.

    See Also
    --------
    ElasticNetCV : The same model, with alpha chosen by cross-validation.
    enet_path : The coefficients along a path of alphas.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import ElasticNet
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 5))
    >>> y = 3 * X[:, 0] - 2 * X[:, 3]
    >>> model = ElasticNet(alpha=0.5, l1_ratio=0.9).fit(X, y)
    >>> np.flatnonzero(model.coef_).tolist()
    [0, 3]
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
        loss: Any = "squared",
        fit_intercept: bool = True,
        standardize: bool = False,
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


@document_estimator
class Lasso(L1Penalty, Regressor, OneAlpha):
    """Linear regression with an ℓ1 penalty.

    The estimator minimises::

        ‖y - Xw - b‖² / (2n) + alpha Σ_j weights[j] |w_j|

    Here n is the number of samples, or the sum of `sample_weight`. If y has several columns,
    each column is fitted on its own.

    See Also
    --------
    LassoCV : The same model, with alpha chosen by cross-validation.
    ElasticNet : The Lasso with an added ridge term.
    lasso_path : The coefficients along a path of alphas.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import Lasso
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 5))
    >>> y = 3 * X[:, 0] - 2 * X[:, 3]
    >>> model = Lasso(alpha=0.1).fit(X, y)
    >>> np.flatnonzero(model.coef_).tolist()
    [0, 3]
    >>> model.coef_[[0, 3]].round(1).tolist()
    [2.9, -1.9]
    >>> bool(model.dual_gap_ < 1e-6)
    True
    """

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
        loss: Any = "squared",
        fit_intercept: bool = True,
        standardize: bool = False,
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


@document_estimator
class GroupLasso(GroupPenalty, Regressor, OneAlpha):
    """Linear regression with a penalty that selects whole groups of features.

    The estimator minimises::

        ‖y - Xw - b‖² / (2n)
        + alpha · l1_ratio · ((1 - within_ratio) Σ_g weights[g] ‖w_g‖ + within_ratio ‖w‖₁)
        + alpha · ½ (1 - l1_ratio) ‖w‖²

    Here n is the number of samples, or the sum of `sample_weight`. If y has several columns,
    they are tasks that select the same groups: w_g then holds the coefficients of group g in
    all tasks.

    See Also
    --------
    GroupLassoCV : The same model, with alpha chosen by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import GroupLasso
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 6))
    >>> y = 3 * X[:, 2] - 2 * X[:, 3]
    >>> model = GroupLasso(alpha=0.5, groups=["a", "a", "b", "b", "c", "c"]).fit(X, y)
    >>> np.flatnonzero(model.coef_).tolist()
    [2, 3]
    """

    _multi_output = True

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        groups: Any = None,
        weights: Any = None,
        l1_ratio: float = 1.0,
        within_ratio: float = 0.0,
        positive: bool = False,
        loss: Any = "squared",
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


@document_estimator
class MultiTaskElasticNet(MultiTaskPenalty, Regressor, OneAlpha):
    """Linear regression of several tasks, with a mix of ℓ2,1 and ridge penalties.

    The estimator minimises::

        ‖Y - XW - b‖² / (2n) + alpha · (l1_ratio Σ_j ‖W_j‖ + ½ (1 - l1_ratio) ‖W‖²)

    Here n is the number of samples, or the sum of `sample_weight`. Y must have one column per
    task, and W_j holds the coefficients of feature j in all tasks, so the tasks select the same
    features. `coef_` is the transpose of W.

    See Also
    --------
    MultiTaskElasticNetCV : The same model, with alpha chosen by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import MultiTaskElasticNet
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 5))
    >>> Y = np.outer(X[:, 0], [3, 1]) + np.outer(X[:, 3], [-2, 2])
    >>> model = MultiTaskElasticNet(alpha=0.5, l1_ratio=0.9).fit(X, Y)
    >>> (model.coef_ != 0).astype(int)
    array([[1, 0, 0, 1, 0],
           [1, 0, 0, 1, 0]])
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        standardize: bool = False,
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


@document_estimator
class MultiTaskLasso(MultiTaskPenalty, Regressor, OneAlpha):
    """Linear regression of several tasks, with an ℓ2,1 penalty.

    The estimator minimises::

        ‖Y - XW - b‖² / (2n) + alpha Σ_j ‖W_j‖

    Here n is the number of samples, or the sum of `sample_weight`. Y must have one column per
    task, and W_j holds the coefficients of feature j in all tasks, so the tasks select the same
    features. `coef_` is the transpose of W.

    See Also
    --------
    MultiTaskLassoCV : The same model, with alpha chosen by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import MultiTaskLasso
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 5))
    >>> Y = np.outer(X[:, 0], [3, 1]) + np.outer(X[:, 3], [-2, 2])
    >>> model = MultiTaskLasso(alpha=0.5).fit(X, Y)
    >>> (model.coef_ != 0).astype(int)
    array([[1, 0, 0, 1, 0],
           [1, 0, 0, 1, 0]])
    """

    _ratios = ()
    l1_ratio = 1.0
    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        standardize: bool = False,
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


@document_estimator
class ElasticNetTV(TVPenalty, Regressor, OneAlpha):
    """Linear regression with total variation, ℓ1 and ridge penalties.

    The estimator minimises::

        ‖y - Xw - b‖² / (2n)
        + alpha · tv_ratio · ((1 - smoothness_ratio) TV(w) + smoothness_ratio · ½‖Aw‖²)
        + alpha · (1 - tv_ratio) · (l1_ratio ‖w‖₁ + ½ (1 - l1_ratio) ‖w‖²)

    Here n is the number of samples, or the sum of `sample_weight`. TV(w) is the total variation
    that `structure` defines, and Aw lists its differences. TV favours piecewise constant
    coefficients, and ‖Aw‖² smooth ones. With `tv_ratio=0`, the objective is that of `ElasticNet`.

    See Also
    --------
    ElasticNetTVCV : The same model, with alpha chosen by cross-validation.
    tightgap.structure.Grid : Total variation on an image or a volume.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import ElasticNetTV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 6))
    >>> y = X @ [0, 0, 2, 2, 2, 0]
    >>> model = ElasticNetTV(alpha=0.2, l1_ratio=1.0).fit(X, y)
    >>> np.flatnonzero(model.coef_ > 1).tolist()
    [2, 3, 4]
    >>> bool(np.ptp(model.coef_[2:5]) < 0.01)
    True
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        tv_ratio: float = 0.5,
        smoothness_ratio: float = 0.0,
        structure: Any = None,
        unpenalized: Any = (),
        positive: bool = False,
        loss: Any = "squared",
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())
