"""The operator A of a structured penalty Σ_G ‖A_G w‖, in each of the forms that it is stored in."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tightgap.kernels.jit import Array, by_type, in_place, kernel
from tightgap.kernels.products import dot_entries
from tightgap.kernels.proximal import length

CHUNK = 256  # cells of a stencil that are worked on together, within the first cache


class Stencil(NamedTuple):
    """Forward differences on a masked grid of 2 or 3 axes. Rows i, p + i, … form cell i's group.

    `after[axis, i]` is the next cell, or i itself, which gives a row of zeros. `before[axis, i]` is
    the previous cell, or the last one, whose rows are all zero. Multipliers are zero on such rows.
    `scales` has a factor for each axis.
    """

    after: Array
    before: Array
    scales: Array


class Rows(NamedTuple):
    """Row k is scales[k] · (w[plus[k]] - weight · w[minus[k]]).

    Group g has the rows `bounds[g]:bounds[g + 1]`. Empty `bounds` makes each row a group, and empty
    `scales` stands for ones.
    """

    plus: Array
    minus: Array
    weight: float
    bounds: Array
    scales: Array


class Compressed(NamedTuple):
    """Any sparse matrix, in CSR format. `bounds` is as for `Rows`."""

    data: Array
    indices: Array
    indptr: Array
    bounds: Array


class Implicit(NamedTuple):
    """An operator that is known by two Python functions. `bounds` is as for `Rows`."""

    matvec: Callable[[Array], Array]
    rmatvec: Callable[[Array], Array]
    bounds: Array


Operator = Stencil | Rows | Compressed | Implicit


def for_any_operator(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function whose first argument is an `Operator`, and which allocates nothing.

    Compiled code cannot call an `Implicit` operator, so for that one the function is interpreted. It should
    therefore leave its loops over entries to kernels.
    """
    compiled = in_place(function)
    return lambda op, *rest: (function if isinstance(op, Implicit) else compiled)(op, *rest)


def _stencil_apply(op: Stencil, w: Array, out: Array) -> None:
    p = w.size
    for axis in range(op.scales.size):
        after, scale, part = op.after[axis], op.scales[axis], out[axis * p : (axis + 1) * p]
        for i in range(p):
            part[i] = scale * (w[after[i]] - w[i])


def _rows_apply(op: Rows, w: Array, out: Array) -> None:
    for k in range(out.size):
        out[k] = w[op.plus[k]] - op.weight * w[op.minus[k]]
    for k in range(op.scales.size):
        out[k] *= op.scales[k]


def _compressed_apply(op: Compressed, w: Array, out: Array) -> None:
    for k in range(out.size):
        out[k] = dot_entries(op.data, op.indices, op.indptr[k], op.indptr[k + 1], w)


def _stencil_adjoint(op: Stencil, alpha: Array, out: Array) -> None:
    p = out.size
    x, y, z = alpha[:p], alpha[p : 2 * p], alpha[2 * p :]
    bx, by, bz = op.before[0], op.before[1], op.before[-1]
    sx, sy, sz = op.scales[0], op.scales[1], op.scales[-1]
    if z.size:
        for i in range(p):
            out[i] = sx * (x[bx[i]] - x[i]) + sy * (y[by[i]] - y[i]) + sz * (z[bz[i]] - z[i])
    else:
        for i in range(p):
            out[i] = sx * (x[bx[i]] - x[i]) + sy * (y[by[i]] - y[i])


def _rows_adjoint(op: Rows, alpha: Array, out: Array) -> None:
    for i in range(out.size):
        out[i] = 0.0
    for k in range(alpha.size):
        flow = alpha[k] * op.scales[k] if op.scales.size else alpha[k]
        out[op.plus[k]] += flow
        out[op.minus[k]] -= op.weight * flow


def _compressed_adjoint(op: Compressed, alpha: Array, out: Array) -> None:
    for i in range(out.size):
        out[i] = 0.0
    for k in range(alpha.size):
        flow = alpha[k]
        for entry in range(op.indptr[k], op.indptr[k + 1]):
            out[op.indices[entry]] += op.data[entry] * flow


def _stencil_project(op: Stencil, alpha: Array, radial: float, linear: float) -> None:
    p = op.after.shape[1]
    x, y, z = alpha[:p], alpha[p : 2 * p], alpha[2 * p :]
    if z.size:
        for i in range(p):
            squares = x[i] * x[i] + y[i] * y[i] + z[i] * z[i]
            scale = linear + radial / math.sqrt(max(squares, 1.0))
            x[i], y[i], z[i] = x[i] * scale, y[i] * scale, z[i] * scale
    else:
        for i in range(p):
            scale = linear + radial / math.sqrt(max(x[i] * x[i] + y[i] * y[i], 1.0))
            x[i], y[i] = x[i] * scale, y[i] * scale


