"""Pictures of a fitted model's path and cross-validation. Alpha falls from left to right."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from tightgap import validate
from tightgap.estimators import inputs
from tightgap.estimators.base import LinearModel
from tightgap.estimators.grid import grid
from tightgap.estimators.search import CrossValidated
from tightgap.estimators.selection import standard_errors
from tightgap.kernels.jit import Array
from tightgap.linear.matrix import nonzero_rows

# For a model that has no grid: the number of alphas, and the least alpha over the model's own.
_N_ALPHAS, _LEAST_SHARE = 50, 0.1


def _require_fitted(model: Any) -> None:
    if not isinstance(model, LinearModel):
        raise ValueError(f"model must come from tightgap.estimators, got {type(model).__name__}")
    check_is_fitted(model, "coef_")


def _chosen_ratios(model: Any) -> dict[str, float]:
    return {name: getattr(model, f"{name}_", getattr(model, name)) for name in model._ratios}


def _at_chosen_ratios(model: Any, values: Array, n_own_axes: int) -> Array:
    """Drop the leading axes of a fitted array, which has one for each ratio with several values."""
    lists = {name: np.ravel(getattr(model, name)).tolist() for name in model._ratios}
    place = [
        lists[name].index(value)
        for name, value in _chosen_ratios(model).items()
        if len(lists[name]) > 1
    ]
    return values[tuple(place)] if values.ndim > n_own_axes else values


def _axes(ax: Any, model: Any, alphas: Array, label: str) -> Any:
    """Set up the axis of the alphas, and mark the model's own."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    alpha = model.alpha_ if isinstance(model, CrossValidated) else model.alpha
    if alpha > 0 or alphas[-1] == 0:
        ax.axvline(alpha, color="black", linestyle="--", linewidth=1, label=f"alpha = {alpha:.3g}")
    if alphas[-1] > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=alphas[alphas > 0].min(initial=1.0))
    ax.set(xlabel="alpha", ylabel=label, title=type(model).__name__)
    ax.xaxis.set_inverted(True)
    return ax


def plot_cv(model: Any, *, ax: Any = None) -> Any:
    """Plot the mean error or score on the folds' test rows against alpha, with its standard error.

    If ratios were chosen too, the curve is that of the chosen ratios.

    Parameters
    ----------
    model : estimator
        A fitted estimator whose name ends in CV.
    ax : matplotlib Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib Axes
        The axes, in which a dashed line marks `alpha_`.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from tightgap.estimators import LassoCV, plot_cv
    >>> plot_cv(LassoCV(rule="1se").fit(*load_diabetes(return_X_y=True))).get_ylabel()
    'held-out squared error'
    """
    _require_fitted(model)
    if not isinstance(model, CrossValidated):
        raise ValueError(f"model must be cross-validated. Fit a {type(model).__name__}CV")
    if hasattr(model, "scores_path_"):
        values, label = (
            model.scores_path_,
            model.scoring if isinstance(model.scoring, str) else "score",
        )
    else:
        values, label = getattr(model, model._errors_name), model._errors_label
    alphas, values = _at_chosen_ratios(model, model.alphas_, 1), _at_chosen_ratios(model, values, 2)
    ax, means = _axes(ax, model, alphas, f"held-out {label}"), values.mean(axis=1)
    ax.plot(alphas, means, ".-", markersize=4, color="C0", label=f"mean of {values.shape[1]} folds")
    if values.shape[1] > 1:
        spread = standard_errors(values)
        low, high = means - spread, means + spread
        ax.fill_between(
            alphas, low, high, color="C0", alpha=0.2, linewidth=0, label="standard error"
        )
    ax.legend()
    return ax


def _path(model: Any, X: Any, y: Any, sample_weight: Any) -> tuple[Array, ...]:
    """Solve a model's path on its data.

    Return the alphas, the indices of the columns that are ever in use, their coefficients as
    columns × tasks × alphas, and the factors by which `standardize` scaled those columns.
    """
    inputs.new_rows(model, X)  # this compares the features with those of the fit
    other, ratios = clone(model), _chosen_ratios(model)
    data = other._scaled(other._validated(X, y, sample_weight))
    units = [other._build(target, 1.0, ratios) for target in other._targets(data)]
    if isinstance(model, CrossValidated):
        alphas = _at_chosen_ratios(model, model.alphas_, 1)
    else:
        top = max(grid(unit, 1, 1.0)[0] if unit.strength else 0.0 for unit in units)
        top = model.alpha / _LEAST_SHARE if top <= model.alpha else top
        alphas = np.geomspace(top, _LEAST_SHARE * model.alpha or 1e-3 * top, _N_ALPHAS)
    paths = [[each.coef for each in other._along(unit, alphas)] for unit in units]
    steps = [np.column_stack(coefs) for coefs in zip(*paths, strict=True)]
    used = nonzero_rows(np.any([coefs != 0 for coefs in steps], axis=0))
    factors = np.ones(used.size) if data.factors is None else data.factors[used]
    return alphas, used, np.stack([coefs[used] for coefs in steps], axis=-1), factors


def plot_path(
    model: Any, X: Any, y: Any, sample_weight: Any = None, *, n_labels: int = 8, ax: Any = None
) -> Any:
    """Plot the coefficients against alpha, as the penalty weakens.

    A model keeps only its last answer, so the path is solved here, with the model's parameters. Where a
    feature has a coefficient for each class or task, the line shows their Euclidean norm. With
    `standardize`, each coefficient is shown times its feature's standard deviation.

    Parameters
    ----------
    model : estimator
        A fitted estimator. The path is on its `alphas_` or, without those, from zero coefficients to a
        tenth of its `alpha`.
    X, y, sample_weight : array-like
        The data that the model was fitted on.
    n_labels : int, default=8
        How many features to colour and name: those with the largest coefficients in the model.
    ax : matplotlib Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib Axes
        The axes, in which a dashed line marks the model's alpha.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from tightgap.estimators import Lasso, plot_path
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> plot_path(Lasso(0.5).fit(X, y), X, y, n_labels=2).get_legend_handles_labels()[1]
    ['alpha = 0.5', 'bmi', 's5']
    """
    _require_fitted(model)
    n_labels = validate.integer("n_labels", n_labels)
    alphas, used, coefs, factors = _path(model, X, y, sample_weight)
    is_single = coefs.shape[1] == 1
    lines = coefs[:, 0] if is_single else np.linalg.norm(coefs, axis=1)
    noun = "standardised coefficient" if model.standardize else "coefficient"
    ax = _axes(ax, model, alphas, noun if is_single else f"norm of a feature's {noun}s")
    sizes = np.linalg.norm(np.atleast_2d(model.coef_)[:, used], axis=0) / factors
    order = np.argsort(-sizes, kind="stable")
    count = min(n_labels, np.count_nonzero(sizes))
    ax.plot(alphas, lines[order[count:]].T, color="0.8", linewidth=0.8)
    names = getattr(model, "feature_names_in_", None)
    for rank, k in enumerate(order[:count]):
        name = f"x{used[k]}" if names is None else names[used[k]]
        ax.plot(alphas, lines[k], color=f"C{rank}", label=name)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    return ax
