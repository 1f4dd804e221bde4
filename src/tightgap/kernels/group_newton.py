"""Newton's method for the group Lasso on a Gram matrix, in one variable per group.

Since ‖w‖ = min over η > 0 of ½(‖w‖²/η + η), the problem is to minimise over d ≥ 0

    φ(d) = min over W of ½‖Y - XW‖² + ½ Σ ‖W_j‖² / D_j + ½ Σ λ_g² d_g,

where the variance D_j sums d over the groups of column j. That is a smooth convex function whose inner
problem is a ridge regression. With C = Xᵀ(Y - XW), its gradient is ½(λ_g² - ‖C_g‖²), and its Hessian
sums (G - G_S M⁻¹ G_S) ∘ CCᵀ over pairs of groups, where M = G_SS + diag(1/D). However many tasks there
are and however correlated the columns, a few steps suffice. A group with λ = 0 has an infinite d.

An ℓ1 term or a constraint on the signs joins the inner problem, which an active-set method then solves.
The formulas stay the same, with C soft-thresholded or clipped.

A column is stiff if D_j G_jj is large. Both differences above then cancel, and identities replace them:
C_j = W_j / D_j, and column j of G_S is M e_j - e_j / D_j.
"""

import math
from typing import NamedTuple

import numpy as np

from tightgap.kernels.arrays import clear, indices, vector, zeros
from tightgap.kernels.blas import (
    LEFT,
    LOWER,
    PLAIN,
    TRANSPOSED,
    daxpy,
    dcopy,
    dgemm,
    dpotrs,
    dsyrk,
    dtrsm,
)
from tightgap.kernels.blocks import minimise_model
from tightgap.kernels.factor import factorise
from tightgap.kernels.jit import Array, allocating_helper, helper, keep_code_small, kernel
from tightgap.kernels.proximal import soft
from tightgap.kernels.quadratic import N_ROWS, ActiveSet, Entries, Exact

_RESOLUTION = 1e-13  # of φ, relative to its size
_STIFF = 1e5
_FAR = 30  # times its threshold: a correlation at which Newton's model is no guide
_SMALL_MOVE = 0.1  # of a group's d. After such steps, Newton's method should converge at once.


class GroupProblem(NamedTuple):
    """A group Lasso, with the Gram matrix of `solver` plus l2 · I as G, and with `linear` as XᵀY (k × T).

    Group g has the columns `members[bounds[g]:bounds[g + 1]]`. Groups may overlap, and a column in no
    group stays zero. `within` has each column's ℓ1 threshold, or is empty.
    Both `within` and `positive` need a single task.
    """

    solver: Exact
    l2: float
    linear: Array
    members: Array
    bounds: Array
    thresholds: Array
    within: Array
    positive: bool


@allocating_helper
def _minimise_quadratic(G: Array, blocks: Entries, start: Array, gradient: Array, x: Array) -> None:
    """From x, minimise the `blocks` plus the quadratic that has the negative `gradient` at `start`."""
    keep_code_small()
    k = x.size
    support = indices(k + 1)
    support[-1] = 0
    solver = ActiveSet(G, zeros(k, k), support, zeros(np.int64(N_ROWS), k), math.inf, math.inf)
    minimise_model(solver, blocks, start, gradient, x, 1.0, 0.0, 0.0, 0.0, True, 100 + 50 * k)


