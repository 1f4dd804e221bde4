"""AS-ISTA and AS-FISTA: Kowalski, Weiss, Gramfort and Anthoine, "Accelerating ISTA with an active
set strategy" (2011), Algorithm 2 and section 3.

Φ is X, λ is l1, J is `n_inner` and K is `n_added`. The paper assumes ‖Φ‖ = 1; we use the step
1 / ‖Φ_A‖² of the current active set A. FISTA's momentum starts afresh on each active set.
"""

from typing import Annotated

import numpy as np

from tightgap.kernels.products import largest
from tightgap.methods.active_set.restricted import restrict
from tightgap.methods.options import Iterates, OptionalCount, OptionalPositive, one_of
from tightgap.points import Point
from tightgap.problems.blocks import BlockProblem


def active_set_ista(
    accelerate: bool,
    problem: BlockProblem,
    start: Point,
    tol: float,
    *,
    n_inner: OptionalCount = None,
    inner_gap: OptionalPositive = None,
    n_added: OptionalCount = None,
    strategy: Annotated[str, one_of("top", "minimum", "full")] = "top",
) -> Iterates:
    """Run (F)ISTA on the support and some violators. An iteration is one active set.

    Args:
        n_inner: steps per active set. Default 300, or as many as `inner_gap` takes.
        inner_gap: end the inner steps at this relative gap of the restricted problem.
        n_added: how many of the worst violators the "top" strategy adds. Default 30.
        strategy: "top"; "minimum", which adds one; or "full", which adds all.
    """
    if strategy != "top" and n_added is not None:
        raise ValueError(f"n_added applies to strategy='top' only, not to {strategy!r}")
    count = {"top": n_added or 30, "minimum": 1, "full": problem.penalty.thresholds.size}[strategy]
    n_steps = n_inner or (300 if inner_gap is None else 100_000)

    def iterates() -> Iterates:
        point, blocks = start, np.empty(0, dtype=np.int64)
        while True:
            support = problem.penalty.norms(point.w).nonzero()[0]
            violations = (
                problem.penalty.dual_norms(point.residual.correlation) - problem.penalty.thresholds
            )
            violations[support] = 0.0
            active = np.union1d(support, largest(violations, count))
            if active.size == 0:
                return
            if not np.array_equal(active, blocks):
                blocks, inner = active, restrict(problem, active)
            point = problem.point((yield from inner.run(point.w, accelerate, n_steps, inner_gap)))
            yield point

    return iterates()
