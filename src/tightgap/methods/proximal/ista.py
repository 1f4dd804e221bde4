"""ISTA and FISTA: Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm for linear
inverse problems" (2009), with the constant step 1 / ‖X‖². On the ℓ1 ball the prox is a projection.

For least squares, products are taken at the iterate rather than at the extrapolated point, whose
gradient follows by linearity. The iterates are the same, and the duality gap needs no further product.
The logistic loss has a quarter of that curvature, so its step is four times as long.
"""

from collections.abc import Callable, Iterator

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.proximal import extrapolated_step, next_momentum, project_l1_ball
from tightgap.methods.options import Flag, Iterates
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import Problem
from tightgap.problems.blocks import BlockProblem


def gradient_step(
    problem: Problem, point: Point, previous: Point, momentum: float, step: float
) -> Array:
    """Return the gradient step on the loss from point + momentum · (point - previous)."""
    w, (c, c_old) = point.w, problem.loss.correlations(point, previous, momentum)
    extrapolated_step(w, previous.w, c, c_old, momentum, step, out := np.empty(w.shape, w.dtype))
    return out


def _prox(problem: BlockProblem | AtomicProblem) -> Callable[[Array, float], Array]:
    if isinstance(problem, AtomicProblem):
        return lambda v, step: project_l1_ball(v, problem.tau)
    return problem.penalty.prox


def proximal_gradient(
    problem: BlockProblem | AtomicProblem,
    point: Point,
    accelerate: bool,
    restart: bool = False,
    step: float | None = None,
) -> Iterator[Point]:
    """Yield the iterates for ever."""
    step = step or 1 / (problem.loss.lipschitz or 1.0)
    prox, previous, t, momentum = _prox(problem), point, 1.0, 0.0
    while True:
        w = prox(gradient_step(problem, point, previous, momentum, step), step)
        if restart:
            move = w - point.w
            if inner(momentum * (point.w - previous.w) - move, move) > 0:
                t = 1.0
        if accelerate:
            t, momentum = next_momentum(t)
        previous, point = point, problem.point(w)
        yield point


def ista(problem: BlockProblem | AtomicProblem, start: Point, tol: float) -> Iterates:
    """Proximal gradient descent."""
    return proximal_gradient(problem, start, False)


def fista(
    problem: BlockProblem | AtomicProblem, start: Point, tol: float, *, restart: Flag = False
) -> Iterates:
    """Accelerated proximal gradient descent.

    `restart` drops the momentum whenever it points uphill (O'Donoghue and Candès, 2015).
    """
    return proximal_gradient(problem, start, True, restart)
