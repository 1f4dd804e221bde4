"""The exact prox of total variation on a chain."""

import math

import numpy as np

from tightgap.kernels.jit import Array, helper, kernel, scalar_helper
from tightgap.kernels.proximal import soft
from tightgap.kernels.threads import split

_REREADS = 20  # of each cell, on average: by then the dynamic programme would have finished
_ONES = np.empty(0)
_COST = 20  # of a cell, in numbers streamed from memory


@scalar_helper
def _mass(masses: Array, i: int) -> float:
    """Return a cell's curvature. Empty `masses` stands for ones."""
    return masses[np.uint64(i)] if masses.size else 1.0


@helper
def _denoise(v: Array, masses: Array, tv: float, out: Array, work: Array) -> None:
    """Minimise Σ ½ masses · out² - v · out + tv |out[i+1] - out[i]| in linear time.

    Johnson's dynamic programme (2013). The derivative of the cost up to cell i, as a function of
    out[i], is piecewise linear and increasing. It is kept as a double-ended queue of knots, each
    with the change in slope and offset there. Passing an edge clips it to [-tv, tv].
    """
    n = v.size
    knot, slope, offset, low, high = work[0], work[1], work[2], work[3], work[4]
    left, right = n, n  # the queue is left:right
    for i in range(n):
        edge = tv if i > 0 else 0.0
        level = -tv if i < n - 1 else 0.0
        a, b = _mass(masses, i), -v[i] - edge
        while left < right and a * knot[left] + b < level:
            a, b, left = a + slope[left], b + offset[left], left + 1
        low[i] = (level - b) / a
        if i == n - 1:
            break
        c, d = _mass(masses, i), -v[i] + edge
        while left < right and c * knot[right - 1] + d > tv:
            right -= 1
            c, d = c - slope[right], d - offset[right]
        high[i] = (tv - d) / c
        left -= 1
        knot[left], slope[left], offset[left] = low[i], a, b + tv
        knot[right], slope[right], offset[right] = high[i], -c, tv - d
        right += 1
    out[n - 1] = low[n - 1]
    for i in range(n - 2, -1, -1):
        out[i] = min(max(out[i + 1], low[i]), high[i])


@scalar_helper
def _scan(
    v: Array, masses: Array, tv: float, start: int, inflow: float
) -> tuple[int, float, float, int]:
    """Find the flat run that begins at `start`: its last cell, level and outflow, and the cells read.

    Each partial sum confines the level to an interval. When a new one lies wholly to one side, the
    run ends at the cell that set the other side (Condat, 2013).
    """
    total, low, high, at_low, at_high = -inflow, -math.inf, math.inf, start, start
    mass = 0.0
    for k in range(start, v.size - 1):
        total, mass = total + v[np.uint64(k)], mass + _mass(masses, k)
        share = 1.0 / mass
        least, most = (total - tv) * share, (total + tv) * share
        if most < low:
            return at_low, low, -tv, k - start
        if least > high:
            return at_high, high, tv, k - start
        at_low, at_high = k if least >= low else at_low, k if most <= high else at_high
        low, high = max(low, least), min(high, most)
    count = v.size - start
    level = (total + v[v.size - 1]) / (mass + _mass(masses, v.size - 1))
    if level < low:
        return at_low, low, -tv, count
    return (at_high, high, tv, count) if level > high else (v.size - 1, level, 0.0, count)


@scalar_helper
def _denoise_by_runs(v: Array, masses: Array, tv: float, out: Array, flows: Array) -> bool:
    """As `_denoise`, and several times faster, unless the cells must be read again and again.

    That happens on smooth slopes, where it gives up. `flows` gets tv times the multipliers.
    """
    start, flow, budget = 0, 0.0, _REREADS * v.size
    while start < v.size and budget > 0:
        last, level, outflow, count = _scan(v, masses, tv, start, flow)
        for i in range(np.uint64(start), np.uint64(last)):
            flow += _mass(masses, i) * level - v[i]
            out[i], flows[i] = level, flow
        out[last] = level
        if last < flows.size:
            flows[last] = outflow
        start, flow, budget = last + 1, outflow, budget - count
    return start == v.size


@kernel
def _prox(
    v: Array, masses: Array, pieces: Array, first: int, last: int, l1: float, tv: float, w: Array,
    alpha: Array,
) -> None:  # fmt: skip
    """As `prox`, for the pieces from `first` up to `last`."""
    inverse = 1.0 / tv if tv > 0.0 else 0.0
    for g in range(first, last):
        start, stop = pieces[g], pieces[g + 1]
        part, out, flows = v[start:stop], w[start:stop], alpha[start - g : stop - g - 1]
        own = masses[start:stop]
        if not _denoise_by_runs(part, own, tv, out, flows):
            _denoise(part, own, tv, out, np.empty((5, 2 * part.size)))
            flow = 0.0
            for i in range(flows.size):
                flow += _mass(own, i) * out[i] - part[i]
                if out[i + 1] != out[i]:
                    flow = math.copysign(tv, out[i + 1] - out[i])
                flows[i] = flow
        for i in range(flows.size):
            flows[i] = min(max(flows[i] * inverse, -1.0), 1.0)
        for i in range(out.size if l1 > 0.0 else 0):
            out[i] = soft(out[i], l1, False)


def prox(
    v: Array, pieces: Array, l1: float, tv: float, alpha: Array, masses: Array = _ONES
) -> Array:
    """Return the prox of l1 ‖·‖₁ + tv TV at v, and write its multipliers, one per edge, into alpha.

    The chain is cut into `pieces[g]:pieces[g + 1]`. With `masses`, the quadratic term is
    Σ ½ masses · w² - v · w, and l1 must be zero.
    """
    w, count = np.empty(v.size), pieces.size - 1
    cost = _COST * v.size * (count > 1)
    split(lambda a, b: _prox(v, masses, pieces, a, b, l1, tv, w, alpha), count, cost, align=1)
    return w


@kernel
def sum_segments(rows: Array, w: Array, pieces: Array, out: Array, levels: Array) -> int:
    """Sum the `rows` of each non-zero run of equal values in w, over the root of its length.

    Fills the leading rows of `out`, and `levels` such that levels · out = w · rows. Returns the
    number of runs.
    """
    count = 0
    for g in range(pieces.size - 1):
        start = pieces[g]
        while start < pieces[g + 1]:
            stop = start + 1
            while stop < pieces[g + 1] and w[stop] == w[start]:
                stop += 1
            if w[start] != 0.0:
                total, scale = out[count], (stop - start) ** -0.5
                for i in range(total.size):
                    total[i] = 0.0
                for j in range(start, stop):
                    row = rows[j]
                    for i in range(total.size):
                        total[i] += scale * row[i]
                levels[count] = w[start] / scale
                count += 1
            start = stop
    return count
