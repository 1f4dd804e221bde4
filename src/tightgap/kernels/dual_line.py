"""The dual objective of least squares along the multiples s·θ of a dual point.

It is s · along_y - ½s² · squared, less the penalty's part. `problems/dual.py` has the derivation.
"""

import math

from tightgap.kernels.jit import Array, in_place, strict


@in_place
def best(along_y: float, squared: float, limit: float) -> float:
    """Maximise s · along_y - ½s² · squared over 0 ≤ s ≤ limit."""
    if not (along_y > 0 and 0 < squared < math.inf):
        return 0.0
    s = min(along_y / squared, limit)
    return s * (along_y - 0.5 * s * squared)


@strict
def excess(
    norms: Array, sizes: Array, margin: float, strength: float, weights: Array
) -> tuple[float, float]:
    """For c = norms + margin · sizes and t = strength · weights: max(1, c / t) and Σ (c - t)₊².

    The sum is Kahan's, so its rounding does not grow with the number of blocks.
    """
    ratio, squares, lost = 1.0, 0.0, 0.0
    for g in range(norms.size):
        norm, threshold = norms[g] + margin * sizes[g], strength * weights[g]
        if norm > threshold:
            term = (norm - threshold) ** 2 - lost
            total = squares + term
            squares, lost = total, (total - squares) - term if total < math.inf else 0.0
            if norm > ratio * threshold or threshold == 0.0:
                ratio = norm / threshold if threshold > 0.0 else math.inf
    return ratio, squares


@in_place
def elastic_net(
    along_y: float, squared: float, ratio: float, squares: float, l2: float, limit: float
) -> float:
    """Return the better of the two scalings of a point that has this `excess`."""
    bound = best(along_y, squared, min(limit, 1.0 / ratio))
    return max(bound, best(along_y, squared + squares / l2, limit)) if l2 > 0 else bound


@in_place
def elastic_nets(
    along_y: Array,
    squared: Array,
    norms: Array,
    sizes: Array,
    margins: Array,
    strengths: Array,
    weights: Array,
    l2: float,
    out: Array,
) -> None:
    """As `elastic_net`, for a dual point at each strength. Row k of `norms` belongs to the kth."""
    for k in range(out.size):
        ratio, squares = excess(norms[k], sizes, margins[k], strengths[k], weights)
        out[k] = elastic_net(along_y[k], squared[k], ratio, squares, l2, 1.0)
