"""How the correlations of the blocks stand to the levels at which they enter the support."""

import itertools
from collections.abc import Callable

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.methods.auto.sparse.subproblems import Sparse, Subproblem, block_sizes, members
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.point import Residual


def entry_levels(problem: Sparse, inner: Subproblem, norms: Array) -> Array:
    """Return the correlation at which each block would enter the support."""
    if not isinstance(problem, AtomicProblem):
        return problem.thresholds
    sizes = np.abs(inner.w)
    level = float(norms[inner.blocks] @ sizes) / max(float(sizes.sum()), problem.tau)
    return np.full(norms.size, level)


def screen(
    problem: Sparse, blocks: Array, levels: Callable[[Array], Array], residual: Residual
) -> None:
    """Scan the sketch. Unless it shows that work remains outside the blocks, settle its doubts on X.

    `levels` gives the `entry_levels` for the blocks' correlations.
    """
    centre, radius = residual.estimate()
    residual.sharpen(members(problem, blocks)[0])
    norms, doubts = block_sizes(problem, centre), block_sizes(problem, radius)
    over = norms - levels(norms)
    over[blocks] = -np.inf
    if not (over > 0.1 * doubts).any():  # true errors are far below their bounds
        residual.sharpen(members(problem, (over + doubts > 0).nonzero()[0])[0])


def polished(problem: Sparse, inner: Subproblem, residual: Residual) -> Residual:
    """Move the residual so that the support's correlations equal their thresholds.

    With nearly dependent columns, merely rounding w puts them off by more than a tight gap allows.
    """
    correlation = residual.correlation
    norms, blocks = block_sizes(problem, correlation), inner.blocks[inner.in_support()]
    blocks = blocks[norms[blocks] > 0]
    columns, bounds = members(problem, blocks)
    bounds = bounds if bounds.size else np.arange(blocks.size + 1)
    rows, pulls = problem.design.take(columns), correlation[columns]
    slopes = [np.ravel(rows[a:b].T @ pulls[a:b]) for a, b in itertools.pairwise(bounds)]
    errors = (entry_levels(problem, inner, norms) - norms)[blocks] * norms[blocks]
    system = np.reshape(slopes, (-1, residual.vector.size))
    sizes = np.linalg.norm(system, axis=1)
    sizes[sizes == 0] = 1.0
    move = np.linalg.lstsq(system / sizes[:, None], errors / sizes)[0]
    return Residual(problem.design, residual.vector + move.reshape(residual.vector.shape))
