"""From `cv` and `groups` to the rows of each fold."""

import numbers
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv

from tightgap import validate
from tightgap.estimators.inputs import Samples
from tightgap.kernels.jit import Array

_DEFAULT_FOLDS = 5


def group_splitter(cv: Any, is_classifier: bool) -> Any:
    """Return the splitter that `groups` would go to, or None if `cv` lists its splits."""
    if cv is None or isinstance(cv, numbers.Integral):
        count = _DEFAULT_FOLDS if cv is None else validate.integer("cv", cv, 2)
        return (StratifiedGroupKFold if is_classifier else GroupKFold)(count)
    return cv if hasattr(cv, "split") and not isinstance(cv, str) else None


def _rows(rows: Any, numbers: Array) -> Array:
    """Return the numbers of some rows, from indices or a mask."""
    try:
        return numbers[rows]
    except IndexError as error:
        raise ValueError(f"cv must give indices of the {numbers.size} rows of X: {error}") from None


def folds(
    cv: Any, data: Samples, is_classifier: bool, options: dict[str, Any]
) -> list[tuple[Array, Array]]:
    """Return each fold's training and test rows. `options` go to the splitter.

    A fold whose test rows have no weight says nothing, and is left out as those rows are.
    """
    n, groups = len(data.y), options.get("groups")
    if groups is None:
        if isinstance(cv, numbers.Integral):
            validate.integer("cv", cv, 2)
        splitter = check_cv(cv, data.y, classifier=is_classifier)
    elif (splitter := group_splitter(cv, is_classifier)) is None:
        raise ValueError(
            "groups cannot be honoured, since cv lists its splits. Pass one of the two"
        )
    elif np.shape(groups) != (n,):
        raise ValueError(
            f"groups in fit must hold one label for each of {n} rows, got shape {np.shape(groups)}"
        )
    try:
        splits = list(splitter.split(data.X, data.y, **options))
    except ValueError as error:
        raise ValueError(f"cv cannot split these rows: {error}") from None
    if not splits:
        raise ValueError("cv gave no splits. A generator serves one fit only: make a list of it")
    every = np.arange(n)
    pairs = [(_rows(train, every), _rows(test, every)) for train, test in splits]
    pairs = [(train, test) for train, test in pairs if data.weight(test) > 0]
    if not pairs:
        raise ValueError("cv must give test rows whose sample_weight is not all zero")
    return pairs
