"""The cells that the primal-dual engine works on, and what else it keeps along a path.

An ℓ1 term holds most cells at zero. Screening finds multipliers that do so even under a slightly smaller l1.
Those cells then stay at zero while θ moves a little, so the multipliers of their groups are held fixed. The
dual point thus stays feasible outside the working set.
"""

from typing import NamedTuple

import numpy as np

from tightgap.auto.primal_dual.metrics import Metric, metric_for
from tightgap.auto.primal_dual.prediction import Iterate, Predictor
from tightgap.auto.primal_dual.row_losses import RowLossMetric
from tightgap.kernels.jit import Array
from tightgap.linear.design import Design
from tightgap.penalties.total_variation import TotalVariation
from tightgap.points import Point, WarmStart
from tightgap.problems.base import Problem
from tightgap.structures.base import StructureOperator
from tightgap.structures.prox import StructuredProx

_FEWEST_CELLS = 2000
_MARGIN = 0.06  # the share of l1 that cells outside the set have to spare
_STEPS, _STEP_SHARE = 40, 0.1  # of screening: at least, and for each step that the engine has taken
_LARGEST_SET, _SHRINKING = 0.8, 0.75  # shares of all cells, and of the last set


class Part(NamedTuple):
    """The structure, X's metric and any factors, on the cells `inside` or else on all.

    `rows` lists the rows of the whole structure that A keeps. `is_fixed` marks the rows of the whole
    structure whose group reads a cell outside.
    """

    A: StructureOperator
    metric: Metric
    factors: Array | None
    inside: Array | None = None
    rows: Array | None = None
    is_fixed: Array | None = None

    def gather(
        self, whole: Iterate, A: StructureOperator, scale: float
    ) -> tuple[Iterate, Array | None]:
        """Return the part of an iterate, and what the fixed multipliers take of its correlations."""
        if (inside := self.inside) is None:
            return whole, None
        fixed = whole.alpha * self.is_fixed
        own = Iterate(
            whole.z[inside], whole.theta, whole.c[inside], (whole.alpha - fixed)[self.rows]
        )
        return own, scale * A.adjoint(fixed)[inside]

    def scatter(self, own: Iterate, alpha: Array) -> tuple[Array, Array]:
        """Return z and the multipliers on all cells. The fixed multipliers are those of `alpha`."""
        if self.inside is None:
            return own.z, own.alpha
        z, alpha = np.zeros(self.inside.size), alpha * self.is_fixed
        z[self.inside] = own.z
        alpha[self.rows] += own.alpha
        return z, alpha


class WorkingCells(WarmStart):
    """The design, with any large columns scaled down by `factors`, its metrics, and the last set of cells.

    The `predictor` has the last answers of the path, and `n_steps` counts the steps of all solves.
    """

    def __init__(self, problem: Problem, A: StructureOperator, factors: Array | None) -> None:
        self.original, self.A, self.factors = problem.design, A, factors
        self.design: Design = self.original if factors is None else self.original.rescaled(factors)
        self.predictor, self.n_steps = Predictor(problem.strength), 0
        self._metric: Metric | None = None
        self._part: Part | None = None
        self._alpha: Array | None = None  # that screening has found

    def suits(self, problem: Problem, factors: Array | None) -> bool:
        """Say whether this was made for the problem's design, with or without factors as it now needs."""
        return self.original is problem.design and (factors is None) == (self.factors is None)

    def begin(self, problem: Problem, start: Point) -> None:
        """Begin a solve. For a loss other than least squares, the metric holds a part of the iterate."""
        if not problem.loss.is_squared:
            self._metric = RowLossMetric(problem, start)

    def _whole(self) -> Part:
        self._metric = (self._metric or metric_for(self.design)).improved(self.n_steps)
        self._part = None
        return Part(self.A, self._metric, self.factors)

    def _restricted(self, inside: Array) -> Part:
        """Return a part with at least these cells. The last one serves while it is not much too large."""
        if not 0 < inside.mean() <= _LARGEST_SET:
            return self._whole()
        last = None if self._part is None else self._part.inside
        if last is None or (inside & ~last).any() or inside.sum() < _SHRINKING * last.sum():
            self._part, (A, rows) = None, self.A.restrict(inside)  # the old copy of X goes first
            metric = metric_for(self.design.restrict(inside.nonzero()[0]))
            factors = None if self.factors is None else self.factors[inside]
            self._part = Part(A, metric, factors, inside, rows, self.A.rows_near(~inside))
        assert self._part is not None
        return self._part

    def revise(
        self, problem: Problem, now: Iterate, rho: float, n_steps: int, is_settled: bool
    ) -> tuple[Part, Iterate]:
        """Return the part to work on, and the iterate with any new multipliers outside.

        New multipliers disturb the iteration, so the set only grows once the iteration `is_settled`.
        """
        A, penalty, w, c, alpha = self.A, problem.penalty, now.z, now.c, now.alpha
        is_stored = self.design.is_stored and A.is_stored
        can_restrict = is_stored and problem.loss.is_squared and not A.is_chain
        has_zeros = problem.l1 > 0 and A.p >= _FEWEST_CELLS and w.any()
        if not (isinstance(penalty, TotalVariation) and can_restrict and has_zeros):
            return self._whole(), now
        curvature = rho if self.factors is None else rho / self.factors**2
        if self.factors is not None:
            w, c = w * self.factors, c / self.factors
        if is_settled and self._part is not None and self._part.inside is not None:
            is_used, kept = w != 0, self._part.inside
        else:
            stricter = penalty.terms._replace(l1=(1 - _MARGIN) * problem.l1)
            prox = StructuredProx(A, stricter, alpha if self._alpha is None else self._alpha)
            count = _STEPS + int(_STEP_SHARE * n_steps)
            is_used = prox.steps(c + curvature * w, count, curvature + problem.l2) != 0
            self._alpha, alpha = prox.alpha, np.where(A.rows_near(is_used), alpha, prox.alpha)
            kept = np.zeros(A.p, dtype=bool)
        is_tight = penalty.thresholded(penalty.slack(c, alpha), 1 - _MARGIN / 2) != 0
        inside = kept | A.dilate(is_used | (is_tight & ~kept))
        if penalty.is_complex:  # both parts of a coefficient go together
            inside = (inside[::2] | inside[1::2]).repeat(2)
        return self._restricted(inside), now._replace(alpha=alpha)