@in_place
def _project_runs(bounds: Array, alpha: Array, radial: float, linear: float) -> None:
    if bounds.size == 0:
        for k in range(alpha.size):
            alpha[k] = linear * alpha[k] + radial * min(max(alpha[k], -1.0), 1.0)
    for g in range(bounds.size - 1):
        squares, row, stop = 0.0, np.uint64(bounds[g]), np.uint64(bounds[g + 1])
        while row < stop:  # vectorising would slow such short loops
            squares += alpha[row] * alpha[row]
            row += np.uint64(1)
        scale, row = linear + radial / math.sqrt(max(squares, 1.0)), np.uint64(bounds[g])
        while row < stop:
            alpha[row] *= scale
            row += np.uint64(1)


def _stencil_norms(op: Stencil, rows: Array, out: Array) -> None:
    p = out.size
    x, y, z = rows[:p], rows[p : 2 * p], rows[2 * p :]
    for i in range(p):
        out[i] = math.sqrt(x[i] * x[i] + y[i] * y[i] + (z[i] * z[i] if z.size else 0.0))


@in_place
def _run_norms(bounds: Array, rows: Array, out: Array) -> None:
    for g in range(out.size):
        out[g] = abs(rows[g]) if bounds.size == 0 else length(rows[bounds[g] : bounds[g + 1]])


@in_place
def _advance(new: Array, momentum: float, alpha: Array, ahead: Array) -> None:
    if alpha.size == 0:
        for i in range(ahead.size):
            ahead[i] = new[i] + momentum * (new[i] - ahead[i])
    for i in range(alpha.size):
        ahead[i] = new[i] + momentum * (new[i] - alpha[i])
        alpha[i] = new[i]


@in_place
def multiply(v: Array, factors: Array) -> None:
    """Multiply each entry of v by its factor. Empty `factors` stand for ones."""
    for i in range(factors.size):
        v[i] *= factors[i]


@in_place
def scale_and_add(v: Array, factor: float, other: Array) -> None:
    """Replace v by factor · v + other."""
    for i in range(v.size):
        v[i] = factor * v[i] + other[i]


def _stencil_ascend(
    op: Stencil, w: Array, step: float, factors: Any, radial: float, linear: float, momentum: float,
    alpha: Array, ahead: Array, work: Array,
) -> None:  # fmt: skip
    """The gathers cannot be vectorised, so they are kept apart from all that can.

    A group's rows share a factor, so only the `factors` of the first axis are read.
    """
    p, n_axes = w.size, op.scales.size
    for start in range(0, p, CHUNK):
        stop = min(start + CHUNK, p)
        here, x, y, z = w[start:stop], work[:CHUNK], work[CHUNK:], work[2 * CHUNK :]
        nx, ny, nz = op.after[0, start:stop], op.after[1, start:stop], op.after[-1, start:stop]
        ax, ay, az = ahead[start:], ahead[p + start :], ahead[2 * p + start :]
        sx, sy, sz = step * op.scales[0], step * op.scales[1], step * op.scales[-1]
        if n_axes == 3:
            for i in range(here.size):
                x[i], y[i], z[i] = w[nx[i]], w[ny[i]], w[nz[i]]
            for i in range(here.size):
                factor = 1.0 if factors is None else factors[np.uint64(start + i)]
                a = ax[i] + factor * sx * (x[i] - here[i])
                b = ay[i] + factor * sy * (y[i] - here[i])
                c = az[i] + factor * sz * (z[i] - here[i])
                scale = linear + radial / math.sqrt(max(a * a + b * b + c * c, 1.0))
                x[i], y[i], z[i] = a * scale, b * scale, c * scale
        else:
            for i in range(here.size):
                x[i], y[i] = w[nx[i]], w[ny[i]]
            for i in range(here.size):
                factor = 1.0 if factors is None else factors[np.uint64(start + i)]
                a = ax[i] + factor * sx * (x[i] - here[i])
                b = ay[i] + factor * sy * (y[i] - here[i])
                scale = linear + radial / math.sqrt(max(a * a + b * b, 1.0))
                x[i], y[i] = a * scale, b * scale
        for axis in range(n_axes):
            part = slice(axis * p + start, axis * p + stop)
            _advance(work[CHUNK * axis :], momentum, alpha[part], ahead[part])


