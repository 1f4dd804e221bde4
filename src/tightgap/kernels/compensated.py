"""Products in twice float64's precision, for sums that cancel (Ogita, Rump and Oishi, 2005).

A vector is the unevaluated sum `high + low`. Fast-math would simplify the error terms to zero.
"""

from tightgap.kernels.jit import Array, strict, strict_helper

_SPLITTER = 2.0**27 + 1


@strict_helper
def _halves(a: float) -> tuple[float, float]:
    """Split a number into two of 26 bits each, whose products are exact (Dekker, 1971)."""
    stretched = _SPLITTER * a
    top = stretched - (stretched - a)
    return top, a - top


@strict_helper
def _add_product(a: float, b: float, total: float) -> tuple[float, float]:
    """Return total + ab, rounded, and what the rounding lost."""
    (a1, a2), (b1, b2), product = _halves(a), _halves(b), a * b
    lost = a2 * b2 - (((product - a1 * b1) - a2 * b1) - a1 * b2)
    new = total + product
    added = new - total
    return new, lost + ((total - (new - added)) + (product - added))


@strict
def add_rows(rows: Array, weights: Array, high: Array, low: Array) -> None:
    """high + low += weights · rows"""
    for j in range(weights.size):
        row, weight = rows[j], weights[j]
        for i in range(high.size):
            high[i], lost = _add_product(row[i], weight, high[i])
            low[i] += lost


@strict
def add_sparse(
    data: Array, indices: Array, indptr: Array, weights: Array, high: Array, low: Array
) -> None:
    """high + low += matrix · weights, for a CSC matrix."""
    for j in range(weights.size):
        if weights[j] != 0.0:
            for k in range(indptr[j], indptr[j + 1]):
                i = indices[k]
                high[i], lost = _add_product(data[k], weights[j], high[i])
                low[i] += lost
