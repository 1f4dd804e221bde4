"""The classifiers, for one value of alpha or with cross-validation."""

from typing import Any

from tightgap.estimators.base import OneAlpha
from tightgap.estimators.classification import Classifier
from tightgap.estimators.docstrings import document_estimator
from tightgap.estimators.penalties import GroupPenalty, L1Penalty, TVPenalty
from tightgap.estimators.search import CrossValidated


@document_estimator
class SparseLogisticRegression(L1Penalty, Classifier, OneAlpha):
    """Logistic regression with an ℓ1 or elastic net penalty.

    The estimator minimises::

        Σ_i log(1 + exp(-y_i (x_i · w + b))) / n
        + alpha · (l1_ratio Σ_j weights[j] |w_j| + ½ (1 - l1_ratio) ‖w‖²)

    The two labels may be any values: y_i is -1 for `classes_[0]` and 1 for `classes_[1]`. Here
    n is the number of samples, or the sum of their weights, class weights included.

    With more than two classes, w has a column for each class, and a row's loss is the multinomial
    one, log Σ_k exp(z_k) - z_label, where z = x_i · w + b. The penalty is on each entry of w.
    On standardised features, the default ℓ1 penalty sets every coefficient to zero for any alpha
    of 0.5 or more.

    See Also
    --------
    SparseLogisticRegressionCV : The same model, with alpha chosen by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import SparseLogisticRegression
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 5))
    >>> y = np.where(X[:, 0] - X[:, 3] > 0, "case", "control")
    >>> model = SparseLogisticRegression(alpha=0.1).fit(X, y)
    >>> np.flatnonzero(model.coef_).tolist()
    [0, 3]
    >>> model.predict([[2, 0, 0, 0, 0], [0, 0, 0, 2, 0]]).tolist()
    ['case', 'control']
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
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        warm_start: bool = False,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


@document_estimator
class GroupLogisticRegression(GroupPenalty, Classifier, OneAlpha):
    """Logistic regression with a penalty that selects whole groups of features.

    The estimator minimises::

        Σ_i log(1 + exp(-y_i (x_i · w + b))) / n
        + alpha · l1_ratio · ((1 - within_ratio) Σ_g weights[g] ‖w_g‖ + within_ratio ‖w‖₁)
        + alpha · ½ (1 - l1_ratio) ‖w‖²

    The two labels may be any values: y_i is -1 for `classes_[0]` and 1 for `classes_[1]`. Here
    n is the number of samples, or the sum of their weights, class weights included.

    With more than two classes, w has a column for each class, and a row's loss is the multinomial
    one, log Σ_k exp(z_k) - z_label, where z = x_i · w + b. A group is kept or dropped for all
    classes at once.

    See Also
    --------
    GroupLogisticRegressionCV : The same model, with alpha chosen by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import GroupLogisticRegression
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 6))
    >>> y = np.where(X[:, 2] - X[:, 3] > 0, "case", "control")
    >>> model = GroupLogisticRegression(alpha=0.1, groups=2).fit(X, y)
    >>> np.flatnonzero(model.coef_).tolist()
    [2, 3]
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        groups: Any = None,
        weights: Any = None,
        l1_ratio: float = 1.0,
        within_ratio: float = 0.0,
        positive: bool = False,
        class_weight: Any = None,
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
class TVLogisticRegression(TVPenalty, Classifier, OneAlpha):
    """Logistic regression with total variation, ℓ1 and ridge penalties.

    The estimator minimises::

        Σ_i log(1 + exp(-y_i (x_i · w + b))) / n
        + alpha · tv_ratio · ((1 - smoothness_ratio) TV(w) + smoothness_ratio · ½‖Aw‖²)
        + alpha · (1 - tv_ratio) · (l1_ratio ‖w‖₁ + ½ (1 - l1_ratio) ‖w‖²)

    TV(w) is the total variation that `structure` defines, and Aw lists its differences.

    The two labels may be any values: y_i is -1 for `classes_[0]` and 1 for `classes_[1]`.
    Here n is the number of samples, or the sum
    of their weights, class weights included.

    With more than two classes, each class is fitted against the rest.

    See Also
    --------
    TVLogisticRegressionCV : The same model, with alpha chosen by cross-validation.
    tightgap.structure.Grid : Total variation on an image or a volume.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import TVLogisticRegression
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 6))
    >>> y = np.where(X[:, 2:5].sum(axis=1) > 0, "case", "control")
    >>> model = TVLogisticRegression(alpha=0.05).fit(X, y)
    >>> np.flatnonzero(np.abs(model.coef_) > 0.5).tolist()
    [2, 3, 4]
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        l1_ratio: float = 0.5,
        tv_ratio: float = 0.5,
        smoothness_ratio: float = 0.0,
        structure: Any = None,
        unpenalized: Any = (),
        positive: bool = False,
        class_weight: Any = None,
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
class SparseLogisticRegressionCV(L1Penalty, Classifier, CrossValidated):
    """Sparse logistic regression, with alpha and `l1_ratio` chosen by cross-validation.

    The objective is that of `SparseLogisticRegression`. Each fold is solved along a path of
    decreasing alphas. The model is then refitted on all rows, at the alpha and `l1_ratio` that
    `rule` chooses from the errors, or scores, on the held-out rows.

    See Also
    --------
    SparseLogisticRegression : The same model, at a given alpha.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import SparseLogisticRegressionCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 5))
    >>> y = 2 * X[:, 0] - 2 * X[:, 3] + rng.logistic(size=200) > 0
    >>> model = SparseLogisticRegressionCV(alphas=10, cv=3).fit(X, y)
    >>> np.flatnonzero(np.abs(model.coef_) > 1).tolist()
    [0, 3]
    >>> model.log_loss_path_.shape
    (10, 3)
    """

    def __init__(
        self,
        *,
        alphas: Any = 30,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        l1_ratio: Any = 1.0,
        weights: Any = None,
        positive: bool = False,
        class_weight: Any = None,
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


@document_estimator
class GroupLogisticRegressionCV(GroupPenalty, Classifier, CrossValidated):
    """Group logistic regression, with alpha and `l1_ratio` chosen by cross-validation.

    The objective is that of `GroupLogisticRegression`. Each fold is solved along a path of
    decreasing alphas. The model is then refitted on all rows, at the alpha and `l1_ratio` that
    `rule` chooses from the errors, or scores, on the held-out rows.
    The constructor's `groups` are groups of
    features, whereas the `groups` of `fit` are groups of rows.

    See Also
    --------
    GroupLogisticRegression : The same model, at a given alpha.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import GroupLogisticRegressionCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 6))
    >>> y = 2 * X[:, 2] - 2 * X[:, 3] + rng.logistic(size=200) > 0
    >>> model = GroupLogisticRegressionCV(groups=2, alphas=10, cv=3).fit(X, y)
    >>> np.flatnonzero(np.abs(model.coef_) > 1).tolist()
    [2, 3]
    """

    def __init__(
        self,
        *,
        alphas: Any = 30,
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
        class_weight: Any = None,
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())


@document_estimator
class TVLogisticRegressionCV(TVPenalty, Classifier, CrossValidated):
    """Logistic regression with total variation, tuned by cross-validation.

    The objective is that of `TVLogisticRegression`. Each fold is solved along a path of
    decreasing alphas. The model is then refitted on all rows, at the alpha and ratios that
    `rule` chooses from the errors, or scores, on the held-out rows.

    See Also
    --------
    TVLogisticRegression : The same model, at a given alpha.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import TVLogisticRegressionCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 6))
    >>> y = X @ [0, 0, 2, 2, 2, 0] + rng.logistic(size=200) > 0
    >>> model = TVLogisticRegressionCV(alphas=10, cv=3).fit(X, y)
    >>> np.flatnonzero(model.coef_ > 1).tolist()
    [2, 3, 4]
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
        class_weight: Any = None,
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
        verbose: bool | int = False,
    ) -> None:
        self._share(locals())