def _plain_ascend(
    op: Operator, w: Array, step: float, factors: Any, radial: float, linear: float, momentum: float,
    alpha: Array, ahead: Array, work: Array,
) -> None:  # fmt: skip
    new = work[: ahead.size]
    apply_rows(op, w, new)
    if factors is not None:
        multiply(new, factors)
    scale_and_add(new, step, ahead)
    project_rows(op, new, radial, linear)
    _advance(new, momentum, alpha, ahead)


def _for_runs(variant: Callable[..., None]) -> dict[type, Any]:
    """Return the table that gives a variant to every form whose groups are runs of rows."""
    return dict.fromkeys((Rows, Compressed, Implicit), variant)


# These five are for use within kernels. Each writes into its last array.
apply_rows = by_type(
    {
        Stencil: _stencil_apply,
        Rows: _rows_apply,
        Compressed: _compressed_apply,
        Implicit: lambda op, w, out: np.copyto(out, op.matvec(w)),
    }
)
adjoint_rows = by_type(
    {
        Stencil: _stencil_adjoint,
        Rows: _rows_adjoint,
        Compressed: _compressed_adjoint,
        Implicit: lambda op, alpha, out: np.copyto(out, op.rmatvec(alpha)),
    }
)
project_rows = by_type(
    {Stencil: _stencil_project}
    | _for_runs(lambda op, alpha, radial, linear: _project_runs(op.bounds, alpha, radial, linear))
)
_norms = by_type(
    {Stencil: _stencil_norms} | _for_runs(lambda op, rows, out: _run_norms(op.bounds, rows, out))
)
# A step on the multipliers: new = `project` of ahead + step · Aw. Then `ahead` becomes new + momentum ·
# (new - alpha), and alpha becomes new. If alpha is empty, the old `ahead` stands for it. `work` has room
# for the multipliers, and for at least three chunks. Unless `factors` is None, it has a factor on the step
# of each row, which must be the same throughout a group.
ascend = by_type({Stencil: _stencil_ascend} | _for_runs(_plain_ascend))


@for_any_operator
def apply(op: Operator, w: Array, out: Array) -> None:
    """Write Aw."""
    apply_rows(op, w, out)


@for_any_operator
def adjoint(op: Operator, alpha: Array, out: Array) -> None:
    """Write Aᵀalpha."""
    adjoint_rows(op, alpha, out)


@for_any_operator
def project(op: Operator, alpha: Array, radial: float, linear: float) -> None:
    """Replace each group v of alpha by radial · (v's projection on the unit ball) + linear · v."""
    project_rows(op, alpha, radial, linear)


@for_any_operator
def group_norms(op: Operator, rows: Array, out: Array) -> None:
    """Write the norm of each group of rows."""
    _norms(op, rows, out)


@in_place
def _squared(v: Array) -> float:
    return length(v) ** 2


@in_place
def add_multiple(v: Array, factor: float, other: Array) -> None:
    """Add factor · other to v."""
    for i in range(v.size):
        v[i] += factor * other[i]


@for_any_operator
def conjugate_gradient(
    op: Operator, norm_squared: float, shift: float, x: Array, residual: Array, direction: Array,
    n_steps: int, goal: float, image: Array, rows: Array,
) -> bool:  # fmt: skip
    """Take steps on (AᵀA + shift) x = b. Return True once the squared residual is down to `goal`.

    x, its residual and the search direction are updated in place. `image` and `rows` are scratch space.
    """
    squares = _squared(residual)
    for _ in range(n_steps):
        apply_rows(op, direction, rows)
        size = _squared(direction)
        curvature = _squared(rows) + shift * size
        if squares <= goal or curvature <= 1e-15 * norm_squared * size:
            return True
        adjoint_rows(op, rows, image)
        add_multiple(image, shift, direction)
        add_multiple(x, squares / curvature, direction)
        add_multiple(residual, -squares / curvature, image)
        previous, squares = squares, _squared(residual)
        scale_and_add(direction, squares / previous, residual)
    return False


@kernel
def edge_total(op: Rows, w: Array) -> float:
    """Return ‖Aw‖₁, without storing Aw."""
    total = 0.0
    for k in range(op.plus.size):
        step = abs(w[op.plus[k]] - op.weight * w[op.minus[k]])
        total += step * op.scales[k] if op.scales.size else step
    return total


@kernel
def route_on_forest(order: Array, parents: Array, demand: Array) -> None:
    """Add each node's demand to its parent's, leaves first: what remains is each edge's flow."""
    for k in range(order.size - 1, -1, -1):
        demand[parents[k]] += demand[order[k]]
