"""The lower bound of a structured penalty where X is the identity. The best θ then has a closed form."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.structured_prox import COMPLEX, POSITIVE, lowest_denoising
from tightgap.linear import rounding
from tightgap.linear.design import Design
from tightgap.linear.summation import COMPENSATED, Summation
from tightgap.structures.base import StructureOperator
from tightgap.structures.prox import Terms


def denoising_bound(
    design: Design, A: StructureOperator, terms: Terms, l2: float, alpha: Array, scale: float,
    largest: float, sums: Summation,
) -> float:  # fmt: skip
    """Bound the least value with scale · ⟨α, Aw⟩ in place of the structured terms.

    No group of α is longer than `largest`. Where Aᵀα sums to zero, its product with w is taken about the
    mean of y.
    """
    y, weights, flows = design.data.y, design.identity_weights, A.adjoint(alpha)
    assert weights is not None
    centre = float(y[:: 1 + y.size // 1000].mean()) if A.ignores_constants else 0.0
    l1s, each = np.array([terms.l1]), np.empty(A.p if sums is COMPENSATED else 0)
    if terms.domain == COMPLEX and terms.l1:
        l1s = _shared_between_parts(terms.l1, weights * y - scale * flows)
    penalties = scale, l1s, l2, terms.domain == POSITIVE
    least, sizes, mass, squares = lowest_denoising(y, weights, flows, *penalties, centre, each)
    least = sums.total(each) if each.size else least
    flow_errors, curvatures = scale * largest * A.adjoint_errors, weights + l2
    if A.ignores_constants:
        worst = float(np.max(flow_errors))
        from_flows = worst * (mass + A.p * worst / float(curvatures.min()))
    else:  # these errors may be very uneven, so each meets a bound on its own entry of the minimiser
        entries = (np.abs(weights * y - scale * flows) + flow_errors) / curvatures
        from_flows = 1.01 * float(np.sum(flow_errors * entries))
    error = sums.error(A.p + 4) * sizes + from_flows
    error += rounding.of_loss((2 * max(least, 0.0)) ** 0.5, design.target_error)
    # The last term is for the distance from each computed entry to the exact minimiser's.
    return least - error - rounding.gamma(5) ** 2 * squares


def _shared_between_parts(l1: float, v: Array) -> Array:
    """Return thresholds for the two parts of each complex entry, in proportion to v.

    Each pair has a norm of at most l1, so the sum of the parts' terms lies below l1 times the modulus.
    """
    moduli = np.hypot(v[::2], v[1::2]).repeat(2)
    return (1 - rounding.gamma(8)) * l1 * np.divide(np.abs(v), moduli, 0 * v, where=moduli > 0)
