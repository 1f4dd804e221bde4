"""Products with a Gram matrix, and its Cholesky factor on a changing support.

R is upper triangular and in C order, which LAPACK reads as lower triangular. Only its leading corner
is in use.
"""

import math

from tightgap.kernels.blas import LOWER, PLAIN, TRANSPOSED, daxpy, dgemm, dpotrf, dsymv, dtrsv
from tightgap.kernels.jit import Array, helper, keep_code_small

# The factor is that of G + JITTER · diag(G). Where columns are dependent, the Newton direction is
# then huge along their null space, and the ratio test exchanges one column for another.
JITTER = 2e-14


@helper
def add_product(gram: Array, factor: float, w: Array, out: Array) -> None:
    """Add factor · G w to `out`. Both arrays are k × T and flat.

    A vector reads only the rows of its support, or one triangle of G if that is less.
    """
    keep_code_small()
    k, n_used = len(gram), 0
    if w.size > k:
        n_tasks = w.size // k
        dgemm((PLAIN, PLAIN, n_tasks, k, k, factor, w, n_tasks, gram, k, 1.0, out, n_tasks))
        return
    for j in range(k):
        n_used += w[j] != 0.0
    if 2 * n_used > k:
        dsymv((LOWER, k, factor, gram, k, w, 1, 1.0, out, 1))
        return
    for j in range(k):
        if w[j] != 0.0:
            daxpy((k, factor * w[j], gram[j], 1, out, 1))


@helper
def forward(R: Array, x: Array, s: int) -> None:
    """Replace the leading s entries of x by R⁻ᵀx."""
    dtrsv((LOWER, PLAIN, PLAIN, s, R, max(len(R), 1), x, 1))


@helper
def backward(R: Array, x: Array, s: int) -> None:
    """Replace the leading s entries of x by R⁻¹x."""
    dtrsv((LOWER, TRANSPOSED, PLAIN, s, R, max(len(R), 1), x, 1))


@helper
def factorise(R: Array, G: Array, support: Array, diagonal: Array, jitter: float) -> None:
    """Factorise G on the support, with another diagonal. The jitter grows until that succeeds."""
    keep_code_small()
    s = support.size
    while jitter < 1e3:
        for a in range(s):
            for b in range(a, s):
                R[a, b] = G[support[a], support[b]]
            R[a, a] = diagonal[support[a]] * (1.0 + jitter)
        if dpotrf((LOWER, s, R, max(len(R), 1), 0)) == 0:
            return
        jitter = max(100 * jitter, JITTER)


@helper
def append(R: Array, G: Array, support: Array, s: int, diagonal: Array, scratch: Array) -> None:
    """Extend the factor of the first s columns of `support` by the next one."""
    keep_code_small()
    j = support[s]
    for a in range(s):
        scratch[a] = G[j, support[a]]
    forward(R, scratch, s)
    pivot = diagonal[j]
    for a in range(s):
        R[a, s] = scratch[a]
        pivot -= scratch[a] * scratch[a]
    R[s, s] = math.sqrt(abs(pivot) + JITTER * diagonal[j])


@helper
def delete(R: Array, s: int, at: int, carry: Array) -> None:
    """Remove column `at` from the factor, and restore its shape by Givens rotations."""
    for i in range(at, s - 1):
        carry[i] = R[at, i + 1]
    for a in range(at):
        row = R[a, at:s]
        for i in range(row.size - 1):
            row[i] = row[i + 1]
    for a in range(at, s - 1):
        top, below, out = carry[a : s - 1], R[a + 1, a + 1 : s], R[a, a : s - 1]
        norm = math.sqrt(top[0] ** 2 + below[0] ** 2)
        cos, sin = top[0] / norm, below[0] / norm
        for i in range(out.size):
            upper, lower = top[i], below[i]
            out[i] = cos * upper + sin * lower
            top[i] = cos * lower - sin * upper
