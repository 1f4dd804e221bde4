"""Semismooth Newton on the dual, with the exact prox of a chain."""

import numpy as np

from tightgap.auto import costs
from tightgap.auto.shared.dual_newton import dual_newton
from tightgap.kernels import chain
from tightgap.kernels.jit import Array
from tightgap.methods.options import Iterates
from tightgap.points import Point
from tightgap.problems.tv import TVProblem

# The gap falls superlinearly, so its early rate says little of the work ahead. The work therefore counts
# towards a fallback only after this many iterations, which few runs need.
_USUAL_ITERATIONS = 60


def chain_newton(problem: TVProblem, start: Point, meter: costs.Meter) -> Iterates:
    """Total variation on chains. The degrees of freedom are the non-zero flat runs."""
    design, pieces = problem.design, problem.A.lines[0].pieces
    prox = problem.penalty.prox()
    rows = design.take(np.arange(design.p))
    features, levels, n_iter = np.empty(rows.shape), np.empty(design.p), 0

    def linearise(w: Array) -> tuple[Array, Array]:
        m = chain.sum_segments(rows, w, pieces, features, levels)
        if n_iter >= _USUAL_ITERATIONS:
            meter.spent += costs.chain_newton_step(design, m)
        return features[:m], levels[:m] @ features[:m]

    for step in dual_newton(problem, start, prox.exact, linearise, lambda: prox.alpha.copy()):
        n_iter += step is not None
        yield step
