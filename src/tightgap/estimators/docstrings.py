"""The descriptions of the estimators' parameters and attributes, each written once.

The decorators here build the numpydoc sections of a docstring from these entries, so that `help()`
is complete for every estimator. Parameter order and default values come from the signature. An
entry is a type and a description.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Documented = TypeVar("Documented", bound=Callable[..., Any])
Entries = dict[str, tuple[str, str]]

_WIDTH = 88  # `help()` adds a margin of its own
_HEADING = re.compile(r"^\w[\w ]*\n-{3,}$", re.MULTILINE)

_UNUSED = "This option is accepted for compatibility with scikit-learn, and has no effect"
_L1_RATIO = "The share of the ℓ1 or group term in its mix with the ridge term, between 0 and 1."
_TV_RATIO = "The share of the structured terms in the penalty, between 0 and 1."
_SMOOTHNESS_RATIO = (
    "The share of the quadratic term ½‖Aw‖² in its mix with total variation, between 0 and 1. At 1, "
    "and with `l1_ratio=1`, the penalty is graph-net."
)
_WITHIN_RATIO = (
    "The share of an ℓ1 term in its mix with the group term, between 0 and 1. Above 0, the penalty "
    "is the sparse-group Lasso's, which also sets coefficients to zero within the groups that stay."
)
_CHOICES = "Given several values, cross-validation chooses among them."
_ALPHAS = "The values of alpha to try, or their number."
_GRID = (
    "A number gives a geometric grid that starts at the smallest alpha whose penalised "
    "coefficients are all zero. A pure ridge penalty has no such alpha, and needs the values."
)

_PARAMETERS: Entries = {
    "alpha": ("float", "The strength of the penalty, which must be at least zero."),
    "alphas": ("int or array-like of shape (n_alphas,)", f"{_ALPHAS} {_GRID}"),
    "eps": (
        "float",
        "The ratio of the smallest alpha to the largest, in (0, 1], when `alphas` is a number.",
    ),
    "cv": (
        "int, cross-validation splitter, iterable or None",
        "The number of folds, a scikit-learn splitter, or an iterable of (train, test) row "
        "indices. None means 5 folds. A number gives unshuffled folds, which are stratified for a "
        "classifier. If `fit` is given `groups`, those folds keep each group of rows together.",
    ),
    "scoring": (
        "str, callable or None",
        "A scikit-learn scorer or its name, by which alpha is chosen. The scorer is given the "
        "`sample_weight` of `fit`, if there is one. None chooses by the loss on the test rows.",
    ),
    "rule": (
        "{'min', '1se'}",
        "'min' chooses the alpha with the best mean over the folds. '1se' chooses the largest alpha "
        "whose mean is within one standard error of that best, which gives a sparser model.",
    ),
    "n_jobs": (
        "int or None",
        "The number of folds that run at once, in threads. -1 means all processors. None takes the "
        "`n_jobs` of a `joblib.parallel_config` context, or else means 1. The exception is TV on 4,000 "
        "features or more, where None runs as many folds as the limits on threads and memory allow.",
    ),
    "l1_ratio": ("float", _L1_RATIO),
    "tv_ratio": ("float", _TV_RATIO),
    "smoothness_ratio": ("float", _SMOOTHNESS_RATIO),
    "within_ratio": ("float", _WITHIN_RATIO),
    "loss": (
        "{'squared', 'poisson'} or tightgap.losses.Huber",
        "What replaces each row's ½ (y - z)², where z = x · w + b. The Poisson loss is "
        "exp(z) - yz + y log y - y, for counts or rates, and `predict` then returns exp(z). Huber's "
        "loss resists outliers.",
    ),
    "standardize": (
        "bool",
        "Whether to penalise each coefficient times its feature's standard deviation, as glmnet does. "
        "`coef_` stays in the units of X. Each fold uses the deviations of its own training rows.",
    ),
    "groups": (
        "int, array-like of shape (n_features,), list of lists of int or None",
        "The partition of the features: a block size that divides n_features, one label per "
        "feature, or disjoint lists of indices that hold every feature. None makes each feature "
        "its own group.",
    ),
    "weights": (
        "array-like of shape (n_features,) or None",
        "A non-negative factor on each feature's ℓ1 term. None means 1 for every feature. A zero "
        "weight removes the ℓ1 term, and an infinite weight excludes the feature at the cost of a "
        "copy of X. A ridge term is never weighted.",
    ),
    "structure": (
        "Grid, Graph, Groups, Trend, Mesh, Linear or None",
        "A structure from `tightgap.structure`, which defines TV(w) on the penalised features, "
        "taken in their order. None means a chain, which links each feature to the next.",
    ),
    "unpenalized": (
        "array-like of int",
        "The indices of features that no penalty or constraint applies to, such as covariates. "
        "`structure` covers only the other features.",
    ),
    "positive": ("bool", "Whether to constrain the coefficients to be non-negative."),
    "class_weight": (
        "dict, 'balanced' or None",
        "Factors on the sample weights of each class. A dict maps labels to positive factors, and "
        "a label that is left out gets 1. 'balanced' gives all classes the same total weight.",
    ),
    "fit_intercept": ("bool", "Whether to fit the intercept b, which is never penalised."),
    "tol": (
        "float",
        "The duality gap at which to stop, relative to the objective value. In scikit-learn's "
        "coordinate descent, `tol` is relative to ‖y‖² instead. A solve that stops short of `tol` "
        "issues a `ConvergenceWarning`.",
    ),
    "max_iter": (
        "int or None",
        "The maximum number of iterations of `method` in each solve. None means one million.",
    ),
    "warm_start": (
        "bool",
        "Whether `fit` starts from the current `coef_`, if there is one. The numbers of features "
        "and targets must then match those of `coef_`.",
    ),
    "method": (
        "str",
        "The algorithm, named as in `tightgap.solve`. 'auto' chooses one to suit the data, and "
        "`tightgap.methods` lists the names that apply to a problem.",
    ),
    "verbose": ("bool or int", "Whether to show a progress bar with the duality gap."),
    "precompute": (
        "bool, 'auto' or array-like of shape (n_features, n_features)",
        f"{_UNUSED}: the solver decides whether to form the Gram matrix. A matrix is refused if "
        "a sampled column shows that it is not the Gram matrix of X.",
    ),
    "copy_X": ("bool", f"{_UNUSED}: X is never modified."),
    "selection": (
        "{'cyclic', 'random'}",
        f"{_UNUSED}: the solver chooses the order of the coordinates.",
    ),
    "random_state": (
        "int, RandomState instance or None",
        f"{_UNUSED}. In particular, it does not shuffle cross-validation folds.",
    ),
}

# The entries below replace or extend those above, for one family of estimators each.
_GROUP_PARAMETERS: Entries = {
    "weights": (
        "array-like of shape (n_groups,) or None",
        "A finite, non-negative factor on each group's norm, in the order of the blocks, the "
        "sorted labels or the lists. None means 1 for every group, whatever its size. A zero "
        "weight removes the group's norm from the penalty. A ridge term is never weighted.",
    ),
}
_TV_PARAMETERS: Entries = {
    "alphas": (
        _PARAMETERS["alphas"][0],
        f"{_ALPHAS} A number gives a geometric grid. The grid starts at an alpha whose penalised "
        "coefficients are all zero or, if that is over ten times larger, at an alpha whose "
        "coefficients are constant on each connected component of `structure`.",
    ),
    "eps": (
        "float",
        f"{_PARAMETERS['eps'][1]} The grid extends further if the ridge term would still dominate "
        "at its end. A warning advises a lower `eps` if the error falls by over a tenth in the "
        "last step.",
    ),
}
_CV_PARAMETERS: Entries = {
    "l1_ratio": ("float or array-like of shape (n_l1_ratios,)", f"{_L1_RATIO} {_CHOICES}"),
    "tv_ratio": (
        "float or array-like of shape (n_tv_ratios,)",
        f"{_TV_RATIO} {_CHOICES} Every combination of the ratios is tried.",
    ),
    "smoothness_ratio": (
        "float or array-like of shape (n_smoothness_ratios,)",
        f"{_SMOOTHNESS_RATIO} {_CHOICES}",
    ),
    "within_ratio": (
        "float or array-like of shape (n_within_ratios,)",
        f"{_WITHIN_RATIO} {_CHOICES}",
    ),
    "verbose": ("bool or int", "Whether to show a progress bar over the folds."),
}
_PATH_PARAMETERS: Entries = {
    "X": (
        "{array-like, sparse matrix} of shape (n_samples, n_features)",
        "The training data.",
    ),
    "y": (
        "array-like of shape (n_samples,) or (n_samples, n_tasks)",
        "The targets. A two-dimensional y gives a multitask problem, which accepts neither "
        "`positive` nor `weights`.",
    ),
    "n_alphas": (
        "int or None",
        "An older name for a number in `alphas`. Passing both is an error.",
    ),
    "alphas": (
        "int, array-like of shape (n_alphas,) or None",
        f"{_ALPHAS} None means `n_alphas`, or else 100. {_GRID}",
    ),
    "Xy": (
        "array-like of shape (n_features,) or (n_features, n_tasks), or None",
        f"The product of Xᵀ and y. {_UNUSED}.",
    ),
    "coef_init": (
        "array-like of shape (n_features,) or (n_tasks, n_features), or None",
        "The coefficients from which the solve at the largest alpha starts. None means zero.",
    ),
    "verbose": ("bool or int", "Whether to show a progress bar over the alphas."),
    "return_n_iter": ("bool", "Whether to return the numbers of iterations too."),
    "check_input": ("bool", f"{_UNUSED}: the input is always validated."),
    "sample_weight": (
        "float, array-like of shape (n_samples,) or None",
        "A non-negative factor on each sample's loss. The n of the objective is then their sum.",
    ),
    "**params": (
        "dict",
        "Only `selection` and `random_state` are accepted, for compatibility with scikit-learn. "
        "They have no effect.",
    ),
    "**options": ("dict", "Any keyword arguments of `enet_path` except `l1_ratio`."),
}


def _fitted_types(estimator: Any) -> tuple[str, str, str, str]:
    """Return the types of `coef_`, `intercept_`, `dual_gap_` and `n_iter_`."""
    array, vector = "ndarray of shape", "ndarray of shape (n_features,)"
    if estimator._has_labels:
        rows, coef = (
            f"{array} (1,) or (n_classes,)",
            f"{array} (1, n_features) or (n_classes, n_features)",
        )
        if estimator._is_one_vs_rest:
            return coef, rows, f"float or {array} (n_classes,)", rows
        return coef, rows, "float", f"{array} (1,)"
    if estimator._separate_targets:
        each = f"float or {array} (n_targets,)"
        return f"{vector} or (n_targets, n_features)", each, each, "int or list of int"
    if not estimator._multi_output:
        return vector, "float", "float", "int"
    coef = f"{array} (n_tasks, n_features)"
    if "groups" in inspect.signature(estimator).parameters:  # y may also be a vector
        coef = f"{vector} or (n_tasks, n_features)"
    return coef, f"float or {array} (n_tasks,)", "float", "int"


def _search_attributes(estimator: Any) -> Entries:
    """Return the entries of the attributes that cross-validation sets."""
    ratios = estimator._ratios
    axes = "".join(f"n_{name}s, " for name in ratios)
    error = "log loss" if estimator._has_labels else "squared error"
    grid = "The values of alpha that were tried, in decreasing order."
    errors = f"The mean {error} on each fold's test rows, weighted as in the fit."
    if "loss" in inspect.signature(estimator).parameters:
        errors += " With another loss it is twice the mean loss, which for counts is the deviance."
    if ratios:
        grid += (
            " If `alphas` is a number, each choice of ratios has its own grid, and the array has "
            f"the leading axes of `{estimator._errors_name}`."
        )
        errors += " A ratio that has a single value has no axis."
    return {
        "alpha_": (
            "float",
            "The alpha that `rule` chose, at which the model is refitted on all rows.",
        ),
        **{f"{name}_": ("float", f"The chosen `{name}`.") for name in ratios},
        "alphas_": (
            "ndarray of shape (n_alphas,)" + (f" or ({axes}n_alphas)" if ratios else ""),
            grid,
        ),
        estimator._errors_name: (f"ndarray of shape ({axes}n_alphas, n_folds)", errors),
        "scores_path_": (
            f"ndarray of shape ({axes}n_alphas, n_folds)",
            "The score on each fold's test rows. This attribute exists only if `scoring` is given.",
        ),
    }


def _attributes(estimator: Any, is_cross_validated: bool) -> Entries:
    """Return the entries of an estimator's attributes."""
    coef, intercept, gap, n_iter = _fitted_types(estimator)
    entries = _search_attributes(estimator) if is_cross_validated else {}
    if estimator._has_labels:
        entries["classes_"] = (
            "ndarray of shape (n_classes,)",
            "The labels, sorted. For two classes, the model gives the log odds of the second.",
        )
    entries |= {
        "coef_": (
            coef,
            "The coefficients. They are float32 if X is, unless rounding spoils the fit.",
        ),
        "sparse_coef_": ("scipy.sparse.csr_matrix", "`coef_` as a two-dimensional sparse matrix."),
        "intercept_": (intercept, "The intercept, which is zero if `fit_intercept` is False."),
        "dual_gap_": (
            gap,
            "A proved bound on how far the objective at `coef_` and `intercept_` is above its "
            "minimum. For a float32 X, the bound includes the rounding of the answer to float32, "
            "so the relative gap may exceed `tol`.",
        ),
        "n_iter_": (
            n_iter,
            f"The number of iterations of `method` in the {'refit' if is_cross_validated else 'fit'}"
            ". These are not passes of coordinate descent.",
        ),
        "n_features_in_": ("int", "The number of features seen in `fit`."),
        "feature_names_in_": (
            "ndarray of shape (n_features,)",
            "The names of the features. This attribute exists only if X was a DataFrame whose "
            "column names are all strings.",
        ),
    }
    if hasattr(estimator, "penalty"):
        entries["penalty"] = (
            "{'l1', 'l2', 'tv'}",
            "A read-only name that `SelectFromModel` uses to choose its threshold. The name is "
            "'l1' whenever the penalty has an ℓ1 or group term.",
        )
    return entries


