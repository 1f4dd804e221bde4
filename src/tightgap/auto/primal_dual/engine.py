"""The loop of the primal-dual engine. `step.py` has its step.

This module decides when to certify a point and when to restart. A restart revises the working set, and
rebalances the primal and dual steps as PDLP does (Applegate and others, 2021).
"""

import numpy as np

from tightgap.auto import costs
from tightgap.auto.primal_dual.model import Model, model_of
from tightgap.auto.primal_dual.step import Splitting, Weights
from tightgap.auto.primal_dual.working_set import Iterate, Part, WorkingSet
from tightgap.kernels.jit import Array
from tightgap.linear.design import Design
from tightgap.linear.matrix import scale_rows
from tightgap.methods.options import Iterates
from tightgap.points import Point, Residual
from tightgap.problems.base import Problem
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.tv import TVProblem
from tightgap.structures.base import StructureOperator

# The steps between certificates are this share of the steps so far, within these limits.
_WAIT, _FEWEST_STEPS, _MOST_STEPS = 0.15, 5, 100
# A restart is due once the gap has fallen to this share, or this share of all steps has passed.
_FALLEN, _OLD = 0.2, 0.15
_SETTLED = 1e-3  # the relative gap from which the working set only grows
_RHO_SHARE = 0.6  # of the balanced ρ, since the loss is strongly convex in θ
# Steps after which the least ρ has halved, after which it falls away, and that a warm start counts for.
_HALVED_AFTER, _DAMPED_STEPS, _HEAD_START = 2, 50, 12
_MOST_CHANGE, _MOST_PUSH = (
    10.0,
    4.0,
)  # of a weight at one restart: from balancing, and from the mismatch
_RANGE = 1e14  # the weights stay within this factor of the first ρ, so that nothing overflows
_ETA_PER_STEP = 0.2  # η grows only up to this times ρ, for each inner step so far


def _first_weights(model: Model, design: Design, now: Iterate, factors: Array | None) -> Weights:
    """Compare the sizes of the dual and the primal variables or, from zero, what they are likely to be."""
    norm, terms = model.A.norm_squared**0.5, model.terms
    if now.z.any() and now.c.any():
        flows = terms.scale * norm * float(np.linalg.norm(now.alpha))
        rho = _RHO_SHARE * float(np.linalg.norm(now.c) / np.linalg.norm(now.z))
        return Weights(rho, flows / float(np.linalg.norm(scale_rows(factors, now.z))))
    # The first θ is about ρy / curvature: let its correlations pass the penalty's reach.
    curvature, correlation = design.curvature or 1.0, design.correlation
    reach = 2 * (terms.l1 + terms.tv) / (float(np.abs(correlation).max()) or 1.0)
    rho = float(np.clip(reach, 1e-4, 1.0)) * curvature
    typical = (float(np.linalg.norm(correlation)) or 1.0) / curvature / design.p**0.5
    return Weights(rho, norm * (terms.tv / typical + (terms.smoothness * rho) ** 0.5))


def _damped(weights: Weights, part: Part, n_steps: int) -> Weights:
    """In a metric that is not exact, ρ is what damps the error along X's large singular values.

    That error dominates at first. So ρ starts high, and for a while may fall only as FISTA's friction does.
    """
    share = 1 / (1 + n_steps / _HALVED_AFTER) / (1 + (n_steps / _DAMPED_STEPS) ** 2)
    return Weights(max(weights.rho, share * float(np.mean(part.metric.diagonal))), weights.eta)


