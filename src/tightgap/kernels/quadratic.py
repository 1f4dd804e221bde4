"""An active-set method for a quadratic plus l1 Σ weights[j] |w_j|, or for a quadratic on an ℓ1 ball.

The method is Lawson and Hanson's, with signs, and with several columns entering at a time. It keeps
the Cholesky factor of the support from one call to the next. On a ball the weights are ones, and the
multiplier of ‖w‖₁ ≤ radius takes the place of l1.
"""

import math
from typing import NamedTuple

from tightgap.kernels.blas import dcopy
from tightgap.kernels.blocks import minimise_model
from tightgap.kernels.factor import (
    JITTER,
    add_product,
    append,
    backward,
    delete,
    factorise,
    forward,
)
from tightgap.kernels.jit import Array, helper, keep_code_small

# The rows of `Exact.work`. `_active_set_steps` has the first four to itself.
SIGN, SCRATCH, SIZES, DIAGONAL, N_ROWS = 4, 5, 6, 7, 8


class Exact(NamedTuple):
    """The state of an exact solver on a Gram matrix.

    `factor` is that of the columns `support[:s]`, where s is the last entry of `support`. An answer
    whose Σ ‖x_j‖ |w_j| passes `reach` is put down to rounding in the Gram matrix, and refused.
    """

    gram: Array
    factor: Array
    support: Array
    work: Array
    reach: float
    radius: float


class ActiveSet(Exact):
    """The state of the active-set method. The `radius` is infinite, unless there is a ball."""

    name = "active-set"


class Entries(NamedTuple):
    """The weighted ℓ1 norm, in which each coefficient is a block."""

    weights: Array
    positive: bool


@helper
def _follow_support(solver: ActiveSet, w: Array, l2: float) -> int:
    """Bring the factor, the signs and the columns' norms in line with w. Return the size of the support."""
    keep_code_small()
    G, R, support, work = solver.gram, solver.factor, solver.support, solver.work
    sign, scratch, sizes, diagonal = work[SIGN], work[SCRATCH], work[SIZES], work[DIAGONAL]
    s = support[-1]
    for j in range(w.size):
        if G[j, j] + l2 != diagonal[j]:  # the ridge or the Gram matrix is new
            diagonal[j], s = G[j, j] + l2, 0
        sign[j], sizes[j] = 0.0, math.sqrt(max(diagonal[j], 0.0))
    for at in range(s - 1, -1, -1):
        sign[support[at]] = 1.0
        if w[support[at]] == 0.0:
            delete(R, s, at, scratch)
            s -= 1
            for a in range(at, s):
                support[a] = support[a + 1]
    n_factored = s
    for j in range(w.size):
        w[j] *= sizes[j] > 0.0
        if w[j] != 0.0 and sign[j] == 0.0:  # small coefficients go last, where removal is cheapest
            at, s = s, s + 1
            while at > n_factored and abs(w[support[at - 1]]) < abs(w[j]):
                support[at], at = support[at - 1], at - 1
            support[at] = j
        sign[j] = 1.0 * (w[j] > 0.0) - (w[j] < 0.0)
    if 8 * (s - n_factored) > s:
        factorise(R, G, support[:s], diagonal, JITTER)
        return s
    for a in range(n_factored, s):
        append(R, G, support, a, diagonal, scratch)
    return s