@allocating_helper
def _ridge_regression(problem: GroupProblem, d: Array, variances: Array, W: Array) -> float:
    """Update D and W for this d, leave the factor of M in the solver, and return φ(d)."""
    keep_code_small()
    G, R, support = problem.solver.gram, problem.solver.factor, problem.solver.support
    (k, n_tasks), value, s = W.shape, 0.0, 0
    diagonal, rows = vector(k), zeros(n_tasks, k)
    clear(variances)
    for g in range(d.size):
        value += problem.thresholds[g] ** 2 * d[g] if d[g] < math.inf else 0.0
        for j in problem.members[problem.bounds[g] : problem.bounds[g + 1]]:
            variances[j] += d[g]
    for j in range(k):
        diagonal[j] = G[j, j] + problem.l2 + 1 / variances[j]
        if 0.0 < diagonal[j] < math.inf:
            support[s], s = j, s + 1
    is_sparse = problem.positive or problem.within.size > 0
    if is_sparse:  # the columns that are held at zero leave the support
        system, linear, w, within, count, s = zeros(s, s), vector(s), vector(s), vector(s), s, 0
        for a in range(count):
            j = support[a]
            for b in range(count):
                system[a, b] = G[j, support[b]]
            system[a, a], linear[a], w[a] = diagonal[j], problem.linear[j, 0], W[j, 0]
            within[a] = problem.within[j] if problem.within.size else 0.0
        _minimise_quadratic(system, Entries(within, problem.positive), vector(count), linear, w)
        for a in range(count):
            variances[support[a]] = variances[support[a]] if w[a] else 0.0
            support[s], rows[0, s], s = support[a], w[a], s + (w[a] != 0.0)
            value += within[a] * abs(w[a])
    clear(W)
    factorise(R, G, support[:s], diagonal, 0.0)
    if not is_sparse:  # on dependent columns, solving again could break the signs
        for a in range(s):
            dcopy((n_tasks, problem.linear[support[a]], 1, rows[0, a:], k))
        dpotrs((LOWER, s, n_tasks, R, max(k, 1), rows, max(k, 1), 0))
    for a in range(s):
        for t in range(n_tasks):
            W[support[a], t] = rows[t, a]
            value -= rows[t, a] * problem.linear[support[a], t]
    support[-1] = s
    return 0.5 * value


@helper
def _is_stiff(problem: GroupProblem, variances: Array, j: int) -> bool:
    return min(variances[j], 1e100) * (problem.solver.gram[j, j] + problem.l2) > _STIFF


@allocating_helper
def _hessian(problem: GroupProblem, variances: Array, C: Array, chosen: Array) -> Array:
    """Return the Hessian of φ on the chosen groups.

    The Schur complement is taken along some directions. With one task a group needs only one, its
    correlations. With several tasks, each of its columns is a direction.
    """
    keep_code_small()
    G, R, support = problem.solver.gram, problem.solver.factor, problem.solver.support
    (k, n_tasks), s, m, count = C.shape, support[-1], chosen.size, 0
    columns, owners = indices(problem.members.size), indices(problem.members.size)
    for a in range(m):
        for j in problem.members[problem.bounds[chosen[a]] : problem.bounds[chosen[a] + 1]]:
            columns[count], owners[count], count = j, a, count + 1
    is_single, r = n_tasks == 1, m if n_tasks == 1 else count
    images, cross, schur = zeros(r, k), zeros(r, max(s, 1)), zeros(r, r)
    inverses = zeros(r, k)  # the directions' stiff entries, over their variances
    for a in range(count):
        j, at = columns[a], owners[a] if is_single else a
        factor = C[j, 0] if is_single else 1.0
        if _is_stiff(problem, variances, j):
            inverses[at, j] += factor / variances[j]
        else:
            daxpy((k, factor, G[j], 1, images[at], 1))
            images[at, j] += factor * problem.l2
    for a in range(count):
        j, at = columns[a], owners[a] if is_single else a
        source = inverses if _is_stiff(problem, variances, j) else images
        for b in range(r):
            schur[at, b] += (C[j, 0] if is_single else 1.0) * source[b, j]
    lost = vector(r)  # what the subtraction may lose of the diagonal
    for a in range(r):
        lost[a] = 1e-14 * schur[a, a]
        for b in range(s):
            cross[a, b] = images[a, support[b]] - inverses[a, support[b]]
    dtrsm((LEFT, LOWER, PLAIN, PLAIN, s, r, 1.0, R, max(k, 1), cross, max(s, 1)))
    dsyrk((LOWER, TRANSPOSED, r, s, -1.0, cross, max(s, 1), 1.0, schur, r))
    hessian, products = zeros(m, m), zeros(0 if is_single else r, r)
    if not is_single:  # CCᵀ, on the chosen columns
        rows = zeros(r, n_tasks)
        for a in range(r):
            dcopy((n_tasks, C[columns[a]], 1, rows[a], 1))
        dsyrk((LOWER, TRANSPOSED, r, n_tasks, 1.0, rows, n_tasks, 0.0, products, r))
    for a in range(r):
        schur[a, a] = 0.5 * (abs(schur[a, a]) + lost[a])  # the diagonal is added twice below
        for b in range(a, r):
            g, h, product = (a, b, 1.0) if is_single else (owners[a], owners[b], products[a, b])
            hessian[g, h] += product * schur[a, b]
            hessian[h, g] += product * schur[a, b]
    return hessian


