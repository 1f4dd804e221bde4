"""ISTA and FISTA: Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm for linear
inverse problems" (2009), with the constant step 1 / ‖X‖². On the ℓ1 ball the prox is a projection.

For least squares, products are taken at the iterate rather than at the extrapolated point, whose
gradient follows by linearity. The iterates are the same, and the duality gap needs no further product.
The logistic loss has a quarter of that curvature, so its step is four times as long.
"""

from collections.abc import Iterator

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.proximal import extrapolated_step, next_momentum, project_l1_ball
from tightgap.linear.paired import as_pairs
from tightgap.methods.options import Flag, Iterates
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import Problem
from tightgap.problems.blocks import BlockProblem


def gradient_step(
    problem: Problem, point: Point, previous: Point, momentum: float, step: float
) -> Array:
    """Return the gradient step on the loss from point + momentum · (point - previous)."""
    arrays = point.w, previous.w, *problem.loss.correlations(point, previous, momentum)
    flat = extrapolated_step(*(as_pairs(a).reshape(-1) for a in arrays), momentum, step)
    return flat.view(problem.dtype).reshape(point.w.shape)


def _prox(problem: BlockProblem | AtomicProblem, v: Array, step: float) -> Array:
    if isinstance(problem, AtomicProblem):
        return project_l1_ball(v, problem.tau)
    return problem.penalty.prox(v, step)


def proximal_gradient(
    problem: BlockProblem | AtomicProblem,
    point: Point,
    accelerate: bool,
    restart: bool = False,
    step: float | None = None,
) -> Iterator[Point]:
    """Yield the iterates for ever."""
    step = step or 1 / (problem.loss.lipschitz or 1.0)
    previous, t, momentum = point, 1.0, 0.0
    while True:
        v = gradient_step(problem, point, previous, momentum, step)
        w = _prox(problem, v, step)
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
