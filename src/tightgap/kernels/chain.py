"""The exact prox of total variation on a chain."""

import numpy as np

from tightgap.kernels.jit import Array, helper, kernel
from tightgap.kernels.proximal import soft


@helper
def _denoise(v: Array, tv: float, out: Array, work: Array) -> None:
    """Minimise ½‖out - v‖² + tv Σ |out[i+1] - out[i]| in linear time.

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
        a, b = 1.0, -v[i] - edge
        while left < right and a * knot[left] + b < level:
            a, b, left = a + slope[left], b + offset[left], left + 1
        low[i] = (level - b) / a
        if i == n - 1:
            break
        c, d = 1.0, -v[i] + edge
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


@kernel
def chain_prox(v: Array, pieces: Array, l1: float, tv: float, w: Array, alpha: Array) -> None:
    """Write the prox of l1 ‖·‖₁ + tv TV at v into w, and its multipliers, one per edge, into alpha.

    The chain is cut into `pieces[g]:pieces[g + 1]`.
    """
    work = np.empty((5, 2 * v.size))
    for g in range(pieces.size - 1):
        start, stop = pieces[g], pieces[g + 1]
        part, out, edges = v[start:stop], w[start:stop], alpha[start - g : stop - g - 1]
        # Beyond the largest partial sum about the mean, tv only adds rounding.
        mean = flow = reach = 0.0
        for i in range(part.size):
            mean += part[i] / part.size
        for i in range(part.size):
            flow += part[i] - mean
            reach = max(reach, abs(flow))
        if tv < reach:
            _denoise(part, tv, out, work)
        else:
            for i in range(out.size):
                out[i] = mean
        flow = 0.0
        for i in range(edges.size):
            flow += out[i] - part[i]
            if out[i + 1] != out[i]:
                flow = tv if out[i + 1] > out[i] else -tv
            edges[i] = flow / tv if tv > 0.0 else 0.0
        for i in range(out.size):
            out[i] = soft(out[i], l1, False)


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
