"""Polyatomic Frank-Wolfe: Jarret, Fageot and Simeoni, "A fast and scalable polyatomic Frank-Wolfe
algorithm for the LASSO" (2022), Algorithms 5 and 6.

A is X, λ is l1, δ is `delta` and ε₀ is `accuracy`. With γ = 2 / (k + 2) and η = Aᵀ(y - Ax) / λ:

    I = {j : |η_j| ≥ ‖η‖∞ - δγ},  s = the mean of M sign(η_j) e_j over I, or 0 if ‖η‖∞ ≤ 1,
    S ← S ∪ I,  x ← ISTA on S from (1 - γ)x + γs, until a step's relative size is at most ε₀γ.

ISTA's step is 1 / ‖A_S‖²; the paper omits the square. The paper gives no δ or ε₀: the defaults give
the first threshold, 0.7 ‖η₀‖∞, and the first accuracy, 0.2, of the authors' published code.

That code, which made the paper's figure, departs from the text, and by default we follow it. The
text's convex step moves x by γM, far more than the correction repairs, so it converges only as 1/k.
"""

from typing import Annotated

import numpy as np

from tightgap.methods.active_set.restricted import restrict
from tightgap.methods.frank_wolfe.vanilla import dual_certificate
from tightgap.methods.options import Iterates, OptionalPositive, Positive, one_of
from tightgap.problems.point import Point
from tightgap.problems.separable import LassoProblem

_MOST_CORRECTION_STEPS = 100_000


def polyatomic_fw(
    problem: LassoProblem,
    start: Point,
    tol: float,
    *,
    delta: OptionalPositive = None,
    accuracy: Positive = 0.2,
    variant: Annotated[str, one_of("authors", "paper")] = "authors",
) -> Iterates:
    """Add every nearly best atom at once, then correct roughly.

    Args:
        delta: how far below the best an atom may be. Default 0.3 ‖η‖∞ at zero.
        accuracy: the first correction's relative accuracy.
        variant: "paper" is the iteration above. "authors" takes only atoms with |η_j| > 1, halves
            δ after the first step, corrects from x itself, and steps by 1.9 / ‖A_S‖². Their floor
            of 1e-4 on the accuracy is left out, since it would stall a tight gap.
    """
    point, k, as_coded = start, 0, variant == "authors"
    ceiling = 0.5 * problem.design.y_squared
    if delta is None:
        delta = 0.3 * float((problem.norms(problem.design.correlation) / problem.thresholds).max())
    active, size = point.w != 0, 0
    while True:
        gamma = 2 / (k + 2)
        eta, sizes = dual_certificate(problem, point.w, point.residual.correlation)
        top = sizes.max()
        chosen = sizes >= top - delta * (gamma / 2 if as_coded and k > 0 else gamma)
        chosen = (chosen & (sizes > (1 if as_coded else 0))).nonzero()[0]
        active[chosen] = True
        w = point.w
        if not as_coded:
            w = (1 - gamma) * w
            if top > 1:
                vertices = np.copysign(ceiling / problem.thresholds[chosen], eta[chosen])
                w[chosen] += gamma * vertices / chosen.size
        if (count := int(np.count_nonzero(active))) == 0:
            return
        if count > size:
            size, inner = count, restrict(problem, active.nonzero()[0])
            inner.step *= 1.9 if as_coded else 1.0
        change = accuracy / (k + 1) if as_coded else accuracy * gamma
        w = yield from inner.run(w, False, _MOST_CORRECTION_STEPS, min_change=change)
        point, k = problem.point(w), k + 1
        yield point
