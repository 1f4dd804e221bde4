"""Cyclic coordinate descent: Friedman, Hastie, Höfling and Tibshirani, "Pathwise coordinate optimization"
(2007), with no screening, no working set and no extrapolation.

Each coefficient of a Lasso is minimised exactly. A group gets one proximal gradient step, whose length is
the reciprocal of the squared spectral norm of the group's columns.
"""

from itertools import pairwise

import numpy as np

from tightgap.kernels.columns import Columns
from tightgap.kernels.cyclic import squared_norms, sweep
from tightgap.kernels.jit import Array
from tightgap.linear.spectrum import dense_largest_eigenvalue
from tightgap.methods.options import Iterates
from tightgap.points import Point
from tightgap.problems.blocks import BlockProblem

_LEAST_CURVATURE = 1e-300  # a block of zero columns then takes one step, to zero


def _lipschitz_constants(problem: BlockProblem, columns: Columns) -> Array:
    design, penalty = problem.design, problem.penalty
    if penalty.has_single_columns:
        squared_norms(columns, np.ones(design.n), constants := np.empty(design.p))
    else:
        grams = (design.column_gram(np.arange(*ends)) for ends in pairwise(penalty.bounds))
        constants = np.array([dense_largest_eigenvalue(gram) for gram in grams])
    return np.maximum(constants, _LEAST_CURVATURE)


def coordinate_descent(problem: BlockProblem, start: Point, tol: float) -> Iterates:
    """An iteration is a sweep over all the blocks, in their order."""
    design, penalty, w = problem.design, problem.penalty, start.w.copy()
    columns, blocks = design.columns(np.arange(design.p)), penalty.compiled()
    lipschitz = _lipschitz_constants(problem, columns)
    residuals = design.padded(start.residual.vector, columns)
    flat, work = w.reshape(-1), np.empty(penalty.widest * penalty.n_tasks)
    while True:
        sweep(columns, blocks, lipschitz, penalty.l1, penalty.l2, flat, residuals, work)
        yield problem.point(w.copy())
