"""A Newton step on the non-zero blocks, where the penalty is smooth, by conjugate gradients.

With u_g = w_g / ‖w_g‖, the penalty has the gradient λ_g u_g and the Hessian λ_g (I - u_g u_gᵀ) / ‖w_g‖.
On the edge of the ball, λ is its multiplier and the step keeps Σ ⟨u_g, d_g⟩ at zero.
"""

from collections.abc import Generator

import numpy as np

from tightgap.auto.blocks.l1_ball import Sparse, penalty_at
from tightgap.auto.shared.normal_equations import conjugate_steps
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.proximal import project_l1_ball
from tightgap.linear.matrix import scale_rows
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem

_MOST_STEPS, _REDUCTION = 300, 0.01
_SHARES = (1.0, 0.4, 0.1, 0.02)  # of the step, tried in turn
_ON_THE_EDGE = 1 - 1e-9  # of the radius


def newton_on_support(
    problem: Sparse, point: Point, curvature: float
) -> Generator[None, None, Point]:
    """Return a point of lower value, or else the same one. Blocks that would turn round become zero.

    `curvature` is the loss's usual one. Turning a short block meets far more, hence a preconditioner.
    """
    design, is_ball = problem.design, isinstance(problem, AtomicProblem)
    whole = penalty_at(problem, point.w, point.residual.correlation)
    lengths, l2 = whole.norms(point.w), problem.l2
    if (blocks := lengths.nonzero()[0]).size == 0 or not whole.is_euclidean:
        return point
    penalty, columns = whole.restricted(blocks)
    labels = penalty.per_column(np.arange(blocks.size))
    w, lengths = point.w[columns], lengths[blocks][labels]
    is_free = w != 0 if problem.positive else True
    on_edge = isinstance(problem, AtomicProblem) and lengths.sum() >= _ON_THE_EDGE * problem.tau
    level = penalty.thresholds[labels] * (on_edge or not is_ball)
    units = scale_rows(1 / lengths, w)

    def along(d: Array) -> Array:
        """Return ⟨u_g, d_g⟩ for each row's block."""
        return np.bincount(labels, (units.conj() * d).real.reshape(len(d), -1).sum(axis=1))[labels]

    def allowed(d: Array) -> Array:
        return d - inner(units, d) / blocks.size * units if on_edge else d * is_free

    def spread(part: Array) -> Array:
        full = np.zeros_like(point.w)
        full[columns] = part
        return full

    def hessian(d: Array) -> Array:
        turning = scale_rows(level / lengths, d - scale_rows(along(d), units))
        return allowed(design.rmatvec(design.matvec(spread(d)))[columns] + damping * d + turning)

    def roughly(d: Array) -> Array:
        radial = scale_rows(along(d), units)
        return allowed(radial + scale_rows(curvature / (curvature + level / lengths), d - radial))

    descent = allowed(point.residual.correlation[columns] - l2 * w - (level * units.T).T)
    # A support of more columns than rows leaves directions with no curvature at all.
    damping = l2 + (inner(descent, descent) / inner(w, w)) ** 0.5
    step = np.zeros_like(w)
    for step in conjugate_steps(hessian, roughly, descent, _MOST_STEPS, _REDUCTION):
        if (along(w + step) <= 0).any():  # the support was not final
            break
        yield None
    for share in _SHARES:
        moved = w + share * step
        moved = scale_rows(along(moved) > 0, moved)
        if isinstance(problem, AtomicProblem):
            moved = project_l1_ball(moved, problem.tau)
        elif problem.positive:
            moved = np.maximum(moved, 0.0)
        if problem.value(new := problem.point(spread(moved))) < problem.value(point):
            return new
    return point
