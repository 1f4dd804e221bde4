"""Douglas-Rachford splitting on a ball, for columns of very uneven size.

    x⁺ = argmin ½‖y - Xx‖² + ½ρ‖x - z + u‖²,   z⁺ = the projection of x⁺ + u,   u⁺ = u + x⁺ - z⁺

The first step is solved in each column's own scale, so a huge column merely acts as a constraint.
Only x meets that constraint, so x is the point that is offered. At the solution ρu is Xᵀθ.
"""

import numpy as np
import scipy.sparse

from tightgap.auto.shared.accelerated import Projection
from tightgap.auto.shared.normal_equations import NormalEquations, Solve, conjugate_gradient
from tightgap.kernels.jit import Array
from tightgap.methods.options import Iterates
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem

_STEPS = 20  # in an iteration
_MOST_CHANGE = 30  # of ρ, at a time
_INNER_STEPS, _INNER_REDUCTION = 50, 1e-4


def split_on_ball(problem: AtomicProblem, start: Point, project: Projection) -> Iterates:
    """ρ balances the relative moves of z and u, at ever longer intervals."""
    design, x = problem.design, start.w
    identity = scipy.sparse.eye_array(design.p, format="csr")
    equations = NormalEquations(design, identity, is_reweighted=False)

    def solver(rho: float) -> Solve:
        if equations.cost < np.inf:
            return equations.factorise(rho * identity)
        return lambda b: b / (design.sizes**2 + rho)

    def apply(v: Array) -> Array:
        return design.rmatvec(design.matvec(v)) + rho * v

    rho = design.y_squared / problem.tau**2
    z, u, roughly, k, due = x, np.zeros(design.p), solver(rho), 0, 1
    while True:
        for _ in range(_STEPS):
            descent = design.rmatvec(design.y - design.matvec(x)) + rho * (z - u - x)
            x = x + conjugate_gradient(apply, roughly, descent, _INNER_STEPS, _INNER_REDUCTION)
            target = rho * (x - z + u)
            z, last = project(x + u, problem.tau), z
            u = u + x - z
            yield None
        residual = Point(design, x).residual
        yield problem.point(x, theta=residual, target=target)
        if (k := k + 1) >= due:
            moves = (
                np.linalg.norm(x - z) * np.linalg.norm(u),
                np.linalg.norm(z - last) * np.linalg.norm(z),
            )
            ratio = (moves[0] / moves[1]) ** 0.5 if moves[1] else 1.0
            change = float(np.clip(ratio, 1 / _MOST_CHANGE, _MOST_CHANGE))
            if not 0.5 < change < 2:
                rho, u = rho * change, u / change
                roughly = solver(rho)
            due = k + 1 + k // 8