def _parameters(target: Callable[..., Any], entries: Entries) -> Entries:
    """Return the entries of a signature's parameters, in order, with their default values."""
    found = {}
    for parameter in inspect.signature(target).parameters.values():
        name = f"**{parameter.name}" if parameter.kind is parameter.VAR_KEYWORD else parameter.name
        kind, description = entries[name]
        if parameter.default is not parameter.empty:
            kind += f", default={parameter.default!r}"
        found[name] = kind, description
    return found


def _insert(target: Documented, sections: Mapping[str, Entries]) -> Documented:
    """Insert sections into a docstring, before the first section that it already has."""
    if target.__doc__ is None:  # `python -OO` strips docstrings
        return target
    lines = []
    for title, entries in sections.items():
        lines += [title, "-" * len(title)]
        for name, (kind, description) in entries.items():
            wrapped = textwrap.fill(description, _WIDTH - 4, break_on_hyphens=False)
            lines += [f"{name} : {kind}", textwrap.indent(wrapped, "    ")]
        lines.append("")
    text = inspect.cleandoc(target.__doc__) + "\n"
    start = heading.start() if (heading := _HEADING.search(text)) else len(text)
    target.__doc__ = "\n".join([text[:start].rstrip(), "", *lines, text[start:]])
    return target


def document_estimator(estimator: Documented) -> Documented:
    """Add the Parameters and Attributes sections to an estimator class's docstring."""
    names = inspect.signature(estimator).parameters
    entries = dict(_PARAMETERS)
    if "groups" in names:
        entries |= _GROUP_PARAMETERS
    if "structure" in names:
        entries |= _TV_PARAMETERS
    if is_cross_validated := "cv" in names:
        entries |= _CV_PARAMETERS
    sections = {
        "Parameters": _parameters(estimator, entries),
        "Attributes": _attributes(estimator, is_cross_validated),
    }
    return _insert(estimator, sections)


def document_path(function: Documented) -> Documented:
    """Add the Parameters section to a path function's docstring."""
    return _insert(function, {"Parameters": _parameters(function, _PARAMETERS | _PATH_PARAMETERS)})
