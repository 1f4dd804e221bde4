"""Working sets for the Lasso, the group Lasso and the ℓ1 ball.

Each iteration makes one pass over X. It certifies the current point and ranks the columns; the best
of them join the working set, on which the problem is then solved.
"""

import itertools
import math

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.methods.active_set.restricted import largest
from tightgap.methods.auto.dual_newton import elastic_net_newton
from tightgap.methods.auto.projected import projected_on_l1_ball
from tightgap.methods.auto.subproblems import Subproblem, subproblem
from tightgap.methods.options import Iterates
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.point import Point, Residual
from tightgap.problems.separable import SeparableProblem

Sparse = SeparableProblem | AtomicProblem

# Blocks that reach this fraction of their threshold may soon pass it, so they come along.
_NEARLY = 0.9


def _sizes(problem: Sparse, v: Array) -> Array:
    return np.abs(v) if isinstance(problem, AtomicProblem) else problem.norms(v)


def _thresholds(problem: Sparse, inner: Subproblem, norms: Array) -> Array:
    """Return the correlation at which each block would enter the support."""
    if not isinstance(problem, AtomicProblem):
        return problem.thresholds
    sizes = np.abs(inner.w)
    level = float(norms[inner.blocks] @ sizes) / max(float(sizes.sum()), problem.tau)
    return np.full(norms.size, level)


def _screen(problem: Sparse, inner: Subproblem, residual: Residual) -> None:
    """Scan the sketch. Unless it shows that work remains, settle its doubts on X itself."""
    centre, radius = residual.estimate()
    residual.sharpen(inner.columns)
    norms, doubts = _sizes(problem, centre), _sizes(problem, radius)
    over = norms - _thresholds(problem, inner, norms)
    over[inner.blocks] = -np.inf
    if not (over > 0.1 * doubts).any():  # true errors are far below their bounds
        residual.sharpen(inner.members((over + doubts > 0).nonzero()[0])[0])


def _polished(problem: Sparse, inner: Subproblem, residual: Residual) -> Residual:
    """Move the residual so that the support's correlations equal their thresholds.

    With nearly dependent columns, merely rounding w puts them off by more than a tight gap allows.
    """
    correlation = residual.correlation
    norms, blocks = _sizes(problem, correlation), inner.blocks[inner.in_support()]
    blocks = blocks[norms[blocks] > 0]
    columns, bounds = inner.members(blocks)
    bounds = bounds if bounds.size else np.arange(blocks.size + 1)
    rows, pulls = problem.design.take(columns), correlation[columns]
    slopes = [np.ravel(rows[a:b].T @ pulls[a:b]) for a, b in itertools.pairwise(bounds)]
    errors = (_thresholds(problem, inner, norms) - norms)[blocks] * norms[blocks]
    move = np.linalg.lstsq(np.reshape(slopes, (-1, residual.vector.size)), errors)[0]
    return Residual(problem.design, residual.vector + move.reshape(residual.vector.shape))


def working_set(problem: Sparse, point: Point, tol: float) -> Iterates:
    """Grow a working set until it holds the solution."""
    design, inner = problem.design, subproblem(problem, point)
    accuracy, idle = math.inf, 0
    while True:
        norms, support = _sizes(problem, point.residual.enclosure[0]), inner.in_support()
        thresholds, n_support = _thresholds(problem, inner, norms), int(np.count_nonzero(support))
        batch = int(1.6 * math.sqrt(norms.size))
        # A Lasso's support rarely passes n, so near there the set grows slowly.
        room = n_support if inner.bounds.size else max(design.n - n_support, n_support // 6)
        batch = max(batch, min(n_support, room), 16)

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

        # A violation v costs about 2v Σ‖w_g‖ of gap. Be rough while the set is far from complete,
        # or if passes over X cost little beside the work within the set.
        mass = problem.tau if isinstance(problem, AtomicProblem) else inner.mass()
        allowed = 0.1 * max(tol * problem.score(point).value, design.floor)
        needed = allowed / mass if mass else 1e-3 * worst
        crowded = added.size == batch and violations.min() > 0
        cheap = n_support * inner.w.size > 0.02 * design.matrix.n_entries
        rough = 0.05 * worst if crowded or (cheap and n_support > 150) else 0.0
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
        if design.sketch is not None:
            _screen(problem, inner, point.residual)
        idle = 0 if added.size else idle + 1
        if idle == 3 and inner.w.size * design.n < 1e8 and not getattr(problem, "l2", 0.0):
            point.theta = _polished(problem, inner, point.residual)
        yield point
