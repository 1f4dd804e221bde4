"""Simulated targets that need another loss than least squares, made from a table's real scores."""

from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.losses.huber import Huber
from tightgap.simulate.instance import Instance
from tightgap.simulate.sensing import correlated_groups

_HUBER_THRESHOLD = 1.35  # times the noise's standard deviation: 95 % as efficient as least squares
_NOISE = 0.25  # of the scores' standard deviation, at the 12 dB of the simulated tables
_OUTLYING = 10.0  # likewise


def grouped_table(kind: str, n: int, p: int, k: int, seed: int) -> tuple[Instance, dict[str, Any]]:
    """Simulate correlated columns in runs of five, of which k runs explain y.

    Return the table, and the options that a "lasso", "group" or "tv" problem needs. The runs are the groups.
    """
    validate.one_of("kind", kind, ("lasso", "group", "tv"))
    table = correlated_groups(n, p, 5, k, 0.5, 1.0, seed=seed)
    return table, {"groups": table.options["groups"]} if kind == "group" else {}


def as_counts(scores: Array, seed: int, offset: Array | float = 0.0) -> Array:
    """Draw Poisson counts whose log means are the standardised scores, plus an offset."""
    means = np.exp((scores - scores.mean()) / scores.std() + offset)
    return np.random.default_rng([seed, 2]).poisson(means).astype(float)


def with_outliers(scores: Array, share: float, seed: int) -> tuple[Array, Huber]:
    """Add gross errors to a share of the scores. Return them with the loss that suits the other rows."""
    if validate.number("share", share) > 1:
        raise ValueError(f"share must be at most 1, got {share!r}")
    rng, spread = np.random.default_rng([seed, 2]), scores.std()
    errors = (
        _OUTLYING * spread * rng.standard_normal(scores.size) * (rng.random(scores.size) < share)
    )
    return scores + errors, Huber(_HUBER_THRESHOLD * _NOISE * spread)
