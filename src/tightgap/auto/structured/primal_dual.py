"""The primal-dual engine: any structure, on any X. `halpern.py` has its iteration.

This module decides when to certify a point and when to restart. At a restart it rebalances the primal and
dual steps, as PDLP does (Applegate and others, 2021), and revises the working set of cells.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tightgap.auto import costs
from tightgap.auto.structured.halpern import Halpern, Iterate, Weights
from tightgap.auto.structured.metrics import Metric, metric_for
from tightgap.auto.structured.screening import Screen
from tightgap.kernels.jit import Array
from tightgap.linear.design import Design
from tightgap.linear.matrix import scale_rows
from tightgap.methods.options import Iterates
from tightgap.points import Point, Residual, WarmStart
from tightgap.problems.tv import TVProblem
from tightgap.structures.base import StructureOperator
import os
E=lambda k,d: float(os.environ.get(k,d))

# Between certificates come this share of the steps so far, within these limits.
_WAIT, _FEWEST_STEPS, _MOST_STEPS = E("WAIT",0.15), int(E("FEW",5)), 100
# A restart is due once the gap has fallen to this share, or the anchor is this share of all steps old.
_FALLEN, _OLD = E("FALL",0.2), E("OLD",0.3)
_RHO_SHARE = E("RHO",0.5)  # of the balanced ρ, since the loss is strongly convex in θ
_MOST_CHANGE = 10.0  # of a weight, at one restart
_LARGEST_SET, _SHRINKING = 0.6, 0.75  # shares of all cells, and of the last set


class _Part(NamedTuple):
    """Some `cells`, the structure on them, which `rows` of the whole structure that has, and X's metric."""

    cells: Array | slice
    rows: Array | slice
    A: StructureOperator
    metric: Metric


class Workspace(WarmStart):
    """What the engine hands on along a path: the scaled design, its metric, and the working set."""

    def __init__(self, problem: TVProblem, factors: Array | None) -> None:
        self.original, self.A, self.factors = problem.design, problem.A, factors
        self.design: Design = self.original if factors is None else self.original.rescaled(factors)
        self.strength, self.n_steps, self.screen = problem.strength, 0, Screen()
        self._inside: Array | None = None
        self._part: _Part | None = None

    def suits(self, problem: TVProblem, factors: Array | None) -> bool:
        """Say whether this was made for the problem's design and structure."""
        is_same = self.original is problem.design and self.A is problem.A
        return is_same and (factors is None) == (self.factors is None)

    @cached_property
    def whole(self) -> _Part:
        """All cells."""
        return _Part(slice(None), slice(None), self.A, metric_for(self.design))

    def part(self, inside: Array | None) -> _Part:
        """Return a part with at least these cells. The last one serves while it is not much too large."""
        if inside is None or not 0 < inside.mean() <= _LARGEST_SET:
            self.whole = self.whole._replace(metric=self.whole.metric.improved(self.n_steps))
            return self.whole
        last = self._inside
        if last is None or (inside & ~last).any() or inside.sum() < _SHRINKING * last.sum():
            cells, (A, rows), self._part = inside.nonzero()[0], self.A.restrict(inside), None
            self._inside, self._part = inside, _Part(cells, rows, A, metric_for(self.design.restrict(cells)))
        assert self._part is not None
        return self._part


def _first_weights(problem: TVProblem, design: Design, w: Array, z: Array, c: Array, alpha: Array) -> Weights:
    """Compare the sizes of the dual and the primal variables or, from zero, what they are likely to be."""
    scale, curvature = problem.penalty.scale, design.curvature or 1.0
    flows = scale * problem.A.norm_squared**0.5
    if w.any() and c.any():
        rho = _RHO_SHARE * np.linalg.norm(c) / np.linalg.norm(z)
        return Weights(rho, flows * np.linalg.norm(alpha) / np.linalg.norm(w) or rho)
    top = float(np.abs(design.correlation).max()) or 1.0
    rho = float(np.clip(2 * (problem.l1 + problem.tv) / top, 1e-4, 1.0)) * curvature
    typical = (float(np.linalg.norm(design.correlation)) or 1.0) / curvature / design.p**0.5
    eta = problem.tv * problem.A.norm_squared**0.5 / typical
    return Weights(rho, eta + (problem.smoothness * problem.A.norm_squared * rho) ** 0.5 or rho)


