"""The loss on a working set, as the path kernel sees it: its value, its gradient and its Hessian.

An iterate x is a flat array. It holds the k × T coefficients, and then T × f coordinates along a basis
of the free directions. Its negative gradient has the same layout.

The Hessian is that of the last `refresh`. A stale Hessian costs some extra Newton steps, and saves
forming a new one. The free directions are eliminated from it, so they never slow an inner solver.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tightgap.kernels.arrays import clear, indices, zeros
from tightgap.kernels.blas import daxpy, dcopy
from tightgap.kernels.columns import Columns, column_dots, raw_dots, raw_gram, raw_subtract
from tightgap.kernels.factor import JITTER, add_product, backward, forward
from tightgap.kernels.jit import Array, helper, interface, keep_code_small
from tightgap.kernels.rows import RowLoss, model_curvature, row_terms


class OnGram(NamedTuple):
    """Least squares, through XᵀX, Xᵀy and yᵀy. The free directions are projected out already."""

    gram: Array
    linear: Array
    y_squared: float


class OnRows(NamedTuple):
    """Any loss, through the columns themselves and a `basis` of the free directions (f × n).

    Attributes:
        residuals: T × (n + f). A row holds θ, the loss's negative gradient in z, and then the
            coordinates that `columns` expect after it.
        curvatures: the rows' curvatures at the last `evaluate`, and below them at the last `refresh`.
        free: the factor of the Hessian of the free directions (f × f).
        orthonormal: f × n. The basis made orthonormal in the Hessian's metric, times the curvatures.
        gram: the Hessian of the coefficients, or an empty matrix if the inner solver needs none.
    """

    loss: RowLoss
    columns: Columns
    basis: Array
    residuals: Array
    curvatures: Array
    free: Array
    orthonormal: Array
    gram: Array


@interface()
def evaluate(objective: Any, x: Array, gradient: Array) -> Any:
    """Return the loss at x."""


@interface(allocates=True)
def differentiate(objective: Any, gradient: Array, refresh: bool) -> None:
    """Write the negative gradient at the x that was last evaluated. With `refresh`, renew the Hessian."""


@interface()
def move_free(objective: Any, x: Array, gradient: Array, goal: Array) -> None:
    """Set the free coordinates of `goal` to those that go best with its coefficients."""


@evaluate.register(OnGram)
def _evaluate_on_gram(objective: OnGram, x: Array, gradient: Array) -> float:
    """The gradient comes with the value."""
    keep_code_small()
    dcopy((x.size, objective.linear, 1, gradient, 1))
    add_product(objective.gram, -1.0, x, gradient)
    squares = objective.y_squared
    for i in range(x.size):
        squares -= x[i] * (objective.linear[i] + gradient[i])
    return 0.5 * abs(squares)


@differentiate.register(OnGram)
def _differentiate_on_gram(objective: OnGram, gradient: Array, refresh: bool) -> None:
    """`evaluate` has written the gradient, and the Hessian never changes."""


@move_free.register(OnGram)
def _move_free_on_gram(objective: OnGram, x: Array, gradient: Array, goal: Array) -> None:
    """There are no free coordinates."""


@evaluate.register(OnRows)
def _evaluate_on_rows(objective: OnRows, x: Array, gradient: Array) -> float:
    loss, columns, basis = objective.loss, objective.columns, objective.basis
    (n_tasks, n), k, total = loss.offsets.shape, columns.index.size, 0.0
    for t in range(n_tasks):
        z, offsets, curvatures = objective.residuals[t], loss.offsets[t], objective.curvatures[0]
        clear(z)
        raw_subtract(columns, 0, k, x[t:], n_tasks, None, z)
        for q in range(len(basis)):
            daxpy((n, -x[k * n_tasks + t * len(basis) + q], basis[q], 1, z, 1))
        for i in range(n):  # the row holds minus z, and θ takes its place
            margin = offsets[i] - loss.factors[i] * z[i]
            value, slope, curvature = row_terms(loss.function, margin, loss.targets[i])
            total += loss.weights[i] * value
            z[i] = loss.weights[i] * loss.factors[i] * slope
            curvatures[i] = model_curvature(margin, slope, curvature, loss.damping, loss.unit)
    return total


@helper
def dot(a: Array, b: Array) -> float:
    """Return the inner product."""
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@helper
def _refresh_free(objective: OnRows) -> None:
    """Adopt the latest curvatures, and orthonormalise the basis in their metric by Cholesky's method."""
    keep_code_small()
    basis, R, Q = objective.basis, objective.free, objective.orthonormal
    n, curvatures = basis.shape[1], objective.curvatures[1]
    dcopy((n, objective.curvatures[0], 1, curvatures, 1))
    for q in range(len(basis)):
        for i in range(n):
            Q[q, i] = curvatures[i] * basis[q, i]
        whole = dot(basis[q], Q[q])
        for before in range(q):
            R[before, q] = dot(basis[q], Q[before])
            daxpy((n, -R[before, q], Q[before], 1, Q[q], 1))
        R[q, q] = math.sqrt(max(dot(basis[q], Q[q]), JITTER * whole))
        for i in range(n):
            Q[q, i] /= R[q, q]


@differentiate.register(OnRows)
def _differentiate_on_rows(objective: OnRows, gradient: Array, refresh: bool) -> None:
    """The free part of the gradient is in the orthonormal basis."""
    columns, residuals, gram = objective.columns, objective.residuals, objective.gram
    (f, n), k, n_tasks = objective.basis.shape, columns.index.size, len(residuals)
    if refresh:
        _refresh_free(objective)
    for t in range(n_tasks):
        for q in range(f):
            residuals[t, n + q] = dot(objective.basis[q], residuals[t])
        forward(objective.free, residuals[t, n:], f)
        dcopy((f, residuals[t, n:], 1, gradient[k * n_tasks + t * f :], 1))
    for first in range(0, k, 4):  # a few columns stay in the cache for all their products
        count, out = min(4, k - first), gradient[first * n_tasks :]
        for q in range(f if refresh else 0):  # the gradient's place serves as scratch
            raw_dots(columns, first, count, objective.orthonormal[q], out, 1)
            dcopy((count, out, 1, columns.overlap[first, q:], f))
        for t in range(n_tasks):
            column_dots(columns, first, count, residuals[t], out[t:], n_tasks)
    if refresh and gram.size:
        roots, kinds = zeros(np.int64(1), n), indices(k)
        for i in range(n):
            roots[0, i] = math.sqrt(objective.curvatures[1, i])
        clear(gram)
        clear(kinds)
        raw_gram(columns, columns.index, roots, kinds, gram)
        for j in range(k):
            gram[j, j] *= 1.0 + JITTER  # so that the subtraction leaves a positive diagonal
            for q in range(f):
                daxpy((k, -columns.overlap[j, q], columns.overlap[0, q:], f, gram[j], 1))


@move_free.register(OnRows)
def move_free_on_rows(objective: OnRows, x: Array, gradient: Array, goal: Array) -> None:
    """Eliminate backwards. Of the objective, this needs only its `columns`, `free` and `residuals`."""
    keep_code_small()
    overlap, n_tasks = objective.columns.overlap, len(objective.residuals)
    k, f = overlap.shape
    for t in range(n_tasks):
        first = k * n_tasks + t * f
        for q in range(f):
            goal[first + q] = gradient[first + q]
            for j in range(k):
                goal[first + q] -= overlap[j, q] * (goal[j * n_tasks + t] - x[j * n_tasks + t])
        backward(objective.free, goal[first:], f)
        daxpy((f, 1.0, x[first:], 1, goal[first:], 1))
