"""Step sizes that vary over the structure, for the inner steps of the primal-dual engine.

Where w is flat, the multipliers must carry flow over long distances, and so need long steps. Across an edge
in w, a multiplier only has to turn towards A_G w, and short steps are enough. Short dual steps allow long
primal steps on the columns nearby. So a group's dual step is made about inversely proportional to ‖A_G w‖,
and each column gets the longest primal step that is stable with the groups that read it.
"""

from typing import NamedTuple

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.structures.base import StructureOperator
from tightgap.structures.prox import Terms

_FLAT_STEP = 3.0  # the dual step where w is flat, over the uniform step
_TURN = 0.1  # the length of a multiplier's move across a high edge in w, before it is projected
# For rows whose entries cancel, `diagonal_bound` may be far above ‖A‖². Beyond this factor it is not used.
_LOOSEST_BOUND = 2.0


class LocalSteps(NamedTuple):
    """The dual step of each row of A, and the primal weight, or inverse step, of each column."""

    dual: Array
    etas: Array


def uniform_step(A: StructureOperator, terms: Terms, eta: float) -> float:
    """Return the longest dual step that is stable if every column has the primal weight η."""
    return eta / (terms.scale * A.norm_squared) if terms.scale else 0.0


def local_steps(A: StructureOperator, terms: Terms, w: Array, eta: float) -> LocalSteps:
    """Adapt the uniform steps for the primal weight η to the point w.

    The steps stay uniform under smoothness, whose projection takes one step size, and for an A whose entries
    are not known. Otherwise, diag(etas) is at least tv · Aᵀ diag(dual) A, which is what stability asks.
    """
    step = uniform_step(A, terms, eta)
    if A.is_stored and step and not terms.smoothness:
        dual = (1 / (1 / (_FLAT_STEP * step) + A.norms(A.apply(w)) / _TURN))[A.groups]
        bound = A.diagonal_bound(dual)
        if bound.mean() <= _LOOSEST_BOUND * A.norm_squared * dual.mean():
            return LocalSteps(dual, terms.tv * bound)
    return LocalSteps(np.full(A.n_rows, step), np.full(A.p, eta))
