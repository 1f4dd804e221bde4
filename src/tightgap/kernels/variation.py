"""The operator A of a structured penalty Σ_G ‖A_G w‖, and the loops built on it."""

import math
from typing import NamedTuple

import numpy as np

from tightgap.kernels.jit import Array, by_type, helper, in_place, kernel, strict_helper
from tightgap.kernels.proximal import length, next_momentum, soft


class Stencil(NamedTuple):
    """Forward differences on a masked grid. Rows i, p + i and 2p + i form cell i's group.

    `after[axis, i]` is the next cell, or i itself, which gives a row of zeros. `before[axis, i]` is
    the previous cell, or the last one, whose rows are all zero. Multipliers are zero on such rows.
    """

    after: Array
    before: Array


class Rows(NamedTuple):
    """Row k is scales[k] · (w[plus[k]] - weight · w[minus[k]]).

    Empty `bounds` makes each row a group, and empty `scales` stands for ones.
    """

    plus: Array
    minus: Array
    weight: float
    bounds: Array
    scales: Array


Operator = Stencil | Rows


def _stencil_apply(op: Stencil, w: Array, out: Array) -> None:
    p = w.size
    for axis in range(3):
        after, part = op.after[axis], out[axis * p : (axis + 1) * p]
        for i in range(p):
            part[i] = w[after[i]] - w[i]


def _rows_apply(op: Rows, w: Array, out: Array) -> None:
    for k in range(out.size):
        out[k] = w[op.plus[k]] - op.weight * w[op.minus[k]]
    for k in range(op.scales.size):
        out[k] *= op.scales[k]


def _stencil_adjoint(op: Stencil, alpha: Array, out: Array) -> None:
    p = out.size
    x, y, z = alpha[:p], alpha[p : 2 * p], alpha[2 * p :]
    bx, by, bz = op.before[0], op.before[1], op.before[2]
    for i in range(p):
        out[i] = x[bx[i]] + y[by[i]] + z[bz[i]] - x[i] - y[i] - z[i]


def _rows_adjoint(op: Rows, alpha: Array, out: Array) -> None:
    for i in range(out.size):
        out[i] = 0.0
    for k in range(alpha.size):
        flow = alpha[k] * op.scales[k] if op.scales.size else alpha[k]
        out[op.plus[k]] += flow
        out[op.minus[k]] -= op.weight * flow


def _stencil_project(op: Stencil, alpha: Array) -> None:
    p = alpha.size // 3
    x, y, z = alpha[:p], alpha[p : 2 * p], alpha[2 * p :]
    for i in range(p):
        scale = 1.0 / math.sqrt(max(x[i] * x[i] + y[i] * y[i] + z[i] * z[i], 1.0))
        x[i], y[i], z[i] = x[i] * scale, y[i] * scale, z[i] * scale


def _rows_project(op: Rows, alpha: Array) -> None:
    if op.bounds.size == 0:
        for k in range(alpha.size):
            alpha[k] = min(max(alpha[k], -1.0), 1.0)
    for g in range(op.bounds.size - 1):
        group = alpha[op.bounds[g] : op.bounds[g + 1]]
        scale = 1.0 / max(length(group), 1.0)
        for k in range(group.size):
            group[k] *= scale


def _stencil_norms(op: Stencil, d: Array) -> Array:
    p = d.size // 3
    x, y, z, out = d[:p], d[p : 2 * p], d[2 * p :], np.empty(p)
    for i in range(p):
        out[i] = math.sqrt(x[i] * x[i] + y[i] * y[i] + z[i] * z[i])
    return out


def _rows_norms(op: Rows, d: Array) -> Array:
    out = np.empty(d.size if op.bounds.size == 0 else op.bounds.size - 1)
    for g in range(out.size):
        out[g] = abs(d[g]) if op.bounds.size == 0 else length(d[op.bounds[g] : op.bounds[g + 1]])
    return out


_apply = by_type({Stencil: _stencil_apply, Rows: _rows_apply})
_adjoint = by_type({Stencil: _stencil_adjoint, Rows: _rows_adjoint})
_project = by_type({Stencil: _stencil_project, Rows: _rows_project})
_norms = by_type({Stencil: _stencil_norms, Rows: _rows_norms}, allocates=True)


@in_place
def apply(op: Operator, w: Array, out: Array) -> None:
    """out = Aw"""
    _apply(op, w, out)


@in_place
def adjoint(op: Operator, alpha: Array, out: Array) -> None:
    """out = Aᵀalpha"""
    _adjoint(op, alpha, out)


@in_place
def project(op: Operator, alpha: Array) -> None:
    """Project each group of alpha onto its unit ball, in place."""
    _project(op, alpha)


@kernel
def group_norms(op: Operator, d: Array) -> Array:
    """Return the norm of each group of rows of d."""
    return _norms(op, d)


def _stencil_ascend(
    op: Stencil, w: Array, step: float, momentum: float, alpha: Array, ahead: Array, work: Array
) -> None:
    """A few hundred cells at a time: the gathers cannot be vectorised, but all the rest can."""
    p = w.size
    for start in range(0, p, 256):
        stop = min(start + 256, p)
        here, x, y, z = w[start:stop], work[:256], work[256:512], work[512:768]
        nx, ny, nz = op.after[0, start:stop], op.after[1, start:stop], op.after[2, start:stop]
        for i in range(here.size):
            x[i], y[i], z[i] = w[nx[i]], w[ny[i]], w[nz[i]]
        ax, ay, az = ahead[start:stop], ahead[p + start : p + stop], ahead[2 * p + start :]
        for i in range(here.size):
            a = ax[i] + step * (x[i] - here[i])
            b = ay[i] + step * (y[i] - here[i])
            c = az[i] + step * (z[i] - here[i])
            scale = 1.0 / math.sqrt(max(a * a + b * b + c * c, 1.0))
            x[i], y[i], z[i] = a * scale, b * scale, c * scale
        for axis in range(3):
            part = slice(axis * p + start, axis * p + stop)
            _advance(work[256 * axis :], momentum, alpha[part], ahead[part])


