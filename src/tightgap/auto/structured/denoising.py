"""X is the identity, so the answer is the penalty's prox at y. It is found on the dual.

Where a multiplier is inside its ball, the solution is flat. Averaging the primal point over the
regions that such multipliers join makes its error as small as the dual's, which is about its square.
"""

import itertools

import numpy as np

from tightgap.auto import costs
from tightgap.kernels import chain
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.proximal import next_momentum
from tightgap.methods.options import Iterates
from tightgap.points import Point
from tightgap.problems.tv import TVProblem

_STEPS = 16  # between looks at the clock
_FIRST_SWEEPS = 4  # before the first certificate
# The least and the most by which the steps grow between certificates.
_GROWTH, _MOST_GROWTH = 1.15, 2.0
_LONGEST_WAIT = 30  # calls or sweeps, so that limits on iterations, and stalls, keep their meaning
_RATE = 4  # the gap falls about as this power of the number of steps


def _point(problem: TVProblem, alpha: Array, w: Array) -> Point:
    """Make a point of the prox without l2, which only shrinks it."""
    return problem.point(w / (1 + problem.l2) if problem.l2 else w, alpha=alpha)


def _best_point(problem: TVProblem, alpha: Array, w: Array) -> Point:
    """Early on the regions are too large, and the plain point is the better one."""
    points = (_point(problem, alpha, v) for v in (problem.A.flattened(w, alpha), w))
    return min(points, key=problem.value)


def _next_look(problem: TVProblem, point: Point, tol: float, done: int) -> float:
    """A certificate costs some steps, so wait until the gap may have closed."""
    value, lower_bound = problem.score(point)
    shortfall = max(value - lower_bound, 0.0) / problem.allowed_gap(value, tol)
    growth = min(max(shortfall ** (1 / _RATE), _GROWTH), _MOST_GROWTH)
    return min(done * growth, done + _LONGEST_WAIT)


def on_chains(problem: TVProblem) -> Iterates:
    """Their prox is exact."""
    prox = problem.penalty.prox()
    w = prox.exact(problem.design.y)
    yield _point(problem, prox.alpha, w)


def by_dual_steps(problem: TVProblem, tol: float, start: Point, meter: costs.Meter) -> Iterates:
    """FISTA on the multipliers of any structure."""
    A, due = problem.A, 0.0
    prox = problem.penalty.prox(start.alpha)
    for calls in itertools.count(1):
        w = prox.steps(problem.design.y, _STEPS)
        meter.spent += costs.prox_steps(A.n_rows, _STEPS)
        if calls < due:
            yield None
            continue
        yield (point := _best_point(problem, A.project(prox.alpha.copy()), w))
        due = _next_look(problem, point, tol, calls)


def by_lines(problem: TVProblem, start: Point, tol: float) -> Iterates:
    """An anisotropic grid: the exact prox along each axis in turn, with momentum on the later axes.

    With two axes this is FISTA on the second one's multipliers (Chambolle and Pock, 2015). The
    momentum restarts when the dual value falls. On a graph, l1 only thresholds the result.
    """
    A, y, tv = problem.A, problem.design.y, problem.tv
    alpha = np.zeros(A.n_rows) if start.alpha is None else start.alpha.copy()
    alone = [np.zeros(A.n_rows) for _ in A.lines]
    for part, line in zip(alone, A.lines, strict=True):
        part[line.rows] = alpha[line.rows]
    flows = [tv * A.adjoint(part) for part in alone]  # each axis's share of y - w
    before, t, due, last = list(flows), 1.0, float(_FIRST_SWEEPS), np.inf
    for sweep in itertools.count(1):
        t, momentum = next_momentum(t)
        ahead = [
            now + momentum * (now - old) for now, old in zip(flows[1:], before[1:], strict=True)
        ]
        before, w = list(flows), y - sum(ahead[1:], ahead[0])
        for axis, line in enumerate(A.lines):
            v = w + ahead[axis - 1] if axis else w
            w = chain.prox(v[line.cells], line.pieces, 0.0, tv, alpha[line.rows])[line.places]
            flows[axis] = v - w
        t, last = 1.0 if (size := inner(w, w)) > last else t, size
        if sweep < due:
            yield None
            continue
        yield (point := _best_point(problem, alpha.copy(), problem.penalty.thresholded(w)))
        due = _next_look(problem, point, tol, sweep)
