"""Proximal Newton steps for a logistic Lasso on a working set, with compiled coordinate descent.

It needs no set-up, and no copy of X. On nearly dependent columns it is slow, and gives up.
"""

from collections.abc import Generator
from typing import NamedTuple, cast

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.logistic_descent import minimise_model
from tightgap.kernels.products import inner, weighted_magnitude
from tightgap.methods.auto import costs
from tightgap.methods.auto.logistic.model import MOST_STEPS, curvatures, is_enough, step_sizes
from tightgap.problems.losses.logistic import Logistic
from tightgap.problems.losses.margins import Margins, Rows
from tightgap.problems.separable import SeparableProblem

_FORCING = 0.1  # the share of its first violation that a model is left with
_STRETCHES = 1.02, 10.0  # the least factor on w that is worth an evaluation, and the most


class Progress(NamedTuple):
    """Coefficients of the set's columns, their margins, and whether the accuracy was reached."""

    w: Array
    margins: Margins
    is_done: bool


def _stretched(
    rows: Rows, w: Array, now: Margins, linear: float, quadratic: float
) -> tuple[Array, Margins]:
    """Take a Newton step on w's overall size, which the full steps underrate while margins grow.

    It needs no product. The penalty at t·w is t · linear + ½ t² · quadratic.
    """
    weighted = rows.weights * now.m
    slope = inner(weighted, now.errors) - linear - quadratic
    t = 1 + slope / (inner(weighted * now.m, now.variances) + quadratic or 1.0)
    if not _STRETCHES[0] < t < _STRETCHES[1]:
        return w, now
    new = rows.at(t * now.m)
    is_better = new.value + (t - 1) * (linear + 0.5 * (t + 1) * quadratic) < now.value
    return (t * w, new) if is_better else (w, now)


def descend(
    problem: SeparableProblem, columns: Array, w: Array, now: Margins, accuracy: float
) -> Generator[None, None, Progress]:
    """Step until the next would start within the accuracy, or until sweeps cost more than a Gram matrix."""
    design, loss = problem.design, cast(Logistic, problem.loss)
    thresholds = problem.thresholds[columns]
    rows, raw = loss.rows, design.unprojected_columns(columns)
    basis = np.empty((design.n, 0)) if loss.basis is None else loss.basis
    most_sweeps = costs.sweeps_for_a_model(design.sweep_work(columns), columns.size)

    def penalty(v: Array) -> float:
        return weighted_magnitude(thresholds, v) + 0.5 * problem.l2 * inner(v, v)

    for _ in range(MOST_STEPS):
        theta, before = rows.signed_roots * now.errors, penalty(w)
        goal, u, violation, is_quick = minimise_model(
            raw, w, rows.signed_roots * now.m, thresholds, problem.l2, problem.positive, theta,
            curvatures(now), basis, 0.5 * accuracy, _FORCING, most_sweeps,
        )  # fmt: skip
        gain, move = inner(theta, u) + before - penalty(goal), rows.inverse * u
        for step in step_sizes():
            trial, margins = (1 - step) * w + step * goal, rows.at(now.m + step * move)
            if is_enough(now.value + before, margins.value + penalty(trial), step * gain):
                w, now = trial, margins
                break
        else:
            break
        # After a short step the model was right, so what it was left with is all that remains.
        left = violation * max(_FORCING, min(float(np.abs(move).max()), 1.0))
        if not is_quick or (step == 1 and left <= accuracy):
            return Progress(w, now, is_quick)
        w, now = _stretched(
            rows, w, now, weighted_magnitude(thresholds, w), problem.l2 * inner(w, w)
        )
        yield None
    return Progress(w, now, False)
