"""A penalty as the primal-dual engine sees it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tightgap.auto.primal_dual.local_steps import StepRule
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
    Without an exact prox, the engine takes inner steps whose sizes come from the `rule`.
    """

    A: StructureOperator
    terms: Terms
    l2: float
    exact_prox: Callable[[Array, float], tuple[Array, Array]] | None
    rule: StepRule


def model_of(penalty: BlockPenalty | TotalVariation, p: int, is_even: bool) -> PenaltyModel:
    """A block penalty has no structure. An exact prox takes one step size, so it needs even columns."""
    if isinstance(penalty, BlockPenalty):

        def on_blocks(v: Array, rho: float) -> tuple[Array, Array]:
            return penalty.prox(v / rho, 1 / rho), np.empty(0)

        A, terms = no_edges(p), Terms(penalty.l1, 0.0, 0.0, REAL)
        return PenaltyModel(A, terms, penalty.l2, on_blocks, StepRule.of(A, terms))

    def on_chain(v: Array, rho: float) -> tuple[Array, Array]:
        prox = penalty.prox()
        return prox.exact(v) / (rho + penalty.l2), prox.alpha

    structure, terms = penalty.A, penalty.terms
    exact_prox = on_chain if is_even and terms.has_exact_prox(structure) else None
    return PenaltyModel(structure, terms, penalty.l2, exact_prox, StepRule.of(structure, terms))
