"""Any structure, by products with X alone and for any loss of bounded curvature: FISTA with restarts.

The prox is solved on its dual, from the last multipliers, until its gap is small beside the step.
"""

import itertools
from collections.abc import Generator

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.proximal import next_momentum
from tightgap.methods.options import Iterates
from tightgap.methods.proximal.ista import gradient_step
from tightgap.points import Point
from tightgap.problems.tv import TVProblem
from tightgap.structures.prox import StructuredProx

_DUAL_STEPS, _FIRST_CALLS = 12, 4  # between looks at the prox's gap; and such looks, at first
_INEXACT = 10.0  # the prox's gap, over the gain that the step is sure of
_STEPS = 10  # in an iteration


def _prox_step(
    problem: TVProblem, prox: StructuredProx, v: Array, z: Array, lipschitz: float, n_calls: int
) -> Generator[None, None, Array]:
    stiffness = lipschitz + problem.l2
    if problem.A.pieces is not None:
        return prox.exact(v) / stiffness
    prox.restart()
    for _ in range(n_calls):
        w = prox.steps(v, _DUAL_STEPS) / stiffness
        if prox.gap(w) <= _INEXACT * lipschitz * inner(w - z, w - z):
            break
        yield None
    return w


def by_products(problem: TVProblem, point: Point) -> Iterates:
    """Only every few points are offered, since a certificate costs several steps."""
    lipschitz, prox = problem.loss.lipschitz or 1.0, problem.penalty.prox(point.alpha)
    last, t = point, 1.0
    for k in itertools.count(1):
        t, momentum = next_momentum(t)
        z = point.w + momentum * (point.w - last.w)
        v = lipschitz * gradient_step(problem, point, last, momentum, 1 / lipschitz)
        w = yield from _prox_step(problem, prox, v, z, lipschitz, _FIRST_CALLS + k // _STEPS)
        t = 1.0 if inner(w - z, w - point.w) < 0 else t
        is_offered = k % _STEPS == 0
        last, point = point, problem.point(w, alpha=prox.alpha.copy() if is_offered else None)
        if is_offered and problem.design.is_identity:  # the prox has shown the θ that suits α
            point.theta = problem.loss.offered(v - lipschitz * w)
        yield point if is_offered else None
