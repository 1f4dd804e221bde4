"""Simulated targets that need another loss than least squares, made from a table's real scores."""

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.losses.huber import Huber

_HUBER_THRESHOLD = 1.35  # times the noise's standard deviation: 95 % as efficient as least squares
_NOISE = 0.25  # of the scores' standard deviation, at the 12 dB of the simulated tables
_OUTLYING = 10.0  # likewise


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
