"""The three ways to say which group each column is in."""

import numbers
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array


def group_numbers(groups: Any, p: int) -> Array:
    """Return each column's group: its label's rank, its block's number, or its list's."""
    if groups is None:
        return np.arange(p)
    if isinstance(groups, numbers.Integral):
        if p % (size := validate.integer("groups", groups, 1)):
            raise ValueError(f"groups={size} is a block size, so it must divide the {p} columns")
        return np.arange(p) // size
    is_listed = isinstance(groups, list | tuple) and len(groups) > 0 and np.iterable(groups[0])
    if (is_listed and not isinstance(groups[0], str | bytes)) or getattr(groups, "ndim", 1) == 2:
        return _from_lists(groups, p)
    try:
        labels = np.asarray(groups)
        if labels.shape != (p,):
            raise ValueError(f"got shape {labels.shape}")
        if (labels != labels).any() or (labels.dtype.kind == "f" and np.isinf(labels).any()):
            raise ValueError("a label is NaN or infinite")
        return np.unique(labels, return_inverse=True)[1]
    except (TypeError, ValueError) as error:
        raise ValueError(f"groups must hold one label for each of {p} columns: {error}") from None


def _from_lists(groups: Any, p: int) -> Array:
    members, bounds = validate.index_lists(groups, "groups")
    validate.require_below("groups", members, p)
    counts = np.bincount(members, minlength=p)
    if counts.max() > 1:
        raise ValueError(
            f"groups must be disjoint, but column {counts.argmax()} is in {counts.max()} of them. "
            "For groups that overlap, see tightgap.atoms.Groups and tightgap.structure.Groups"
        )
    if counts.min() == 0:
        raise ValueError(f"groups must hold every column, but column {counts.argmin()} is in none")
    labels = np.empty(p, dtype=np.int64)
    labels[members] = np.arange(bounds.size - 1).repeat(np.diff(bounds))
    return labels
