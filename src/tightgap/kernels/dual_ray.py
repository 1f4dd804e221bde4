"""How far the correlations of some dual points pass their thresholds."""

import math

from tightgap.kernels.jit import Array, strict


@strict
def measure_excess(norms: Array, sizes: Array, weights: Array, table: Array) -> None:
    """Write max(1, c / t) and Σ (c - t)₊² for each point, into the last two rows of `table`.

    Its first two rows hold each point's margin and strength. Then c is `norms[k] + margin · sizes`, and t
    is `strength · weights`. The sum is Kahan's, so its rounding does not grow with the number of blocks.
    """
    for k in range(len(norms)):
        ratio, squares, lost = 1.0, 0.0, 0.0
        for g in range(weights.size):
            norm, threshold = norms[k, g] + table[0, k] * sizes[g], table[1, k] * weights[g]
            if norm > threshold:
                term = (norm - threshold) ** 2 - lost
                total = squares + term
                squares, lost = total, (total - squares) - term if total < math.inf else 0.0
                if norm > ratio * threshold or threshold == 0.0:
                    ratio = norm / threshold if threshold > 0.0 else math.inf
        table[2, k], table[3, k] = ratio, squares
