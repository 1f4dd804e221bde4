"""scikit-learn's `enet_path` and `lasso_path`, which are also the estimators' `path`."""

from typing import Any

import numpy as np

from tightgap import validate
from tightgap.estimators import inputs
from tightgap.estimators.compatibility import check_steering, is_verbose
from tightgap.estimators.docstrings import document_path
from tightgap.estimators.grid import grid
from tightgap.estimators.penalties import L1Penalty, MultiTaskPenalty

_DEFAULT_COUNT = 100


@document_path
def enet_path(
    X: Any,
    y: Any,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: int | None = None,
    alphas: Any = None,
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: bool | int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    sample_weight: Any = None,
    weights: Any = None,
    tol: float = 1e-6,
    max_iter: int | None = None,
    method: str = "auto",
    **params: Any,
) -> tuple[Any, ...]:
    """Compute the elastic net's coefficients along a path of decreasing alphas.

    The objective is that of `ElasticNet` or, if y is two-dimensional, `MultiTaskElasticNet`.
    No intercept is fitted, so centre X and y first if the model needs one.

    Returns
    -------
    alphas : ndarray of shape (n_alphas,)
        The values of alpha, in decreasing order.
    coefs : ndarray of shape (n_features, n_alphas) or (n_tasks, n_features, n_alphas)
        The coefficients at each alpha.
    dual_gaps : ndarray of shape (n_alphas,)
        A proved bound on how far the objective is above its minimum, at each alpha.
    n_iters : list of int
        The number of iterations at each alpha. This is returned only with `return_n_iter=True`.

    See Also
    --------
    lasso_path : The same path with `l1_ratio=1`.
    ElasticNetCV : An estimator that chooses alpha on this path by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import enet_path
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 5))
    >>> y = 3 * X[:, 0] - 2 * X[:, 3]
    >>> alphas, coefs, dual_gaps = enet_path(X, y, l1_ratio=0.9, alphas=10)
    >>> coefs.shape
    (5, 10)
    >>> coefs[[0, 3], -1].round(1).tolist()
    [3.0, -2.0]
    """
    if unknown := sorted(params.keys() - {"selection", "random_state"}):
        raise ValueError(f"Unexpected parameters in params: {', '.join(unknown)}")
    if n_alphas is not None and alphas is not None:
        raise ValueError("alphas and n_alphas must not both be given")
    if alphas is None:
        alphas = _DEFAULT_COUNT if n_alphas is None else validate.integer("n_alphas", n_alphas, 1)
    validate.flag("check_input", check_input)
    has_tasks = np.ndim(y) == 2
    if has_tasks and (positive or weights is not None):
        raise ValueError("positive and weights need a y of one dimension. GroupLasso takes both")

    model = MultiTaskPenalty() if has_tasks else L1Penalty()
    model._share({"fit_intercept": False, "positive": positive, "weights": weights})
    model._share({"tol": tol, "max_iter": max_iter, "method": method})
    ratios = {"l1_ratio": inputs.ratio("l1_ratio", l1_ratio)}
    data = model._validated(X, y, sample_weight)
    p, tasks = data.X.shape[1], data.y.shape[1:]
    check_steering({"precompute": precompute, "copy_X": copy_X, **params}, data)
    if Xy is not None:
        validate.finite("Xy", Xy, (p, *tasks))
    start = None if coef_init is None else validate.finite("coef_init", coef_init, (*tasks, p)).T

    unit = model._build(data, 1.0, ratios)
    alphas = grid(unit, alphas, eps)
    results = model._along(unit, alphas, start=start, progress=is_verbose(verbose))
    answers = [
        model._answer(model._at(unit, alpha), result, data)
        for alpha, result in zip(alphas.tolist(), results, strict=True)
    ]
    coefs, _, gaps, n_iters = zip(*answers, strict=True)
    found = alphas, np.stack(coefs, axis=-1), np.array(gaps)
    return (*found, list(n_iters)) if validate.flag("return_n_iter", return_n_iter) else found


@document_path
def lasso_path(X: Any, y: Any, **options: Any) -> tuple[Any, ...]:
    """Compute the Lasso's coefficients along a path of decreasing alphas.

    The objective is that of `Lasso` or, if y is two-dimensional, `MultiTaskLasso`. No intercept
    is fitted, so centre X and y first if the model needs one.

    Returns
    -------
    alphas : ndarray of shape (n_alphas,)
        The values of alpha, in decreasing order.
    coefs : ndarray of shape (n_features, n_alphas) or (n_tasks, n_features, n_alphas)
        The coefficients at each alpha.
    dual_gaps : ndarray of shape (n_alphas,)
        A proved bound on how far the objective is above its minimum, at each alpha.
    n_iters : list of int
        The number of iterations at each alpha. This is returned only with `return_n_iter=True`.

    See Also
    --------
    enet_path : The function that this one calls, which describes the options.
    LassoCV : An estimator that chooses alpha on this path by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.estimators import lasso_path
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 5))
    >>> y = 3 * X[:, 0] - 2 * X[:, 3]
    >>> alphas, coefs, dual_gaps = lasso_path(X, y, alphas=[10.0, 1.0, 0.1])
    >>> np.count_nonzero(coefs, axis=0).tolist()
    [0, 2, 2]
    """
    return enet_path(X, y, l1_ratio=1.0, **options)
