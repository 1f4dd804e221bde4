"""Step sizes that vary over the structure, for the inner steps of the primal-dual engine.

Where w is flat, the multipliers must carry flow over long distances, and so need long steps. Across a jump
in w, a multiplier only has to turn towards A_G w, and short steps are enough. Short dual steps allow long
primal steps on the columns nearby. So the dual step of group G is

    1 / (1 / flat + ‖A_G w‖ / _TURN),

which is about the smaller of `flat` and _TURN / ‖A_G w‖. Only `flat` depends on the engine's weight η. Each
column then gets a primal step that is stable with the groups that read it, from `A.diagonal_bound`.
"""

from typing import NamedTuple

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.structures.base import StructureOperator
from tightgap.structures.prox import Terms

_FLAT_STEP = 3.0  # the dual step where w is flat, over the uniform step
_TURN = 0.1  # the length of a multiplier's move across a high jump in w, before it is projected
_LOOSEST_BOUND = 2.0  # the most that the mean of `diagonal_bound` may be, over ‖A‖²


class StepSizes(NamedTuple):
    """The dual step of each row of A, and the primal weight, or inverse step, of each column.

    The steps are stable, since diag(etas) is at least scale · Aᵀ diag(dual) A. A column that no row reads may
    have the weight zero.
    """

    dual: Array
    etas: Array


class StepRule(NamedTuple):
    """How the steps follow from η.

    `norm_squared` is ‖A‖² or, if the rule `is_local`, the mean of `diagonal_bound` for weights of one.
    """

    terms: Terms
    norm_squared: float
    is_local: bool

    @classmethod
    def of(cls, A: StructureOperator, terms: Terms) -> "StepRule":
        """Return the local rule, except in three cases that keep uniform steps.

        The projection for smoothness takes one step size. An A that is not stored has no `diagonal_bound`.
        And where the entries of A cancel, as those of a Fourier transform do, that bound is far too high.
        """
        if A.is_stored and terms.tv and not terms.smoothness:
            typical = float(A.diagonal_bound(np.ones(A.n_rows)).mean())
            if 0 < typical <= _LOOSEST_BOUND * A.norm_squared:
                return cls(terms, typical, True)
        return cls(terms, A.norm_squared, False)

    def uniform_step(self, eta: float) -> float:
        """Return the dual step that goes with the primal weight η."""
        return eta / (self.terms.scale * self.norm_squared) if self.terms.scale else 0.0

    def steps(self, A: StructureOperator, w: Array, eta: float) -> StepSizes:
        """Return the steps near the point w. A may be restricted to a working set."""
        if not self.is_local:
            return StepSizes(np.full(A.n_rows, self.uniform_step(eta)), np.full(A.p, eta))
        flat = _FLAT_STEP * self.uniform_step(eta)
        dual = (1 / (1 / flat + A.norms(A.apply(w)) / _TURN))[A.groups]
        return StepSizes(dual, self.terms.tv * A.diagonal_bound(dual))