def _rebalanced(old: Weights, balanced: Weights, mismatch: float, n_inner: int) -> Weights:
    """Move each weight half of the way to its balanced value, on a logarithmic scale.

    `mismatch` is the share of the gap that is due to α being no subgradient at Aw. A larger η reduces that
    share, so η is pushed up if the share is over a half. But multipliers may wander without changing Aᵀα,
    which would raise η until w froze. So η stays small enough for w to cross its range in `n_inner` steps.
    """
    balanced = Weights(balanced.rho or old.rho, balanced.eta or old.eta)
    goals = np.array([_RHO_SHARE * balanced.rho, balanced.eta])
    rho, eta = np.sqrt(goals / old).clip(1 / _MOST_CHANGE, _MOST_CHANGE) * old
    if mismatch > 0.5:
        eta = max(eta, old.eta * min((mismatch / max(1 - mismatch, 1e-3)) ** 0.5, _MOST_PUSH))
    return Weights(float(rho), float(min(eta, max(old.eta, _ETA_PER_STEP * n_inner * rho))))


def _resumed(
    problem: Problem, A: StructureOperator, factors: Array | None, point: Point
) -> tuple[WorkingSet, Iterate]:
    """Take over the working set of a path, or make one. Return it with the first iterate."""
    cells = point.warm
    if not (isinstance(cells, WorkingSet) and cells.suits(problem, factors)):
        cells = WorkingSet(problem, A, factors)
    # Along a path, the residual is about proportional to the strength.
    share = min(problem.strength / cells.strength, 1.0) if cells.strength else 1.0
    theta = Residual(cells.design, point.dual_residual.vector * (share if point.w.any() else 0.0))
    z = point.w if cells.factors is None else point.w / cells.factors
    alpha = np.zeros(A.n_rows) if point.alpha is None else point.alpha
    cells.strength = problem.strength
    return cells, Iterate(z, theta.vector, theta.correlation, alpha)


def primal_dual(
    problem: BlockProblem | TVProblem, factors: Array | None, point: Point, meter: costs.Meter
) -> Iterates:
    """An iteration is some steps and a certificate. `factors` scale down any columns that dwarf the rest."""
    model = model_of(problem.penalty, problem.design.p, factors is None)
    cells, now = _resumed(problem, model.A, factors, point)
    design, factors, terms = cells.design, cells.factors, model.terms
    head_start = _HEAD_START if point.w.any() else 0
    weights, n_steps, n_inner = _first_weights(model, design, now, factors), 0, 0
    found, first = problem.score(point), weights.rho
    while True:
        is_settled = n_steps > 0 and found.gap <= _SETTLED * found.value
        part, now = cells.revise(problem, now, weights.rho, n_steps, is_settled)
        weights = Weights(*np.clip(weights, first / _RANGE, first * _RANGE))
        weights = _damped(weights, part, n_steps + head_start)
        weights = weights if n_steps else Weights(weights.rho, max(weights))
        steps = Splitting(part, model, *part.gather(now, model.A, terms.scale), weights)
        age, enough = 0, _FALLEN * found.gap
        while age == 0 or (found.gap > enough and age < _OLD * n_steps):
            count = int(np.clip(_WAIT * n_steps, _FEWEST_STEPS, _MOST_STEPS))
            own, theta = yield from steps.advance(count)
            age, n_steps, n_inner = age + count, n_steps + count, n_inner + count * steps.n_inner
            cells.n_steps += count
            meter.spent += count * steps.step_cost
            z, alpha = part.scatter(own, now.alpha)
            theta = theta if theta.design is design else Residual(design, theta.vector)
            offer = theta if factors is None else Residual(problem.design, theta.vector)
            w, multipliers = (
                scale_rows(factors, z),
                alpha if isinstance(problem, TVProblem) else None,
            )
            yield (point := problem.point(w, theta=offer, alpha=multipliers, warm=cells))
            found = problem.score(point)
        mismatch = (
            terms.mismatch(part.A, scale_rows(part.factors, own.z), own.alpha)
            if terms.scale
            else 0.0
        )
        weights = _rebalanced(
            weights, steps.balanced_weights(own), mismatch / (found.gap or 1.0), n_inner
        )
        now = Iterate(z, theta.vector, theta.correlation, alpha)
        del steps, own  # before the next ones are made
