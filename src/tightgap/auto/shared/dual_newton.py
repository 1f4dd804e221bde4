"""Semismooth Newton on the n-dimensional dual, inside a proximal point loop.

This is the scheme of Li, Sun and Toh (2018), for penalties h whose prox is exact and piecewise
linear. Adding ½σ‖w - w₀‖² makes the dual smooth:

    D(θ) = ⟨θ, y⟩ - ½‖θ‖² - ‖u‖² / (2(l2 + σ)),  u = prox_h(Xᵀθ + σw₀),  w = u / (l2 + σ).

Its gradient is y - θ - Xw, and its Hessian is -(I + FᵀF / (l2 + σ)), where F has a row for each of
the prox's degrees of freedom. Then w₀ moves to w, and σ falls.
"""

from collections.abc import Callable

from tightgap.kernels.jit import Array
from tightgap.kernels.products import gram, inner
from tightgap.kernels.programs import cholesky, cholesky_solve
from tightgap.methods.options import Iterates
from tightgap.points import Point, Residual
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.tv import TVProblem

_MOST_STEPS = 40  # per value of σ


def _newton_direction(features: Array, stiffness: float, gradient: Array) -> Array:
    """Solve (I + FᵀF / stiffness) d = gradient, in the smaller dimension."""
    m, n = features.shape
    if m == 0:
        return gradient
    system = gram(features if m < n else features.T)
    system.flat[:: len(system) + 1] += stiffness
    if m < n:
        return gradient - cholesky_solve(cholesky(system), features @ gradient) @ features
    return stiffness * cholesky_solve(cholesky(system), gradient)


def dual_newton(
    problem: BlockProblem | TVProblem,
    start: Point,
    prox: Callable[[Array], Array],
    linearise: Callable[[Array], tuple[Array, Array]],
    multipliers: Callable[[], Array | None],
) -> Iterates:
    """`linearise(w)` returns F and Xw; `multipliers()` returns those of the last prox."""
    design, l2, y = problem.design, problem.l2, problem.design.y
    scale = design.curvature or design.norm_squared or 1.0
    centre, theta = start.w, start.dual_residual.vector
    sigma = (1e-2 if start.theta is not None else 1.0) * scale * 0.1
    while True:
        stiffness = l2 + sigma
        v = design.rmatvec(theta) + sigma * centre
        u = prox(v)
        for n_steps in range(_MOST_STEPS):
            w = u / stiffness
            features, image = linearise(w)
            gradient = y - theta - image
            move, squares = w - centre, inner(gradient, gradient)
            if n_steps and squares <= 0.1 * sigma * inner(move, move) + 1e-30 * design.y_squared:
                break
            direction = design.project(_newton_direction(features, stiffness, gradient))
            along, slope = design.rmatvec(direction), inner(gradient, direction)
            # The dual's derivative along the line is piecewise linear and falls: find its root.
            base, curve = inner(y - theta, direction), inner(direction, direction)
            low, at_low, high, at_high, step = 0.0, slope, 1.0, 0.0, 1.0
            for _ in range(12):
                u = prox(v + step * along)
                derivative = base - step * curve - inner(along, u) / stiffness
                if abs(derivative) <= 0.2 * slope or (derivative > 0 and step == 1) or slope <= 0:
                    break
                if derivative > 0:
                    low, at_low, at_high = step, derivative, 0.5 * at_high
                else:
                    high, at_high = step, derivative
                last, step = step, low + (high - low) * max(at_low / (at_low - at_high), 0.1)
            else:
                step = last
            theta, v = theta + step * direction, v + step * along
            if step * slope <= 1e-30 * design.y_squared:
                break
            yield None
        centre = u / stiffness
        yield problem.point(centre, theta=Residual(design, theta), alpha=multipliers())
        fall = 0.1 if n_steps <= 3 else 0.25 if n_steps <= 8 else 0.7
        sigma = max(sigma * fall, 1e-10 * scale if l2 < 1e-10 * scale else 1e-6 * l2)
