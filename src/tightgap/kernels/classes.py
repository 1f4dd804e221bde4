"""The multinomial loss: its softmax, and its value, gradient and Hessian on a working set.

The loss couples the K classes of a row, so the path kernel sees a single task. Each coefficient of that
task is one column of X in one class. Margins, probabilities and residuals are K × n.
"""

import math
from typing import NamedTuple

import numpy as np

from tightgap.kernels.arrays import clear, indices, vector, zeros
from tightgap.kernels.blas import LEFT, LOWER, PLAIN, TRANSPOSED, daxpy, dcopy, dgemm, dtrsm
from tightgap.kernels.columns import Columns, raw_dots, raw_gram, raw_subtract
from tightgap.kernels.elementary import exp, log1p
from tightgap.kernels.factor import JITTER, factorise, forward
from tightgap.kernels.jit import Array, allocating_helper, in_place, keep_code_small
from tightgap.kernels.objective import differentiate, dot, evaluate, move_free, move_free_on_rows
from tightgap.kernels.rows import LEAST_CURVATURE, RowLoss


class OnClasses(NamedTuple):
    """The multinomial loss on a working set. `loss.targets` holds the labels.

    Attributes:
        columns, classes: the column of X and the class of each coefficient.
        by_class, order, bounds: the same columns, sorted by class. Class t has the coefficients
            `order[bounds[t]:bounds[t + 1]]`.
        basis: f × n. Each free direction has a coordinate in each class.
        residuals: one row, with the state that a `ClassHessian` starts from.
        slopes: a view of the leading K × n entries of that row, which are θ.
        probabilities: those of the last `evaluate`, and below them those of the last `refresh`.
        variances: p(1 - p) at the last `refresh`.
        free, gram: as in `OnRows`.
        work: three rows of n numbers, or of one for each coefficient if that is more.
    """

    loss: RowLoss
    columns: Columns
    classes: Array
    by_class: Columns
    order: Array
    bounds: Array
    basis: Array
    residuals: Array
    slopes: Array
    probabilities: Array
    variances: Array
    free: Array
    gram: Array
    work: Array


@in_place
def softmax(z: Array, labels: Array, probabilities: Array, work: Array) -> None:
    """Write the probabilities at the margins z, and replace z by the slopes: 1 - p for the label, or else -p.

    Each row's loss goes to `work[0]`. The other classes' share is summed on its own, so that a small loss
    keeps its digits.
    """
    n_classes, n = z.shape
    top, others, own = work[0], work[1], work[2]
    for i in range(n):
        top[i], others[i], own[i] = -math.inf, 0.0, 0.0
    for t in range(n_classes):
        row = z[t]
        for i in range(n):
            top[i] = row[i] if row[i] > top[i] else top[i]
    for t in range(n_classes):
        row, powers = z[t], probabilities[t]
        for i in range(n):
            powers[i] = exp(row[i] - top[i])
        for i in range(n):
            others[i] += 0.0 if labels[i] == t else powers[i]
            own[i] += row[i] - top[i] if labels[i] == t else 0.0
    for i in range(n):  # `own` becomes the inverse of the sum of the powers
        power = exp(own[i])
        excess = others[i] + power - 1.0 if own[i] < 0.0 else others[i]  # which cannot cancel
        top[i], own[i] = log1p(excess) - own[i], 1.0 / (others[i] + power)
    for t in range(n_classes):
        row, powers = z[t], probabilities[t]
        for i in range(n):
            powers[i] *= own[i]
            row[i] = others[i] * own[i] if labels[i] == t else -powers[i]


@evaluate.register(OnClasses)
def _evaluate(objective: OnClasses, x: Array, gradient: Array) -> float:
    loss, basis, order, bounds = objective.loss, objective.basis, objective.order, objective.bounds
    (n_classes, n), steps, z = loss.offsets.shape, objective.work[0], objective.slopes
    clear(objective.residuals)
    for a in range(order.size):
        steps[a] = x[order[a]]
    for t in range(n_classes):
        row, offsets, count = z[t], loss.offsets[t], bounds[t + 1] - bounds[t]
        raw_subtract(objective.by_class, bounds[t], count, steps[bounds[t] :], 1, None, row)
        for q in range(len(basis)):
            daxpy((n, -x[order.size + t * len(basis) + q], basis[q], 1, row, 1))
        for i in range(n):
            row[i] = offsets[i] - loss.factors[i] * row[i]
    softmax(z, loss.targets, objective.probabilities[0], objective.work)
    for t in range(n_classes):
        row = z[t]
        for i in range(n):
            row[i] *= loss.weights[i] * loss.factors[i]
    return dot(loss.weights, objective.work[0, :n])


