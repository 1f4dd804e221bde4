"""The Hessian of a quadratic model, in the forms that coordinate descent can work with.

The descent updates a `state` with a row per task, from which the model's gradient in any coefficient
follows. For a Gram matrix the state is the gradient itself, and for columns it is the weighted residual.
"""

from typing import Any, NamedTuple

from tightgap.kernels.blas import daxpy, dcopy
from tightgap.kernels.columns import (
    Columns,
    column_dots,
    raw_dots,
    raw_product,
    raw_subtract,
    raw_weighted_dot,
    subtract_columns,
)
from tightgap.kernels.jit import Array, by_type, scalar_helper

_LEAST_LEFT = 1e-12  # of a column's curvature, once the free directions have had their part


class GramHessian(NamedTuple):
    """A Hessian that is stored whole."""

    gram: Array


class ColumnHessian(NamedTuple):
    """The Hessian Xᵀ diag(curvatures) X. `residuals` is the state at the model's centre."""

    columns: Columns
    curvatures: Array
    residuals: Array


class ClassHessian(NamedTuple):
    """The multinomial loss's Hessian, whose row i has diag(p) - ppᵀ. `classes.py` describes the fields.

    `curvatures` is the flat array of the probabilities p. After a change Δz of the margins, the state
    holds θ - p Δz for each class, then -Σ p Δz over the classes, and then the free coordinates.
    """

    columns: Columns
    curvatures: Array
    residuals: Array
    classes: Array
    variances: Array


Hessian = GramHessian | ColumnHessian | ClassHessian


def _gram_begin(hessian: GramHessian, gradient: Array, state: Array) -> None:
    for t in range(len(state)):
        dcopy((state.shape[1], gradient[t:], len(state), state[t], 1))


def _column_begin(hessian: ColumnHessian, gradient: Array, state: Array) -> None:
    dcopy((state.size, hessian.residuals, 1, state, 1))


def _gram_read(
    hessian: GramHessian, first: int, count: int, v: Array, out: Array, stride: int
) -> None:
    for k in range(count):
        out[k * stride] = v[first + k]


def _column_read(
    hessian: ColumnHessian, first: int, count: int, v: Array, out: Array, stride: int
) -> None:
    column_dots(hessian.columns, first, count, v, out, stride)


def _gram_move(
    hessian: GramHessian, first: int, count: int, steps: Array, stride: int, v: Array
) -> None:
    for k in range(count):  # OpenBLAS's dgemv takes a lock, for which threads would wait
        daxpy((v.size, -steps[k * stride], hessian.gram[first + k], 1, v, 1))


def _column_move(
    hessian: ColumnHessian, first: int, count: int, steps: Array, stride: int, v: Array
) -> None:
    subtract_columns(hessian.columns, first, count, steps, stride, hessian.curvatures, v)


def _column_entry(hessian: ColumnHessian, j: int, other: int) -> float:
    whole = raw_product(hessian.columns, j, other, hessian.curvatures, None)
    return _less_overlap(whole, hessian.columns.overlap, j, other)


@scalar_helper
def _less_overlap(whole: float, overlap: Array, j: int, other: int) -> float:
    entry = whole
    for q in range(overlap.shape[1]):
        entry -= overlap[j, q] * overlap[other, q]
    return max(entry, _LEAST_LEFT * whole) if j == other else entry


def _gram_change(hessian: GramHessian, move: Array, state: Array, change: Array) -> float:
    total = 0.0
    for t in range(len(state)):
        for j in range(state.shape[1]):
            total -= move[j * len(state) + t] * (state[t, j] + 0.5 * change[t, j])
    return total


def _column_change(hessian: ColumnHessian, move: Array, state: Array, change: Array) -> float:
    total, n = 0.0, hessian.curvatures.size
    for t in range(len(state)):
        for i in range(n):
            total += change[t, i] * (state[t, i] + 0.5 * change[t, i]) / hessian.curvatures[i]
        for i in range(n, state.shape[1]):
            total -= change[t, i] * (state[t, i] + 0.5 * change[t, i])
    return total


@scalar_helper
def _of_class(hessian: ClassHessian, t: int) -> slice:
    n = hessian.variances.shape[1]
    return slice(t * n, (t + 1) * n)


def _class_read(
    hessian: ClassHessian, first: int, count: int, v: Array, out: Array, stride: int
) -> None:
    columns, mean = hessian.columns, v[_of_class(hessian, len(hessian.variances))]
    free = v[v.size - columns.overlap.shape[1] :]
    for k in range(count):
        j, t = first + k, hessian.classes[first + k]
        raw_dots(columns, j, 1, v[_of_class(hessian, t)], out[k:], 1)
        out[k] -= raw_weighted_dot(columns, j, hessian.curvatures[_of_class(hessian, t)], mean)
        for q in range(free.size):
            out[k] -= columns.overlap[j, q] * free[q]


def _class_move(
    hessian: ClassHessian, first: int, count: int, steps: Array, stride: int, v: Array
) -> None:
    columns, free = hessian.columns, v[v.size - hessian.columns.overlap.shape[1] :]
    for k in range(count):
        j, t = first + k, hessian.classes[first + k]
        probabilities = hessian.curvatures[_of_class(hessian, t)]
        for row in (t, len(hessian.variances)):
            raw_subtract(columns, j, 1, steps[k:], 1, probabilities, v[_of_class(hessian, row)])
        for q in range(free.size):
            free[q] -= steps[k] * columns.overlap[j, q]


def _class_entry(hessian: ClassHessian, j: int, other: int) -> float:
    columns, p, t, u = (
        hessian.columns,
        hessian.curvatures,
        hessian.classes[j],
        hessian.classes[other],
    )
    if t == u:
        whole = raw_product(columns, j, other, hessian.variances[t], None)
    else:
        whole = -raw_product(columns, j, other, p[_of_class(hessian, t)], p[_of_class(hessian, u)])
    return _less_overlap(whole, columns.overlap, j, other)


def _by_hessian(*variants: Any) -> Any:
    kinds = GramHessian, ColumnHessian, ClassHessian
    return by_type(dict(zip(kinds, variants, strict=True)), forceinline=True)


# `set_state` writes the state at the model's centre. `read_gradient` gets the negative gradient in a run of
# columns from one task's row of the state, and `move_state` updates that row for steps in those columns.
# `model_change` returns the change in value for a move that changes the state so much.
set_state = _by_hessian(_gram_begin, _column_begin, _column_begin)
read_gradient = _by_hessian(_gram_read, _column_read, _class_read)
move_state = _by_hessian(_gram_move, _column_move, _class_move)
hessian_entry = _by_hessian(
    lambda hessian, j, other: hessian.gram[j, other], _column_entry, _class_entry
)
model_change = _by_hessian(_gram_change, _column_change, _column_change)