def _rebalanced(old: Weights, balanced: Weights, mismatch_share: float) -> Weights:
    """Move each weight half of the way to its balanced value, on a logarithmic scale.

    Multipliers may wander without changing Aᵀα, which would raise η for ever. So η rises only while a good
    share of the gap is the mismatch between α and Aw, which is what a larger η reduces.
    """
    goals = np.array([_RHO_SHARE * balanced.rho, E("ETA",1)*balanced.eta])
    rho, eta = np.sqrt(goals / old).clip(1 / _MOST_CHANGE, _MOST_CHANGE)
    return Weights(old.rho * rho, old.eta * (min(eta, 1.0) if mismatch_share < E("MIS",0.1) else eta))


def primal_dual(problem: TVProblem, factors: Array | None, point: Point, meter: costs.Meter) -> Iterates:
    """An iteration is some steps and a certificate. `factors` scale down any columns that dwarf the rest."""
    memory = point.warm
    if not (isinstance(memory, Workspace) and memory.suits(problem, factors)):
        memory = Workspace(problem, factors)
    design, factors, terms = memory.design, memory.factors, problem.penalty.terms
    # Along a path, the residual is about proportional to the strength.
    ratio, memory.strength = problem.strength / (memory.strength or 1.0) or 1.0, problem.strength
    w, alpha = point.w, np.zeros(problem.A.n_rows) if point.alpha is None else point.alpha
    z = w if factors is None else w / factors
    theta = Residual(design, point.dual_residual.vector * (min(ratio, 1.0) if w.any() else 0.0))
    weights = _first_weights(problem, design, w, z, theta.correlation, alpha)
    n_steps, gap = 0, problem.score(point).gap
    while True:
        inside = None
        if w.any() and Screen.pays(problem):
            c = theta.correlation if factors is None else theta.correlation / factors
            inside, alpha = memory.screen.revise(problem, w, c, alpha, weights.rho, n_steps)
        cells, rows, A, metric = memory.part(inside)
        anchor = Iterate(z[cells], theta.vector, theta.correlation[cells], alpha[rows])
        local_factors = None if factors is None else factors[cells]
        steps, first_gap = Halpern(metric, A, terms, problem.l2, local_factors, anchor, weights), gap
        while steps.k == 0 or (gap > _FALLEN * first_gap and steps.k < _OLD * n_steps):
            count = int(np.clip(_WAIT * n_steps, _FEWEST_STEPS, _MOST_STEPS))
            now, theta = yield from steps.advance(count)
            n_steps, memory.n_steps = n_steps + count, memory.n_steps + count
            meter.spent += count * steps.step_cost
            if isinstance(cells, slice):
                z, alpha = now.z, now.alpha
            else:
                z, alpha, theta = np.zeros(design.p), alpha.copy(), Residual(design, theta.vector)
                z[cells], alpha[rows] = now.z, now.alpha
            w = scale_rows(factors, z)
            offer = theta if factors is None else Residual(problem.design, theta.vector)
            yield (point := problem.point(w, theta=offer, alpha=alpha, warm=memory))
            gap = problem.score(point).gap
            if E("V",0): print(n_steps, steps.k, steps.n_inner, A.p, f"{weights.rho:.2g} {weights.eta:.2g} gap {gap/problem.score(point).value:.1e} mis {terms.mismatch(problem.A, w, alpha)/gap:.2f}", getattr(metric,'diagonal',0))
        mismatch = terms.mismatch(A, scale_rows(local_factors, now.z), now.alpha)
        weights = _rebalanced(weights, steps.balanced_weights(now), mismatch / (gap or 1.0))
        del steps, anchor, now  # before the next ones are made
