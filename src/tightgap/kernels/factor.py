"""The Cholesky factor of a Gram matrix on a changing support.

R is upper triangular and in C order, which LAPACK reads as lower triangular. Only its leading corner
is in use.
"""

import math

from tightgap.kernels.blas import LOWER, PLAIN, TRANSPOSED, dpotrf, dtrsv
from tightgap.kernels.jit import Array, helper, keep_code_small

# The factor is that of G + JITTER · diag(G). Where columns are dependent, the Newton direction is
# then huge along their null space, and the ratio test exchanges one column for another.
JITTER = 2e-14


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
