"""CoSaMP: Needell and Tropp, "CoSaMP: iterative signal recovery from incomplete and inaccurate
samples" (2009), Algorithm 1. Φ is X and s is `sparsity`.

It looks for an s-sparse fit and knows nothing of tau. Its iterates are scaled onto the ℓ1 ball if
they leave it, so their gaps are true, but they need not close.
"""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import largest
from tightgap.kernels.programs import cholesky, cholesky_solve
from tightgap.limits import require_memory
from tightgap.linear.design import Design
from tightgap.methods.options import Iterates, OptionalCount
from tightgap.points import Point, Residual
from tightgap.problems.atomic import AtomicProblem

_ACCURACY = 1e-10  # of an iterative fit


def _by_gram(design: Design, columns: Array) -> Array:
    gram = design.column_gram(columns)
    if columns.size < design.n and gram.diagonal().all():
        return cholesky_solve(cholesky(gram), design.correlation[columns])
    return np.linalg.lstsq(gram, design.correlation[columns])[0]


def _by_products(design: Design, columns: Array) -> Array:
    """Fit iteratively, as the paper's section 5 does."""
    from scipy.sparse.linalg import LinearOperator, lsqr

    def matvec(part: Array) -> Array:
        w = np.zeros(design.p, design.y.dtype)
        w[columns] = part
        return design.matvec(w)

    shape = design.n, columns.size
    X = LinearOperator(shape, matvec, lambda r: design.rmatvec(r)[columns], dtype=design.y.dtype)
    return lsqr(X, design.y, atol=_ACCURACY, btol=_ACCURACY)[0]


def cosamp(
    problem: AtomicProblem, start: Point, tol: float, *, sparsity: OptionalCount = None
) -> Iterates:
    """Merge the support with the 2s best columns, fit by least squares, and keep s.

    `sparsity` defaults to a quarter of the rows, or to all columns if they are fewer.
    """
    design = problem.design
    s = sparsity or max(min(design.n // 4, design.p), 1)
    size = min(3 * s, design.p)
    if is_direct := design.is_stored and problem.dtype == np.float64:
        require_memory(16 * size * size, "cosamp's Gram matrix", "method='fista' needs none.")
    w, residual, seen = start.w, start.residual, set()
    while True:
        merged = np.union1d(w.nonzero()[0], largest(np.abs(residual.correlation), 2 * s))
        if merged.tobytes() in seen:  # from here on it would go round in a cycle
            return
        seen.add(merged.tobytes())
        fit = (_by_gram if is_direct else _by_products)(design, merged)
        kept, w = largest(np.abs(fit), s), np.zeros(design.p, problem.dtype)
        w[merged[kept]] = fit[kept]
        residual = Residual.of(design, w)
        yield problem.point(w, theta=residual)
