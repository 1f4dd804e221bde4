"""Accelerated projected gradient, for the balls whose projection we can compute.

The step adapts to the curvature that the iterates meet, which on sparse or low-rank points is far
below ‖X‖², and the momentum restarts when it points uphill. From a cold start the radius grows to tau
by degrees. That keeps iterates sparse and, if the ball holds many exact fits, finds one of small norm.
"""

from collections.abc import Callable, Iterator

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.proximal import next_momentum, project_l1_ball
from tightgap.methods.options import Iterates
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.point import Point, Residual

Map = Callable[[Array], Array]
Projection = Callable[[Array, float], Array]  # on the ball of a radius
# A second trial along the same line meets the first one's curvature, and rounding must not fail it.
TIE = 1 + 1e-9


def _same(v: Array) -> Array:
    return v


def accelerated(
    problem: AtomicProblem,
    v: Array,
    project: Projection,
    collapse: Map = _same,
    spread: Map = _same,
) -> Iterator[tuple[Array, Residual]]:
    """Minimise the loss at collapse(v), a linear map with adjoint `spread`; yield v and y - Xw."""
    design = problem.design
    residual = Residual.of(design, collapse(v))
    v_old, residual_old = v, residual
    t, lipschitz = 1.0, design.curvature or 1.0
    radius = problem.tau
    if not v.any():
        radius = problem.atoms.support(design.correlation) / lipschitz
    while True:
        t_next, momentum = next_momentum(t)
        z = v + momentum * (v - v_old)
        at_z = residual.vector + momentum * (residual.vector - residual_old.vector)
        c, c_old = residual.correlation, residual_old.correlation
        descent = spread(c + momentum * (c - c_old))
        lipschitz, radius = 0.9 * lipschitz, min(1.03 * radius, problem.tau)
        for _ in range(60):
            new = project(z + descent / lipschitz, radius)
            following, move = Residual.of(design, collapse(new)), new - z
            image = following.vector - at_z
            curved, squares = inner(image, image), inner(move, move)
            if curved <= TIE * lipschitz * squares + 1e-28 * design.y_squared:
                break
            lipschitz = max(1.5 * lipschitz, min(curved / (squares or 1.0), 100 * lipschitz))
        if squares == 0:
            lipschitz /= 0.9
        t = 1.0 if inner(move, new - v) < 0 else t_next
        v_old, residual_old, v, residual = v, residual, new, following
        yield v, residual


def projected_on_l1_ball(problem: AtomicProblem, start: Point) -> Iterates:
    """For supports too large for a Gram matrix."""
    steps = accelerated(problem, start.w, project_l1_ball)
    for k, (w, residual) in enumerate(steps):
        yield problem.point(w, theta=residual) if k % 10 == 9 else None
