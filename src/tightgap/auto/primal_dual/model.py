"""A penalty as the primal-dual engine sees it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.structured_prox import REAL
from tightgap.penalties.blocks import BlockPenalty
from tightgap.penalties.total_variation import TotalVariation
from tightgap.structures.base import StructureOperator
from tightgap.structures.definitions import no_edges
from tightgap.structures.prox import Terms


class PenaltyModel(NamedTuple):
    """A structure with its strengths, and the penalty's prox if that is known exactly.

    `exact_prox(v, ρ)` minimises ½ρ‖w‖² - ⟨v, w⟩ plus the penalty. It returns w and the multipliers.
    """

    A: StructureOperator
    terms: Terms
    l2: float
    exact_prox: Callable[[Array, float], tuple[Array, Array]] | None


def model_of(penalty: BlockPenalty | TotalVariation, p: int, is_even: bool) -> PenaltyModel:
    """A block penalty has no structure. An exact prox takes one step size, so it needs even columns."""
    if isinstance(penalty, BlockPenalty):

        def on_blocks(v: Array, rho: float) -> tuple[Array, Array]:
            return penalty.prox(v / rho, 1 / rho), np.empty(0)

        return PenaltyModel(no_edges(p), Terms(penalty.l1, 0.0, 0.0, REAL), penalty.l2, on_blocks)

    def on_chain(v: Array, rho: float) -> tuple[Array, Array]:
        prox = penalty.prox()
        return prox.exact(v) / (rho + penalty.l2), prox.alpha

    is_exact = is_even and penalty.terms.has_exact_prox(penalty.A)
    return PenaltyModel(penalty.A, penalty.terms, penalty.l2, on_chain if is_exact else None)
