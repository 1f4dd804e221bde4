"""scikit-learn's options that steer its coordinate descent, and so cannot affect our answer.

They are checked all the same, so that a mistake in one is not passed over.
"""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.estimators.inputs import Samples
from tightgap.linear.inputs import as_matrix

_GRAM_TOLERANCE = 1e-3  # of an entry's scale: enough for a Gram matrix that was summed in float32


def _check_gram(gram: Any, data: Samples) -> None:
    """Refuse a matrix that is not X's own: whoever passes one expects another problem's answer.

    As in scikit-learn, X may have been centred, and its rows weighted to a total of n. One column
    is compared.
    """
    X, (n, p) = as_matrix(data.X, False, in_pieces=True), data.X.shape
    column = validate.finite("precompute", gram, (p, p))[:, p // 2]
    rows = np.ones(n) if data.sample_weight is None else data.sample_weight * n / data.weight()
    x = X.take(np.array([p // 2]))[0]
    for values in x, x - rows @ x / n:
        expected = X.rmatvec(rows * values)
        if not np.abs(column - expected).max() > _GRAM_TOLERANCE * np.abs(expected).max():
            return
    raise ValueError(
        "The Gram matrix in precompute did not pass validation: it is not that of X, "
        "whether centred or not. Leave it out, since tightgap works from X itself"
    )


def check_steering(options: Mapping[str, Any], data: Samples) -> None:
    """Check those that are among the options."""
    validate.flag("copy_X", options.get("copy_X", True))
    validate.one_of("selection", options.get("selection", "cyclic"), ("cyclic", "random"))
    seed = options.get("random_state")
    if seed is not None and not isinstance(seed, numbers.Integral | np.random.RandomState):
        raise ValueError(f"random_state must be None, an integer or a RandomState, got {seed!r}")
    gram = options.get("precompute", False)
    if isinstance(gram, str):
        validate.one_of("precompute", gram, ("auto",))
    elif not isinstance(gram, bool | np.bool_):
        _check_gram(gram, data)


def is_verbose(verbose: Any) -> bool:
    """Read a flag or, as scikit-learn allows, a level."""
    return bool(
        verbose if isinstance(verbose, bool | np.bool_) else validate.integer("verbose", verbose)
    )