@minimise_model.register(ActiveSet)
def _active_set_steps(
    solver: ActiveSet, blocks: Entries, start: Array, gradient: Array, w: Array, l1: float, l2: float,
    reduction: float, gap: float, is_new: bool, most_steps: int,
) -> int:  # fmt: skip
    """Improve w until no violation is above `reduction · gap` times a threshold, or only rounding is left.

    Rounding is relative to each column's own size, and so is all that is compared with it.
    """
    keep_code_small()
    G, R, support, work = solver.gram, solver.factor, solver.support, solver.work
    # c has the correlations, d is the Newton direction, and e is its change with a ball's multiplier.
    c, slope, d, e = work[0], work[1], work[2], work[3]
    sign, scratch, sizes, diagonal = work[SIGN], work[SCRATCH], work[SIZES], work[DIAGONAL]
    if is_new:
        support[-1] = 0
    k, radius, weights, s = w.size, solver.radius, blocks.weights, _follow_support(solver, w, l2)
    least, batch, idle, n_steps = math.inf, 2, 0, 0
    for j in range(k):
        least = min(least, abs(weights[j]))
    before, rejected, is_minimised = math.inf, 0, False
    while n_steps < most_steps:
        n_steps += 1
        for j in range(k):
            c[j], d[j] = gradient[j] - l2 * w[j], w[j] - start[j]
        add_product(G, -1.0, d, c)

        # Bring in the worst violators: more of them at a time while they tend to stay.
        if is_minimised:
            accuracy = reduction * gap * l1 * least
            on_support, worst, noise, added = 0.0, 0.0, 0.0, 0
            for a in range(s):
                j = support[a]
                violation = abs(c[j] - sign[j] * l1 * weights[j])
                worst, on_support = max(worst, violation), max(on_support, violation / sizes[j])
                noise += 1e-16 * abs(w[j]) * sizes[j]
            for j in range(k):  # they are ranked by what each alone would gain
                over = (c[j] if blocks.positive else abs(c[j])) - l1 * weights[j]
                is_real = over > max(accuracy, (on_support + noise) * sizes[j]) and sizes[j] > 0.0
                d[j] = over * min(over / diagonal[j], radius) if is_real and not sign[j] else 0.0
            batch = max(1, batch // 2) if rejected > 0 else min(2 * batch, 2 + s // 4)
            while added < batch:
                best, score = -1, 0.0
                for j in range(k):
                    if d[j] > score:
                        best, score = j, d[j]
                if best < 0:
                    break
                support[s], d[best], sign[best] = best, 0.0, 1.0 if c[best] > 0.0 else -1.0
                append(R, G, support, s, diagonal, scratch)
                s, added = s + 1, added + 1
            if idle > 4 or (added == 0 and (worst <= accuracy or on_support > 0.5 * before)):
                break
            n_steps, before = n_steps + added // 2, math.inf if added else on_support

        # Go to the minimiser for the current signs, dropping whatever reaches zero on the way.
        for a in range(s):
            j = support[a]
            slope[a] = c[j] - sign[j] * l1 * weights[j]
        rejected, moved, size, is_minimised = 0, 0.0, 0.0, True
        while s > 0:
            for a in range(s):
                d[a], e[a] = slope[a], sign[support[a]]
            forward(R, d, s)
            if radius < math.inf:
                forward(R, e, s)
                over, squares = -radius, 0.0
                for a in range(s):
                    over += abs(w[support[a]]) + e[a] * d[a]
                    squares += e[a] * e[a]
                change = max(over / squares, -l1)
                l1 += change
                for a in range(s):
                    d[a] -= change * e[a]
                    slope[a] -= change * sign[support[a]]
            backward(R, d, s)
            step, blocking, size = 1.0, s, 0.0
            for a in range(s):
                j = support[a]
                if sign[j] * d[a] < 0.0 and -w[j] / d[a] <= step:
                    step, blocking = -w[j] / d[a], a
            for a in range(s):
                j = support[a]
                w[j] = sign[j] * max(sign[j] * (w[j] + step * d[a]), 0.0)
                moved += step * abs(d[a]) * sizes[j]
                size += abs(w[j]) * sizes[j]
                slope[a] *= 1.0 - step
            if blocking == s:
                break
            w[support[blocking]] = sign[support[blocking]] = 0.0
            delete(R, s, blocking, scratch)
            s, n_steps, rejected = s - 1, n_steps + 1, rejected + (step == 0.0)
            for a in range(blocking, s):
                support[a], slope[a] = support[a + 1], slope[a + 1]
            if n_steps >= most_steps and moved > 0.0:  # or the next call would repeat this one
                break
        idle = idle + 1 if moved <= 1e-15 * size else 0
        if not size <= solver.reach:
            dcopy((k, start, 1, w, 1))
            s = 0
            break
    support[-1] = s
    return n_steps
