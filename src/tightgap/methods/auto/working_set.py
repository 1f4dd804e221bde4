"""Working sets for the Lasso, the group Lasso and the ℓ1 ball.

Each iteration makes one pass over X. It certifies the current point and ranks the columns; the best
of them join the working set, on which the problem is then solved.
"""

import math

import numpy as np

from tightgap.methods.active_set.restricted import largest
from tightgap.methods.auto.dual_newton import elastic_net_newton
from tightgap.methods.auto.projected import projected_on_l1_ball
from tightgap.methods.auto.subproblems import subproblem
from tightgap.methods.options import Iterates
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.point import Point
from tightgap.problems.separable import SeparableProblem

# Blocks that reach this fraction of their threshold may soon pass it, so they come along.
_NEARLY = 0.9


def working_set(problem: SeparableProblem | AtomicProblem, point: Point, tol: float) -> Iterates:
    """Grow a working set until it holds the solution."""
    design, inner = problem.design, subproblem(problem, point)
    accuracy = math.inf
    while True:
        correlation, support = point.residual.correlation, inner.in_support()
        if isinstance(problem, AtomicProblem):
            norms, mass = np.abs(correlation), problem.tau
            on_sphere = np.abs(inner.w).sum() >= (1 - 1e-9) * problem.tau
            level = float(norms[inner.blocks[support]].max(initial=0.0)) if on_sphere else 0.0
            thresholds = np.full(norms.size, level)
        else:
            norms, thresholds = problem.norms(correlation), problem.thresholds
            mass = float(problem.norms(inner.w, inner.bounds).sum())
        n_support, width = int(np.count_nonzero(support)), design.p / norms.size
        batch = max(int(1.2 * math.sqrt(design.p) / width**0.7), n_support, 16)

        scores = norms - _NEARLY * thresholds
        within = scores[inner.blocks]
        scores[inner.blocks] = 0.0
        added = np.sort(largest(scores, batch))
        violations = norms[added] - thresholds[added]
        worst = float(violations.max(initial=0.0))
        keep = np.ones(support.size, dtype=bool)
        if worst <= 0:
            added = added[:0]
        elif support.size - n_support > batch // 2:
            within[support] = 0.0
            keep = support.copy()
            keep[largest(within, batch // 2)] = True

        # A violation v costs about 2v Σ‖w_g‖ of gap. While the set is far from complete, be rough.
        value = problem.score(point).value
        needed = 0.1 * max(tol * value, design.floor) / mass if mass else 1e-3 * worst
        complete = added.size < batch or np.count_nonzero(violations > 0) < batch // 2
        rough = 0.0 if complete else 0.01 * worst
        accuracy = max(needed, rough) if added.size else min(needed, 0.1 * accuracy)

        inner.update(keep, added)
        if isinstance(problem, AtomicProblem):
            if not inner.gram.fits(inner.columns.size):
                yield from projected_on_l1_ball(problem, point)
                return
        elif problem.l2 > 0 and n_support > 2 * design.n and inner.gram.fits(design.n):
            yield from elastic_net_newton(problem, point)
            return
        yield from inner.solve(accuracy)
        point = problem.point(inner.coefficients(), memory=inner)
        yield point
