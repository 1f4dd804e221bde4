"""Polyatomic Frank-Wolfe: Jarret, Fageot and Simeoni, "A fast and scalable polyatomic Frank-Wolfe
algorithm for the LASSO" (2022), Algorithms 5 and 6.

A is X, λ is l1, δ is `delta` and ε₀ is `accuracy`. With γ = 2 / (k + 2) and η = Aᵀ(y - Ax) / λ:

    I = {j : |η_j| ≥ ‖η‖∞ - δγ},  s = the mean of M sign(η_j) e_j over I, or 0 if ‖η‖∞ ≤ 1,
    S ← S ∪ I,  x ← ISTA on S from (1 - γ)x + γs, until a step's relative size is at most ε₀γ.

ISTA's step is 1 / ‖A_S‖²; the paper omits the square. The authors' published code, which made the
paper's figure, departs from the text, and by default we follow it, with its constants.

The text gives no δ or ε₀, and needs its own. Its convex step moves x by γM, which only an accurate
correction repairs. Where δγ exceeds ‖η‖∞, every atom is added. Its defaults took the least work on
the paper's six setups together, among δ of 0.05 to 0.5 ‖η₀‖∞ and ε₀ of 2e-3 to 2e-5.
"""

from typing import Annotated

import numpy as np

from tightgap.methods.active_set.restricted import restrict
from tightgap.methods.frank_wolfe.vanilla import dual_certificate
from tightgap.methods.options import Iterates, OptionalPositive, one_of
from tightgap.points import Point
from tightgap.problems.blocks import LassoProblem

_MOST_CORRECTION_STEPS = 100_000
_DEFAULTS = {"authors": (0.3, 0.2), "paper": (0.2, 2e-5)}  # δ over ‖η₀‖∞, and ε₀


def polyatomic_fw(
    problem: LassoProblem,
    start: Point,
    tol: float,
    *,
    delta: OptionalPositive = None,
    accuracy: OptionalPositive = None,
    variant: Annotated[str, one_of(*_DEFAULTS)] = "authors",
) -> Iterates:
    """Add every nearly best atom at once, then correct roughly.

    Args:
        delta: how far below the best an atom may be. Default 0.3 ‖η‖∞ at zero, or 0.2 for "paper".
        accuracy: the first correction's relative accuracy. Default 0.2, or 2e-5 for "paper".
        variant: "paper" is the iteration above. "authors" takes only atoms with |η_j| > 1, halves
            δ after the first step, corrects from x itself, and steps by 1.9 / ‖A_S‖². Their floor
            of 1e-4 on the accuracy is left out, since it would stall a tight gap.
    """
    point, k, as_coded = start, 0, variant == "authors"
    ceiling = 0.5 * problem.design.y_squared
    share, usual = _DEFAULTS[variant]
    first = float(
        (problem.penalty.dual_norms(problem.design.correlation) / problem.penalty.thresholds).max()
    )
    delta, accuracy = delta or share * first, accuracy or usual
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
                vertices = np.copysign(ceiling / problem.penalty.thresholds[chosen], eta[chosen])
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
