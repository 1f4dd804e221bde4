"""Proximal Newton steps for a logistic Lasso on a working set, with compiled coordinate descent.

It needs next to no set-up. On nearly dependent columns it is slow, and gives up.
"""

import math
from collections.abc import Generator
from typing import NamedTuple, cast

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.logistic_descent import minimise_model
from tightgap.kernels.products import inner, weighted_magnitude
from tightgap.methods.auto import costs
from tightgap.methods.auto.logistic.model import MOST_STEPS, curvatures, is_enough, step_sizes
from tightgap.problems.losses.logistic import Logistic
from tightgap.problems.losses.margins import Margins
from tightgap.problems.separable import SeparableProblem

_FORCING = 0.1  # the share of its first violation that a model is left with


class Progress(NamedTuple):
    """Coefficients of the set's columns, their margins, and whether the accuracy was reached."""

    w: Array
    margins: Margins
    is_done: bool


def descend(
    problem: SeparableProblem, columns: Array, w: Array, now: Margins, accuracy: float
) -> Generator[None, None, Progress]:
    """Step until the next would start within the accuracy, or until sweeps cost more than a Gram matrix."""
    design, loss = problem.design, cast(Logistic, problem.loss)
    thresholds = problem.thresholds[columns]
    rows = loss.rows  # ‖θ‖² is at most twice the loss
    raw = design.unprojected_columns(columns, accuracy / (math.sqrt(2 * now.value) or 1.0))
    basis = np.empty((design.n, 0)) if loss.basis is None else loss.basis
    most_sweeps = costs.sweeps_for_a_model(design.sweep_work(columns), columns.size)

    def penalty(v: Array) -> float:
        return weighted_magnitude(thresholds, v) + (problem.l2 and 0.5 * problem.l2 * inner(v, v))

    before = penalty(w)
    for _ in range(MOST_STEPS):
        theta = rows.signed_roots * now.errors
        goal, u, violation, is_quick = minimise_model(
            raw, w, rows.signed_roots * now.m, thresholds, problem.l2, problem.positive, theta,
            curvatures(now), basis, 0.5 * accuracy, _FORCING, most_sweeps,
        )  # fmt: skip
        after, move = penalty(goal), rows.inverse * u
        gain = inner(theta, u) + before - after
        for step in step_sizes():
            if step < 1:
                goal, move = 0.5 * (w + goal), 0.5 * move
                after = penalty(goal)
            margins = rows.at(now.m + move)
            if is_enough(now.value + before, margins.value + after, step * gain):
                w, now, before = goal, margins, after
                break
        else:
            break
        # After a short step the model was right, so what it was left with is all that remains.
        left = violation * max(_FORCING, min(float(np.abs(move).max()), 1.0))
        if not is_quick or (step == 1 and left <= accuracy):
            return Progress(w, now, is_quick)
        yield None
    return Progress(w, now, False)
