"""The loop of the primal-dual engine: when to certify a point, and when to restart.

`step.py` has the step. A restart revises the working set (`working_set.py`) and the weights (`weights.py`).
"""

import numpy as np

from tightgap.auto import costs
from tightgap.auto.primal_dual.model import model_of
from tightgap.auto.primal_dual.prediction import Iterate
from tightgap.auto.primal_dual.snapping import snapped
from tightgap.auto.primal_dual.step import Splitting
from tightgap.auto.primal_dual.weights import Balance
from tightgap.auto.primal_dual.working_set import WorkingCells
from tightgap.kernels.jit import Array
from tightgap.linear.matrix import scale_rows
from tightgap.methods.options import Iterates
from tightgap.points import Point, Residual
from tightgap.problems.base import Problem
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.tv import TVProblem
from tightgap.structures.base import StructureOperator

# The steps between certificates are this share of the steps so far, within these limits.
_WAIT, _FEWEST_STEPS, _MOST_STEPS = 0.15, 8, 100
# A certificate costs a pass over all cells. So the fewest steps between certificates grow as the working set
# shrinks, by at most this factor.
_MOST_STRETCH = 3.0
# A restart is due once the gap has fallen to this share, or this share of all steps has passed.
_FALLEN, _OLD = 0.2, 0.15
_SETTLED = 1e-3  # the relative gap from which the working set only grows, and points are snapped
# Points are also snapped while the mismatch is at least this share of the gap. Under a strong tv, the
# slightest ripple in a flat region can cost more than the rest of the objective.
_MISMATCH_SHARE = 0.5


def _resumed(
    problem: Problem, A: StructureOperator, factors: Array | None, point: Point
) -> tuple[WorkingCells, Iterate]:
    """Take over the working set of a path, or make one. Return it with the first iterate."""
    cells = point.warm
    if not (isinstance(cells, WorkingCells) and cells.suits(problem, factors)):
        cells = WorkingCells(problem, A, factors)
    # A start at zero takes θ = 0.
    theta = Residual(cells.design, point.dual_residual.vector * point.w.any())
    z = point.w if cells.factors is None else point.w / cells.factors
    alpha = np.zeros(A.n_rows) if point.alpha is None else point.alpha
    cells.begin(problem, point)
    answer = Iterate(z, theta.vector, theta.correlation, alpha)
    return cells, cells.predictor.start(answer, problem.strength)


def primal_dual(
    problem: BlockProblem | TVProblem, factors: Array | None, point: Point, meter: costs.Meter
) -> Iterates:
    """An iteration is some steps and a certificate.

    `factors` scale down any columns that dwarf the rest. Only least squares may have them.
    """
    model = model_of(problem.penalty, problem.design.p, factors is None)
    cells, now = _resumed(problem, model.A, factors, point)
    design, factors, found = cells.design, cells.factors, problem.score(point)
    balance, has_multipliers = Balance(model, design, now, factors, found), problem.kind == "tv"
    mismatch = 0.0
    while True:
        is_settled = balance.n_steps > 0 and found.gap <= _SETTLED * found.value
        part, now = cells.revise(problem, now, balance.rho, balance.n_steps, is_settled)
        start, inflow = part.gather(now, model.A, model.terms.scale)
        steps = Splitting(part, model, start, inflow, balance.weights_for(part.metric))
        age, enough = 0, _FALLEN * found.gap
        fewest = _FEWEST_STEPS * min(model.A.p / part.A.p, _MOST_STRETCH)
        while age == 0 or (found.gap > enough and age < _OLD * balance.n_steps):
            count = int(np.clip(_WAIT * balance.n_steps, fewest, _MOST_STEPS))
            own, theta = yield from steps.advance(count)
            balance.record(count, steps.n_inner)
            age, cells.n_steps = age + count, cells.n_steps + count
            meter.spent += count * steps.step_cost
            z, alpha = part.scatter(own, now.alpha)
            theta = theta if theta.design is design else Residual(design, theta.vector)
            is_own = factors is None and problem.loss.is_squared
            offer = theta if is_own else problem.loss.offered(theta.vector)
            point = problem.point(scale_rows(factors, z), theta=offer, warm=cells)
            point.alpha = alpha if has_multipliers else None
            if found.gap <= max(_SETTLED * found.value, mismatch / _MISMATCH_SHARE):
                point = snapped(problem, point, found.gap)  # the steps still go on from z
            yield point
            found = problem.score(point)
        # The mismatch is measured before snapping, since the steps go on from the unsnapped iterate.
        mismatch = steps.mismatch(own)
        balance.rebalance(steps.matched_weights(own), mismatch, steps.n_inner, found)
        now = Iterate(z, theta.vector, theta.correlation, alpha)
        del steps, start, own  # before the next ones are made
