"""X is the identity, so the answer is the penalty's prox at y, with any sample weights as its metric.

That prox is found on the dual. Where a multiplier is inside its ball, the solution is flat. Averaging the
primal point over the regions that such multipliers join makes its error as small as the dual's, which is
about its square.
"""

import itertools
from typing import Any

import numpy as np

from tightgap.auto import costs
from tightgap.kernels import chain
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.proximal import next_momentum
from tightgap.linear.matrix import scale_rows
from tightgap.methods.options import Iterates
from tightgap.points import Point, Residual
from tightgap.problems.base import Problem
from tightgap.problems.tv import TVProblem
from tightgap.structures.base import Lines
from tightgap.structures.prox import EVEN

_STEPS, _CALL = 16, 30_000  # between looks at the clock, and the nanoseconds that a call adds
_FIRST_SWEEPS = 4  # before the first certificate
# The least and the most by which the steps grow between certificates.
_GROWTH, _MOST_GROWTH = 1.15, 2.0
_LONGEST_WAIT = 30  # calls or sweeps, so that limits on iterations, and stalls, keep their meaning
_RATE = 4  # the gap falls about as this power of the number of steps


def quadratic(problem: TVProblem) -> tuple[Any, Array]:
    """Write the loss and the ridge as Σ ½ curvature · w² - v · w. Equal curvatures are one number."""
    weights, y = problem.design.identity_weights, problem.design.data.y
    assert weights is not None
    if weights.size > 1:
        return weights + problem.l2, weights * y
    return float(weights[0]) + problem.l2, y if weights[0] == 1 else weights[0] * y


def dual_residual(problem: Problem, point: Point) -> Residual:
    """Return the θ that goes with a point's multipliers, for any least-squares problem.

    A denoising bound has the best θ built in, so the engines here offer none. The residual of an averaged w
    would be a poor substitute.
    """
    has_only_alpha = point.alpha is not None and point.theta is None
    if not (
        has_only_alpha
        and isinstance(problem, TVProblem)
        and problem.penalty.is_denoising(problem.loss)
    ):
        return point.dual_residual
    curvature, v = quadratic(problem)
    return problem.loss.residual(problem.penalty.prox(point.alpha).steps(v, 0, curvature))


def _best_point(problem: TVProblem, alpha: Array, w: Array) -> Point:
    """Return the better of w and its average over the regions. Early on, the regions are too large."""
    flat = None if problem.smoothness else problem.A.flattened(w, alpha)
    points = (problem.point(v, alpha=alpha) for v in (flat, w) if v is not None)
    return min(points, key=problem.value)


def _next_look(problem: TVProblem, point: Point, tol: float, done: int) -> float:
    """A certificate costs some steps, so wait until the gap may have closed."""
    value, lower_bound = problem.score(point)
    shortfall = max(value - lower_bound, 0.0) / problem.allowed_gap(value, tol)
    growth = min(max(shortfall ** (1 / _RATE), _GROWTH), _MOST_GROWTH)
    return min(done * growth, done + _LONGEST_WAIT)


def by_dual_steps(problem: TVProblem, tol: float, start: Point, meter: costs.Meter) -> Iterates:
    """FISTA on the multipliers of any structure."""
    A, due, (curvature, v) = problem.A, 0.0, quadratic(problem)
    prox = problem.penalty.prox(start.alpha)
    for calls in itertools.count(1):
        w = prox.steps(v, _STEPS, curvature)
        meter.spent += _STEPS * costs.structure_step(A) + _CALL
        if calls < due:
            yield None
            continue
        yield (point := _best_point(problem, prox.terms.feasible(A, prox.alpha.copy()), w))
        due = _next_look(problem, point, tol, calls)


class _Lines:
    """The exact prox of TV along one axis.

    Unequal curvatures are the chain kernel's `masses`. Equal ones are divided out by `coefficients`.
    """

    def __init__(self, problem: TVProblem) -> None:
        self.problem, (self.curvature, self.v) = problem, quadratic(problem)
        self.masses = self.curvature if np.ndim(self.curvature) else None

    def prox(self, v: Array, line: Lines, alpha: Array) -> Array:
        """Return the prox at v, and write the line's multipliers."""
        masses, tv = EVEN if self.masses is None else self.masses[line.cells], self.problem.tv
        return chain.prox(
            v[line.cells], line.pieces, 0.0, tv * line.scale, alpha[line.rows], masses
        )[line.places]

    def coefficients(self, w: Array) -> Array:
        """Apply the ℓ1 term, any constraint, and an equal curvature."""
        w = self.problem.penalty.thresholded(w)
        return w / self.curvature if self.masses is None and self.curvature != 1 else w


def on_chains(problem: TVProblem) -> Iterates:
    """Their prox is exact."""
    lines, alpha = _Lines(problem), np.empty(problem.A.n_rows)
    w = lines.prox(lines.v, problem.A.lines[0], alpha)
    yield problem.point(lines.coefficients(w), alpha=alpha)


def by_lines(problem: TVProblem, start: Point, tol: float) -> Iterates:
    """An anisotropic grid: the exact prox along each axis in turn, with momentum on the later axes.

    With two axes this is FISTA on the second one's multipliers (Chambolle and Pock, 2015). The
    momentum restarts when the dual value falls.
    """
    A, lines, tv = problem.A, _Lines(problem), problem.tv
    alpha = np.zeros(A.n_rows) if start.alpha is None else start.alpha.copy()
    flows = []  # each axis's share of what TV takes from v
    for line in A.lines:
        alone = np.zeros(A.n_rows)
        alone[line.rows] = alpha[line.rows]
        flows.append(tv * A.adjoint(alone))
    before, t, due, last = list(flows), 1.0, float(_FIRST_SWEEPS), np.inf
    for sweep in itertools.count(1):
        t, momentum = next_momentum(t)
        ahead = [
            now + momentum * (now - old) for now, old in zip(flows[1:], before[1:], strict=True)
        ]
        before, left = list(flows), lines.v - sum(ahead[1:], ahead[0])
        for axis, line in enumerate(A.lines):
            v = left + ahead[axis - 1] if axis else left
            left = scale_rows(lines.masses, w := lines.prox(v, line, alpha))
            flows[axis] = v - left
        t, last = 1.0 if (size := inner(w, left)) > last else t, size
        if sweep < due:
            yield None
            continue
        yield (point := _best_point(problem, alpha.copy(), lines.coefficients(w)))
        due = _next_look(problem, point, tol, sweep)