def _rows_ascend(
    op: Rows, w: Array, step: float, momentum: float, alpha: Array, ahead: Array, work: Array
) -> None:
    trial = work[: alpha.size]
    _apply(op, w, trial)
    for i in range(trial.size):
        trial[i] = ahead[i] + step * trial[i]
    _project(op, trial)
    _advance(trial, momentum, alpha, ahead)


@helper
def _advance(new: Array, momentum: float, alpha: Array, ahead: Array) -> None:
    for i in range(alpha.size):
        ahead[i] = new[i] + momentum * (new[i] - alpha[i])
        alpha[i] = new[i]


_ascend = by_type({Stencil: _stencil_ascend, Rows: _rows_ascend})


@in_place
def dual_steps(
    op: Operator,
    v: Array,
    l1: float,
    tv: float,
    positive: bool,
    step: float,
    alpha: Array,
    ahead: Array,
    t: float,
    n_steps: int,
    factors: Array,
    w: Array,
    work: Array,
) -> float:
    """Run FISTA on the dual of the prox of l1 ‖·‖₁ + tv Σ ‖A_G ·‖ at v.

    Advances the multipliers alpha and their extrapolation `ahead` in place, leaves the primal point
    of alpha in w, and returns FISTA's t. `step` is 1 / (tv ‖A‖²). Entries of w beyond v's length
    are held at zero. `work` has room for alpha, and for at least 768 numbers. `factors` is empty,
    or each entry's own step as a fraction of the usual one.
    """
    for k in range(n_steps + 1):
        _adjoint(op, ahead if k < n_steps else alpha, w)
        for i in range(v.size):
            w[i] = soft(v[i] - tv * w[i], l1, positive)
        for i in range(factors.size):
            w[i] *= factors[i]
        for i in range(v.size, w.size):
            w[i] = 0.0
        if k < n_steps:
            t, momentum = next_momentum(t)
            _ascend(op, w, step, momentum, alpha, ahead, work)
    return t


@kernel
def conjugate_gradient(
    op: Operator, n_rows: int, shift: float, b: Array, x: Array, n_steps: int, reduction: float
) -> None:
    """Improve x in place towards (AᵀA + shift) x = b, until the residual falls by `reduction`."""
    rows, image = np.empty(n_rows), np.empty(x.size)
    residual, direction = np.empty(x.size), np.empty(x.size)
    _apply(op, x, rows)
    _adjoint(op, rows, image)
    for i in range(x.size):
        residual[i] = direction[i] = b[i] - image[i] - shift * x[i]
    squares = length(residual) ** 2
    goal = reduction * reduction * squares
    for _ in range(n_steps):
        _apply(op, direction, rows)
        _adjoint(op, rows, image)
        size = length(direction) ** 2
        curvature = length(rows) ** 2 + shift * size
        if squares <= goal or curvature <= 1e-14 * size:
            return
        step = squares / curvature
        for i in range(x.size):
            x[i] += step * direction[i]
            residual[i] -= step * (image[i] + shift * direction[i])
        previous, squares = squares, length(residual) ** 2
        for i in range(x.size):
            direction[i] = residual[i] + squares / previous * direction[i]


@kernel
def edge_total(op: Rows, w: Array) -> float:
    """Return ‖Aw‖₁, without storing Aw."""
    total = 0.0
    for k in range(op.plus.size):
        step = abs(w[op.plus[k]] - op.weight * w[op.minus[k]])
        total += step * op.scales[k] if op.scales.size else step
    return total


@strict_helper
def _denoising_term(
    y: float, flow: float, l1: float, l2: float, positive: bool, level: float
) -> tuple[float, float, float]:
    """Return one entry's term of the minimum, its magnitude, and the entry's distance from the level.

    Fast-math could multiply out the differences, which cancel where y is far from zero. So this
    helper is strict, and spells out `soft`.
    """
    free = y - flow
    u = (max(free - l1, 0.0) + (0.0 if positive else min(free + l1, 0.0))) * (1.0 / (1.0 + l2))
    rest, linear = 0.5 * (y - u) ** 2 + l1 * abs(u) + 0.5 * l2 * u * u, flow * (u - level)
    return rest + linear, rest + abs(linear), abs(u - level)


@kernel
def lowest_denoising(
    y: Array,
    flows: Array,
    tv: float,
    l1: float,
    l2: float,
    positive: bool,
    level: float,
    each: Array,
) -> tuple[float, float, float, float]:
    """Minimise ½‖y - u‖² + l1 ‖u‖₁ + ½ l2 ‖u‖² + tv ⟨flows, u - level⟩.

    Return the minimum, the sum of its terms' magnitudes, ‖u - level‖₁ and ‖y - tv · flows‖². Unless
    `each` is empty, it gets each entry's term of the minimum.
    """
    least = terms = mass = squares = 0.0
    for i in range(y.size):
        term, size, distance = _denoising_term(y[i], tv * flows[i], l1, l2, positive, level)
        least, terms, mass = least + term, terms + size, mass + distance
        squares += (y[i] - tv * flows[i]) ** 2
        if each.size:
            each[i] = term
    return least, terms, mass, squares


@kernel
def route_on_forest(order: Array, parents: Array, demand: Array) -> None:
    """Add each node's demand to its parent's, leaves first: what remains is each edge's flow."""
    for k in range(order.size - 1, -1, -1):
        demand[parents[k]] += demand[order[k]]
