"""Regularisation paths with an intercept, on any table."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.losses.names import LOSSES
from tightgap.simulate.instance import Instance, penalised

N_STRENGTHS = 100


def as_path(
    X: Any,
    y: Array,
    reg: float,
    group_size: int = 1,
    l1_ratio: float = 1.0,
    loss: str = "squared",
    grouped: bool = False,
) -> Instance:
    """Return a path of geometric strengths, from the least that gives zero to `reg` times that.

    It is a group Lasso if `group_size` is above 1, and a multitask Lasso if y has columns. An
    `l1_ratio` below 1 makes it an elastic net, with l1 / (l1 + l2) the same at every strength.
    `grouped` makes the multinomial loss keep or drop each column for all classes at once.
    """
    validate.number("reg", reg, positive=True)
    validate.one_of("loss", loss, LOSSES)
    if validate.number("l1_ratio", l1_ratio, positive=True) > 1:
        raise ValueError(f"l1_ratio must be at most 1, got {l1_ratio!r}")
    options: dict[str, Any] = {"fit_intercept": True}
    if loss != "squared":
        options["loss"] = loss
    if validate.integer("group_size", group_size, 1) > 1:
        options["groups"] = np.arange(X.shape[1]) // group_size
    kind = "group" if group_size > 1 or np.ndim(y) == 2 or grouped else "lasso"
    is_net = l1_ratio < 1
    if is_net and (kind == "group" or loss != "squared" or scipy.sparse.issparse(X)):
        raise ValueError(
            "l1_ratio applies only to the squared loss, one task, no groups and a dense X"
        )
    instance = penalised(kind, X, y, reg, **options)
    l1 = instance.options["l1"]
    if is_net:
        instance.options["l2"] = l1 * (1 - l1_ratio) / l1_ratio
    strengths = l1 * np.geomspace(1 / reg, 1, N_STRENGTHS)
    return replace(instance, task="path", strengths=strengths, scales_l2=is_net)
