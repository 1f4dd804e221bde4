"""CoSaMP: Needell and Tropp, "CoSaMP: iterative signal recovery from incomplete and inaccurate
samples" (2009), Algorithm 1. Φ is X and s is `sparsity`.

It looks for an s-sparse fit and knows nothing of tau. Its iterates are scaled onto the ℓ1 ball if
they leave it, so their gaps are true, but they need not close.
"""

import numpy as np

from tightgap.kernels.programs import cholesky, cholesky_solve
from tightgap.limits import require_memory
from tightgap.methods.active_set.restricted import largest
from tightgap.methods.options import Iterates, OptionalCount
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.point import Point, Residual


def cosamp(
    problem: AtomicProblem, start: Point, tol: float, *, sparsity: OptionalCount = None
) -> Iterates:
    """Merge the support with the 2s best columns, fit by least squares, and keep s.

    `sparsity` defaults to a quarter of the rows, or to all columns if they are fewer.
    """
    design = problem.design
    s = sparsity or max(min(design.n // 4, design.p), 1)
    size = min(3 * s, design.p)
    require_memory(16 * size * size, "cosamp's Gram matrix", "method='fista' needs none.")
    w, residual, seen = start.w, start.residual, set()
    while True:
        merged = np.union1d(w.nonzero()[0], largest(np.abs(residual.correlation), 2 * s))
        if merged.tobytes() in seen:  # from here on it would go round in a cycle
            return
        seen.add(merged.tobytes())
        gram = design.column_gram(merged)
        if merged.size < design.n and gram.diagonal().all():
            fit = cholesky_solve(cholesky(gram), design.correlation[merged])
        else:
            fit = np.linalg.lstsq(gram, design.correlation[merged])[0]
        kept, w = largest(np.abs(fit), s), np.zeros(design.p)
        w[merged[kept]] = fit[kept]
        residual = Residual.of(design, w)
        yield problem.point(w, theta=residual)
