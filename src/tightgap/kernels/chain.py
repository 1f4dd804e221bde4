"""The exact prox of total variation on a chain.

The *flow* across an edge is tv times the edge's multiplier. It is the sum of masses · w - v over the cells
before the edge. Once the flow across an edge is known, the two sides of that edge can be solved apart.
"""

import itertools
import math

import numpy as np

from tightgap.kernels.jit import Array, helper, kernel, scalar_helper
from tightgap.kernels.proximal import soft
from tightgap.kernels.threads import split

_REREADS = 20  # of each cell, on average: by then the dynamic programme would have finished
_ONES = np.empty(0)
_COST = 20  # of a cell, in numbers streamed from memory
_LONG_CHAIN = 150_000  # a chain of at least so many cells is divided between threads
_STRETCHES = 12  # the most stretches, or parts, into which such a chain is divided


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
    v: Array, masses: Array, tv: float, start: int, inflow: float, end_flow: float
) -> tuple[int, float, float, int]:
    """Find the flat run that begins at `start`: its last cell, level and outflow, and the cells read.

    Each partial sum confines the level to an interval. When a new one lies wholly to one side, the
    run ends at the cell that set the other side (Condat, 2013). `end_flow` is the flow out of v's last cell.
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
    level = (total + v[v.size - 1] + end_flow) / (mass + _mass(masses, v.size - 1))
    if level < low:
        return at_low, low, -tv, count
    return (at_high, high, tv, count) if level > high else (v.size - 1, level, end_flow, count)


@scalar_helper
def _denoise_by_runs(
    v: Array, masses: Array, tv: float, inflow: float, end_flow: float, out: Array, flows: Array
) -> bool:
    """As `_denoise`, and several times faster, unless the cells must be read again and again.

    That happens on smooth slopes, where it gives up. `flows` gets the flow across each edge.
    """
    start, flow, budget = 0, inflow, _REREADS * v.size
    while start < v.size and budget > 0:
        last, level, outflow, count = _scan(v, masses, tv, start, flow, end_flow)
        for i in range(np.uint64(start), np.uint64(last)):
            flow += _mass(masses, i) * level - v[i]
            out[i], flows[i] = level, flow
        out[last] = level
        if last < flows.size:
            flows[last] = outflow
        start, flow, budget = last + 1, outflow, budget - count
    return start == v.size


@kernel
def _prox_of_stretch(
    v: Array, masses: Array, l1: float, tv: float, inflow: float, end_flow: float, w: Array,
    alpha: Array,
) -> None:  # fmt: skip
    """As `prox`, for linked cells with a known flow into the first cell and out of the last."""
    if not _denoise_by_runs(v, masses, tv, inflow, end_flow, w, alpha):
        shifted, flow = v.copy(), inflow
        shifted[0] -= inflow
        shifted[-1] += end_flow
        _denoise(shifted, masses, tv, w, np.empty((5, 2 * v.size)))
        for i in range(alpha.size):
            flow += _mass(masses, i) * w[i] - v[i]
            if w[i + 1] != w[i]:
                flow = math.copysign(tv, w[i + 1] - w[i])
            alpha[i] = flow
    inverse = 1.0 / tv if tv > 0.0 else 0.0
    for i in range(alpha.size):
        alpha[i] = min(max(alpha[i] * inverse, -1.0), 1.0)
    for i in range(w.size if l1 > 0.0 else 0):
        w[i] = soft(w[i], l1, False)


@kernel
def _prox_of_pieces(
    v: Array, masses: Array, pieces: Array, first: int, last: int, l1: float, tv: float, w: Array,
    alpha: Array,
) -> None:  # fmt: skip
    """As `prox`, for the pieces from `first` up to `last`."""
    for g in range(first, last):
        cells, edges = slice(pieces[g], pieces[g + 1]), slice(pieces[g] - g, pieces[g + 1] - g - 1)
        _prox_of_stretch(v[cells], masses[cells], l1, tv, 0.0, 0.0, w[cells], alpha[edges])


@kernel
def _known_flow(v: Array, masses: Array, tv: float) -> tuple[int, float]:
    """Return a cell whose inflow depends on no cell outside v, and that inflow. The cell -1 means none.

    Every flow rises with the flow into v, which lies between -tv and tv. So where the solutions for those two
    extremes begin a run at the same cell, with the same inflow, the true solution has that inflow too.
    """
    # Each solution has reached the start of a run, with an inflow. The solution that is behind goes on.
    start, inflow, other_start, other_inflow, n_read = 0, -tv, 0, tv, 0
    while start != other_start or inflow != other_inflow:
        last, _, inflow, count = _scan(v, masses, tv, start, inflow, 0.0)
        n_read += count + 1
        has_reached_end = start + count == v.size  # so the run may depend on later cells
        if has_reached_end or n_read > v.size:  # a longer search would not pay
            return -1, 0.0
        start = last + 1
        if start > other_start:
            start, inflow, other_start, other_inflow = other_start, other_inflow, start, inflow
    return start, inflow


def _prox_of_long_chain(
    v: Array, masses: Array, l1: float, tv: float, w: Array, alpha: Array
) -> None:
    """Divide one chain at edges of known flow, and share the stretches between threads."""
    cuts, length = [(0, 0.0)], -(-v.size // _STRETCHES)
    for first in range(length, v.size, length):
        searched = slice(first, first + length // 2)
        cell, flow = _known_flow(v[searched], masses[searched], tv)
        if cell > 0:  # with tv = 0 the cell is 0, and no cut is made
            cuts.append((first + cell, flow))
    cuts.append((v.size, 0.0))

    def work(first: int, last: int) -> None:
        for (start, inflow), (stop, end_flow) in itertools.pairwise(cuts[first : last + 1]):
            cells, edges = slice(start, stop), slice(start, stop - 1)
            _prox_of_stretch(
                v[cells], masses[cells], l1, tv, inflow, end_flow, w[cells], alpha[edges]
            )
            # The flow across a cut is tv or -tv. After the last stretch, this slice is empty.
            alpha[stop - 1 : stop] = np.sign(end_flow)

    split(work, len(cuts) - 1, _COST * v.size, align=1)


def prox(
    v: Array, pieces: Array, l1: float, tv: float, alpha: Array, masses: Array = _ONES
) -> Array:
    """Return the prox of l1 ‖·‖₁ + tv TV at v, and write its multipliers, one per edge, into alpha.

    The chain is cut into `pieces[g]:pieces[g + 1]`. With `masses`, the quadratic term is
    Σ ½ masses · w² - v · w, and l1 must be zero.
    """
    w, count = np.empty(v.size), pieces.size - 1
    if count == 1 and v.size >= _LONG_CHAIN:
        _prox_of_long_chain(v, masses, l1, tv, w, alpha)
        return w

    def work(first: int, last: int) -> None:
        _prox_of_pieces(v, masses, pieces, first, last, l1, tv, w, alpha)

    split(work, count, _COST * v.size, align=1)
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
