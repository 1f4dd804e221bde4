"""From the folds' errors or scores to the choice of alpha."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import FitFailedWarning
from sklearn.metrics import check_scoring

from tightgap.estimators.inputs import Samples
from tightgap.kernels.jit import Array

RULES = ("min", "1se")
_HUGE = 1e150  # an error whose square overflows


class Outcome(NamedTuple):
    """A fold's error at each alpha, and its score if there is a scorer."""

    errors: Array
    scores: Array | None = None


def checked_scorer(model: Any, scoring: Any) -> Any:
    """Return the scorer that `scoring` names, or None."""
    if scoring is not None and not (isinstance(scoring, str) or callable(scoring)):
        raise ValueError(f"scoring must be None, a scorer or a scorer's name, got {scoring!r}")
    return None if scoring is None else check_scoring(model, scoring)


def score(scorer: Any, model: Any, rows: Samples) -> float:
    """Score a model on some rows, with their labels and weights as the user gave them."""
    y = model.classes_[rows.y] if hasattr(model, "classes_") else rows.y
    if rows.given_weight is None:
        return float(scorer(model, rows.X, y))
    try:
        return float(scorer(model, rows.X, y, sample_weight=rows.given_weight))
    except TypeError as error:
        if "sample_weight" not in str(error):
            raise
        raise ValueError(
            f"scoring must take sample_weight, since fit was given one: {error}"
        ) from None


def usable_folds(outcomes: Sequence[Sequence[Outcome | str]]) -> list[list[Outcome]]:
    """Leave out each fold that has failed for any candidate, so that all are judged on the same rows.

    `outcomes` is candidates × folds, and a string is the reason for a failure.
    """
    reasons = {k: each for row in outcomes for k, each in enumerate(row) if isinstance(each, str)}
    if len(reasons) == (count := len(outcomes[0])):
        raise ValueError(f"cv gave no fold that can be used. In the first, {reasons[0]}")
    for k, reason in sorted(reasons.items()):
        warnings.warn(
            f"fold {k + 1} of {count} is left out: {reason}", FitFailedWarning, stacklevel=3
        )
    return [
        [each for k, each in enumerate(row) if k not in reasons and isinstance(each, Outcome)]
        for row in outcomes
    ]


def warn_of_overflow(outcomes: Sequence[Sequence[Outcome | str]]) -> None:
    """One test row with an extreme X can make a Poisson mean overflow, and so rule out most alphas."""
    for k, fold in enumerate(zip(*outcomes, strict=True)):
        if any(isinstance(each, Outcome) and not (each.errors < _HUGE).all() for each in fold):
            warnings.warn(
                f"in fold {k + 1}, the error on the test rows overflows at some alphas, which rules those "
                "out. Look for extreme values of X in those rows",
                UserWarning,
                stacklevel=3,
            )


def standard_errors(values: Array) -> Array:
    """Return the standard error of a mean over the folds, which are the last axis."""
    with np.errstate(over="ignore", invalid="ignore"):
        return values.std(axis=-1, ddof=1) / values.shape[-1] ** 0.5


def choose(costs: Array, rule: str) -> tuple[int, int]:
    """Return the places of the chosen candidate and alpha. `costs` is candidates × falling alphas × folds.

    A tie goes to the larger alpha, and a cost that is NaN counts as infinite.
    """
    means = costs.mean(axis=2)
    means[np.isnan(means)] = np.inf
    chosen, best = divmod(int(means.argmin()), means.shape[1])
    if rule == "min":
        return chosen, best
    if costs.shape[2] < 2:
        raise ValueError(
            "rule='1se' needs a standard error, and so at least two folds. Only one is usable"
        )
    limit = means[chosen, best] + standard_errors(costs[chosen, best])
    return chosen, int((means[chosen] <= limit).argmax())
