"""Inexact FISTA: Schmidt, Le Roux and Bach, "Convergence rates of inexact proximal-gradient methods
for convex optimization" (2011), as the CONESTA paper runs it (its section 2.2).

The prox of the ℓ1 and structured terms is solved by warm-started FISTA on its dual, to a gap that
falls as 1 / k^(4 + δ). The paper's gaps are absolute; ours are in units of the objective at zero,
so that the run does not depend on the data's units. They stop falling at rounding level.
"""

from tightgap.kernels.proximal import next_momentum
from tightgap.methods.options import Iterates, Positive
from tightgap.methods.proximal.ista import gradient_step
from tightgap.points import Point
from tightgap.problems.tv import TVProblem

_MOST_INNER_STEPS = 100_000


def inexact_fista(
    problem: TVProblem, start: Point, tol: float, *, delta: Positive = 0.01
) -> Iterates:
    """FISTA with an iterative prox. An iteration is one outer step."""
    lipschitz, at_zero = problem.loss.lipschitz or 1.0, problem.value(problem.zero())
    prox, floor = problem.penalty.prox(start.alpha), problem.floor(at_zero)
    point = previous = start
    t, momentum, k = 1.0, 0.0, 0
    while True:
        k += 1
        v = lipschitz * gradient_step(problem, point, previous, momentum, 1 / lipschitz)
        stiffness = lipschitz + problem.l2
        accuracy = max(at_zero * k ** -(4 + delta), floor)
        prox.restart()
        done, count = 0, 1
        while True:
            w = prox.steps(v, count, stiffness)
            done += count
            if prox.gap(w) <= accuracy or done >= _MOST_INNER_STEPS:
                break
            count = min(1 + done // 2, 200)
            yield None
        t, momentum = next_momentum(t)
        previous, point = point, problem.point(w, alpha=prox.alpha.copy())
        yield point
