"""Accelerated proximal gradient for least squares, with any prox or projection.

The step follows the curvature that the moves meet, which on sparse or low-rank points is far below ‖X‖².
The momentum restarts whenever it points uphill.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.proximal import next_momentum
from tightgap.linear.design import Design
from tightgap.points import Residual
from tightgap.problems.atomic import AtomicProblem

Map = Callable[[Array], Array]
Projection = Callable[[Array, float], Array]  # on the ball of a radius
Prox = Callable[[Array, float], Array]  # with a step size

# A second trial along the same line meets the same curvature, and must not fail on rounding.
_TIE = 1 + 1e-9
_RELAXING, _TIGHTENING = 0.85, 1.3  # of the curvature: after a step, and after a failed trial
_MOST_TRIALS = 60
_GROWTH = 1.03  # of a ball's radius in each step from a cold start


class Iterate(NamedTuple):
    """Variables v, the residual y - Xw at their coefficients w, and the curvature for the next step."""

    v: Array
    residual: Residual
    curvature: float


def _same(v: Array) -> Array:
    return v


def accelerated(
    design: Design,
    now: Iterate,
    next_prox: Callable[[Iterate, Iterate], tuple[Any, Prox]],
    collapse: Map = _same,
    spread: Map = _same,
) -> Iterator[Iterate]:
    """Yield the iterates, for the loss at w = collapse(v). `spread` is the adjoint of that linear map.

    `next_prox` gets the last two iterates. It returns the index of the variables that may be non-zero
    after the next step, and the prox on those.
    """
    last, t = now, 1.0
    while True:
        (t, momentum), (index, prox) = next_momentum(t), next_prox(now, last)
        c, c_old = (spread(each.residual.correlation)[index] for each in (now, last))
        z = now.v[index] + momentum * (now.v[index] - last.v[index])
        gradient = c + momentum * (c - c_old)
        at_z = now.residual.vector + momentum * (now.residual.vector - last.residual.vector)
        last, curvature, is_uphill = now, now.curvature, True
        for _ in range(_MOST_TRIALS):
            v = np.zeros_like(now.v)
            v[index] = part = prox(z + gradient / curvature, 1 / curvature)
            residual, move = Residual.of(design, collapse(v)), part - z
            if not (squares := inner(move, move)):
                now = Iterate(v, residual, curvature)
                break
            change = residual.vector - at_z
            met = max(inner(change, change) - design.noise**2, 0.0) / squares
            if met <= _TIE * curvature:
                now = Iterate(v, residual, max(met, _RELAXING * curvature))
                is_uphill = inner(move, part - last.v[index]) < 0
                break
            curvature = max(met, _TIGHTENING * curvature)
        t = 1.0 if is_uphill else t
        yield now


def on_growing_ball(
    problem: AtomicProblem,
    v: Array,
    project: Projection,
    collapse: Map = _same,
    spread: Map = _same,
) -> Iterator[Iterate]:
    """As `accelerated`, on a ball. From a cold start the radius grows to tau by degrees.

    That keeps the iterates sparse and, if the ball holds many exact fits, finds one of small norm.
    """
    design, curvature = problem.design, problem.design.curvature or 1.0
    radius = problem.tau if v.any() else problem.atoms.support(design.correlation) / curvature

    def next_prox(now: Iterate, last: Iterate) -> tuple[slice, Prox]:
        nonlocal radius
        radius = min(_GROWTH * radius, problem.tau)
        return slice(None), lambda v, step: project(v, radius)

    start = Iterate(v, Residual.of(design, collapse(v)), curvature)
    return accelerated(design, start, next_prox, collapse, spread)