@allocating_helper
def _newton_move(hessian: Array, d: Array, norms: Array, limits: Array, is_far: bool) -> float:
    """Replace d, on the chosen groups, by its move. Return the move's gain to first order.

    The move is Newton's for 1/‖C_g‖ = 1/λ_g, which is exact for orthogonal groups. If the solution
    `is_far`, groups only grow, each along its correlation. That model lies above φ, so it cannot fail.
    """
    keep_code_small()
    m, gain = d.size, 0.0
    gradient, scale, start, goal = vector(m), vector(m), vector(m), vector(m)
    for a in range(m):
        norm, limit = norms[a], limits[a]
        if is_far:
            gradient[a], scale[a] = limit * (norm - limit), limit / norm if norm > 0.0 else 1.0
        else:
            gradient[a], start[a], goal[a] = 0.5 * (norm - limit) * (norm + limit), d[a], d[a]
            scale[a] = math.sqrt(0.5 * limit * (norm + limit)) / max(norm, 0.5 * limit)
    for a in range(m):
        for b in range(m):
            hessian[a, b] *= scale[a] * scale[b]
    _minimise_quadratic(hessian, Entries(vector(m), True), start, gradient, goal)
    for a in range(m):
        d[a] = goal[a] - start[a]
        gain += gradient[a] * d[a]
    return gain


@kernel
def group_newton(
    problem: GroupProblem, d: Array, W: Array, C: Array, accuracy: float, most_steps: int
) -> int:
    """Improve d until no violation is above `accuracy` times its threshold, or only rounding is left.

    Write the W and the C of that d, and return the number of steps.
    """
    keep_code_small()
    G, thresholds, (k, n_tasks), m = problem.solver.gram, problem.thresholds, W.shape, d.size
    variances, trial, chosen = vector(k), vector(m), indices(m)
    move, norms, limits = vector(m), vector(m), vector(m)
    value, last = _ridge_regression(problem, d, variances, W), math.inf
    for n_steps in range(1, most_steps + 2):
        dcopy((C.size, problem.linear, 1, C, 1))
        dgemm((PLAIN, PLAIN, n_tasks, k, k, -1.0, W, n_tasks, G, max(k, 1), 1.0, C, n_tasks))
        for j in range(k):
            is_stiff = _is_stiff(problem, variances, j)
            within = problem.within[j] if problem.within.size else 0.0
            for t in range(n_tasks):
                entry = soft(C[j, t] - problem.l2 * W[j, t], within, problem.positive)
                C[j, t] = W[j, t] / variances[j] if is_stiff else entry
        worst, count = 0.0, 0
        for g in range(m):
            squares = 0.0
            for j in problem.members[problem.bounds[g] : problem.bounds[g + 1]]:
                for t in range(n_tasks):
                    squares += C[j, t] * C[j, t]
            over = math.sqrt(squares) / thresholds[g] - 1.0
            if thresholds[g] > 0.0 and (d[g] > 0.0 or over > 0.0):
                chosen[count], move[count], limits[count] = g, d[g], thresholds[g]
                norms[count], worst, count = math.sqrt(squares), max(worst, abs(over)), count + 1
        if not worst > max(accuracy, _RESOLUTION) or n_steps > most_steps:
            break
        hessian = _hessian(problem, variances, C, chosen[:count])
        gain = _newton_move(hessian, move[:count], norms, limits, worst > _FAR)
        noise, step, is_small = _RESOLUTION * abs(value), 1.0, True
        for a in range(count):
            is_small &= abs(move[a]) <= _SMALL_MOVE * d[chosen[a]]
        if gain <= noise and worst > 0.5 * last and is_small:
            break
        dcopy((m, d, 1, trial, 1))
        while True:  # the last trial is d itself, which restores W
            for a in range(count):
                trial[chosen[a]] = d[chosen[a]] + step * move[a] if step else d[chosen[a]]
            new_value = _ridge_regression(problem, trial, variances, W)
            if step == 0.0 or new_value <= value - 1e-4 * step * gain + noise:
                break
            step = 0.4 * step if step > 1e-6 else 0.0
        if step == 0.0:
            break
        dcopy((m, trial, 1, d, 1))
        value, last = new_value, worst
    return n_steps
