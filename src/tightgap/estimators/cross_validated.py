"""Regressors that choose alpha by cross-validation."""

from typing import Any

from tightgap.estimators.docstrings import document_estimator
from tightgap.estimators.paths import enet_path, lasso_path
from tightgap.estimators.penalties import GroupPenalty, L1Penalty, MultiTaskPenalty, TVPenalty
from tightgap.estimators.regression import Regressor
from tightgap.estimators.search import CrossValidated


@document_estimator
class LassoCV(L1Penalty, Regressor, CrossValidated):
    """The Lasso, with alpha chosen by cross-validation.

    The objective is that of `Lasso`. Each fold is solved along a path of decreasing alphas. The
    model is then refitted on all rows, at the alpha that
    `rule` chooses from the errors, or scores, on the held-out rows.

    See Also
    --------
    Lasso : The same model, at a given alpha.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import LassoCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 5))
    >>> y = 3 * X[:, 0] - 2 * X[:, 3] + 0.1 * rng.standard_normal(100)
    >>> model = LassoCV(cv=3).fit(X, y)
    >>> np.flatnonzero(np.abs(model.coef_) > 0.1).tolist()
    [0, 3]
    >>> model.mse_path_.shape
    (100, 3)
    """

    _ratios = ()
    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        weights: Any = None,
        positive: bool = False,
        loss: Any = "squared",
        fit_intercept: bool = True,
        standardize: bool = False,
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


@document_estimator
class ElasticNetCV(L1Penalty, Regressor, CrossValidated):
    """The elastic net, with alpha and `l1_ratio` chosen by cross-validation.

    The objective is that of `ElasticNet`. Each fold is solved along a path of decreasing
    alphas. The model is then refitted on all rows, at the alpha and `l1_ratio` that
    `rule` chooses from the errors, or scores, on the held-out rows.

    See Also
    --------
    ElasticNet : The same model, at a given alpha.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import ElasticNetCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 5))
    >>> y = 3 * X[:, 0] - 2 * X[:, 3] + 0.1 * rng.standard_normal(100)
    >>> model = ElasticNetCV(l1_ratio=[0.1, 0.9], alphas=20, cv=3).fit(X, y)
    >>> model.l1_ratio_
    0.9
    >>> model.mse_path_.shape
    (2, 20, 3)
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        l1_ratio: Any = 0.5,
        weights: Any = None,
        positive: bool = False,
        loss: Any = "squared",
        fit_intercept: bool = True,
        standardize: bool = False,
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


@document_estimator
class GroupLassoCV(GroupPenalty, Regressor, CrossValidated):
    """The group Lasso, with alpha and `l1_ratio` chosen by cross-validation.

    The objective is that of `GroupLasso`. Each fold is solved along a path of decreasing
    alphas. The model is then refitted on all rows, at the alpha and `l1_ratio` that
    `rule` chooses from the errors, or scores, on the held-out rows.
    The constructor's `groups` are groups of
    features, whereas the `groups` of `fit` are groups of rows.

    See Also
    --------
    GroupLasso : The same model, at a given alpha.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import GroupLassoCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 6))
    >>> y = 3 * X[:, 2] - 2 * X[:, 3] + 0.1 * rng.standard_normal(100)
    >>> model = GroupLassoCV(groups=2, alphas=20, cv=3).fit(X, y)
    >>> np.flatnonzero(np.abs(model.coef_) > 0.1).tolist()
    [2, 3]
    """

    _multi_output = True

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        groups: Any = None,
        weights: Any = None,
        l1_ratio: Any = 1.0,
        within_ratio: Any = 0.0,
        positive: bool = False,
        loss: Any = "squared",
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


@document_estimator
class MultiTaskLassoCV(MultiTaskPenalty, Regressor, CrossValidated):
    """The multitask Lasso, with alpha chosen by cross-validation.

    The objective is that of `MultiTaskLasso`. Each fold is solved along a path of decreasing
    alphas. The model is then refitted on all rows, at the alpha that
    `rule` chooses from the errors, or scores, on the held-out rows.
    Y must have one column per task.

    See Also
    --------
    MultiTaskLasso : The same model, at a given alpha.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import MultiTaskLassoCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 5))
    >>> Y = np.outer(X[:, 0], [3, 1]) + np.outer(X[:, 3], [-2, 2])
    >>> model = MultiTaskLassoCV(alphas=20, cv=3).fit(X, Y)
    >>> model.coef_[:, [0, 3]].round(1).tolist()
    [[3.0, -2.0], [1.0, 2.0]]
    """

    _ratios = ()
    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
        copy_X: bool = True,
        selection: str = "cyclic",
        random_state: Any = None,
    ) -> None:
        self._share(locals())


@document_estimator
class MultiTaskElasticNetCV(MultiTaskPenalty, Regressor, CrossValidated):
    """The multitask elastic net, with alpha and `l1_ratio` chosen by cross-validation.

    The objective is that of `MultiTaskElasticNet`. Each fold is solved along a path of
    decreasing alphas. The model is then refitted on all rows, at the alpha and `l1_ratio` that
    `rule` chooses from the errors, or scores, on the held-out rows.
    Y must have one column per task.

    See Also
    --------
    MultiTaskElasticNet : The same model, at a given alpha.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import MultiTaskElasticNetCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 5))
    >>> Y = np.outer(X[:, 0], [3, 1]) + np.outer(X[:, 3], [-2, 2])
    >>> model = MultiTaskElasticNetCV(l1_ratio=[0.1, 0.9], alphas=20, cv=3).fit(X, Y)
    >>> model.l1_ratio_
    0.9
    >>> model.coef_.shape
    (2, 5)
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        l1_ratio: Any = 0.5,
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
        copy_X: bool = True,
        selection: str = "cyclic",
        random_state: Any = None,
    ) -> None:
        self._share(locals())


@document_estimator
class ElasticNetTVCV(TVPenalty, Regressor, CrossValidated):
    """The elastic net with total variation, tuned by cross-validation.

    The objective is that of `ElasticNetTV`. Each fold is solved along a path of decreasing
    alphas. The model is then refitted on all rows, at the alpha and ratios
    that `rule` chooses from the errors, or scores, on the held-out rows.

    See Also
    --------
    ElasticNetTV : The same model, at a given alpha.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import ElasticNetTVCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 6))
    >>> y = X @ [0, 0, 2, 2, 2, 0] + rng.standard_normal(100)
    >>> model = ElasticNetTVCV(tv_ratio=[0.2, 0.8], alphas=10, cv=3).fit(X, y)
    >>> np.flatnonzero(model.coef_ > 1).tolist()
    [2, 3, 4]
    >>> model.mse_path_.shape
    (2, 10, 3)
    """

    def __init__(
        self,
        *,
        alphas: Any = 20,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        l1_ratio: Any = 0.5,
        tv_ratio: Any = 0.5,
        smoothness_ratio: Any = 0.0,
        structure: Any = None,
        unpenalized: Any = (),
        positive: bool = False,
        loss: Any = "squared",
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())