@allocating_helper
def _adopt_probabilities(objective: OnClasses) -> None:
    """Make the latest probabilities the Hessian's. The label's is raised to `damping`, if it is lower."""
    (n_classes, n), labels = objective.variances.shape, objective.loss.targets
    latest, share = objective.probabilities[0], vector(n)
    for t in range(n_classes):
        for i in range(n):
            share[i] += 0.0 if labels[i] == t else latest[t, i] + LEAST_CURVATURE
    for t in range(n_classes):
        p, variances = objective.probabilities[1, t], objective.variances[t]
        for i in range(n):
            others = min(share[i], 1.0 - objective.loss.damping)
            wrong = (latest[t, i] + LEAST_CURVATURE) * others / share[i]
            p[i] = 1.0 - others if labels[i] == t else wrong
            variances[i] = p[i] * (others if labels[i] == t else 1.0 - wrong)


@allocating_helper
def _refresh_free(objective: OnClasses) -> None:
    """Factorise the Hessian of the free coordinates, and find each coefficient's overlap with them.

    Moving all classes alike changes no probability. That direction gets a curvature, and never a gradient.
    """
    basis, p, bounds = objective.basis, objective.probabilities[1], objective.bounds
    (f, n), n_classes, overlap = basis.shape, len(p), objective.columns.overlap
    size, weighted, products = n_classes * f, objective.work[0, :n], objective.work[1]
    hessian, diagonal, everything = zeros(size, size), vector(size), indices(size)
    for t in range(n_classes):
        for at in range(size):
            other, direction, count = at // f, basis[at % f], bounds[t + 1] - bounds[t]
            own, theirs, variances = p[t], p[other], objective.variances[t]
            for i in range(n):
                weighted[i] = direction[i] * (variances[i] if other == t else -own[i] * theirs[i])
            for q in range(f):
                hessian[t * f + q, at] = dot(basis[q], weighted)
            raw_dots(objective.by_class, bounds[t], count, weighted, products, 1)
            for a in range(count):
                overlap[objective.order[bounds[t] + a], at] = products[a]
    for at in range(size):
        diagonal[at % f] += hessian[at, at] / n_classes**2
    for at in range(size):
        for other in range(at % f, size, f):
            hessian[at, other] += diagonal[at % f]
    for at in range(size):
        diagonal[at], everything[at] = hessian[at, at], at
    factorise(objective.free, hessian, everything, diagonal, JITTER)
    lead = max(size, 1)
    dtrsm((LEFT, LOWER, PLAIN, PLAIN, size, len(overlap), 1.0, objective.free, lead, overlap, lead))


@allocating_helper
def _refresh_gram(objective: OnClasses) -> None:
    """Two coefficients of different classes have the weights -pp′, and two of one class have p(1 - p)."""
    keep_code_small()
    columns, gram, order, bounds = (
        objective.columns,
        objective.gram,
        objective.order,
        objective.bounds,
    )
    (n_classes, n), (k, size) = objective.variances.shape, columns.overlap.shape
    clear(gram)
    raw_gram(columns, columns.index, objective.probabilities[1], objective.classes, gram)
    roots, kinds = zeros(np.int64(1), n), indices(k)
    clear(kinds)
    for t in range(n_classes):
        members, index = order[bounds[t] : bounds[t + 1]], objective.by_class.index[bounds[t] :]
        for i in range(n):
            roots[0, i] = math.sqrt(objective.variances[t, i])
        block = zeros(members.size, members.size)
        raw_gram(columns, index[: members.size], roots, kinds, block)
        for a in range(members.size):
            block[a, a] *= 1.0 + JITTER  # so that the subtraction leaves a positive diagonal
            for b in range(members.size):
                gram[members[a], members[b]] = -block[a, b]
    overlap, lead = columns.overlap, max(size, 1)
    dgemm((TRANSPOSED, PLAIN, k, k, size, -1.0, overlap, lead, overlap, lead, -1.0, gram, k))


@differentiate.register(OnClasses)
def _differentiate(objective: OnClasses, gradient: Array, refresh: bool) -> None:
    keep_code_small()
    basis, order, bounds, state = (
        objective.basis,
        objective.order,
        objective.bounds,
        objective.residuals[0],
    )
    (n_classes, n), overlap, products = (
        objective.variances.shape,
        objective.columns.overlap,
        objective.work[0],
    )
    free = state[(n_classes + 1) * n :]
    if refresh:
        _adopt_probabilities(objective)
        _refresh_free(objective)
        if objective.gram.size:
            _refresh_gram(objective)
    for t in range(n_classes):
        theta, count = state[t * n : (t + 1) * n], bounds[t + 1] - bounds[t]
        raw_dots(objective.by_class, bounds[t], count, theta, products[bounds[t] :], 1)
        for q in range(len(basis)):
            free[t * len(basis) + q] = dot(basis[q], theta)
    forward(objective.free, free, free.size)
    dcopy((free.size, free, 1, gradient[order.size :], 1))
    for a in range(order.size):
        gradient[order[a]] = products[a] - dot(overlap[order[a]], free)


move_free.register(OnClasses)(move_free_on_rows)
