"""Products and gathers on dense and sparse matrices, accumulated in float64.

A dense matrix is a C-ordered array `rows` of floats or small integers: X itself, or the transpose of an
F-ordered X. Kernels fill `out[start:stop]`, so that threads can share a job.
"""

from typing import Any

import numpy as np

from tightgap.kernels.arrays import mirror
from tightgap.kernels.jit import Array, in_place, kernel, scalar_helper, strict
from tightgap.kernels.threads import serial_blas, split, thread_limit

# A matrix-matrix product does about this many multiplications in the time of one streamed number.
BLAS_GAIN = 12
# Up to this many multiplications OpenBLAS repacks nothing, which doubles its speed if a factor is thin.
THIN_PRODUCT = 800_000
_FILED_ENTRIES = 2**14  # of a sparse matrix, which fit a core's own cache


@in_place
def dot_rows(rows: Array, index: Array, v: Array, out: Array, start: int, stop: int) -> None:
    """out[j] = rows[index[j]] · v"""
    last = stop - 1
    for j in range(start, stop, 4):
        j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        a, b, c, d = rows[index[j]], rows[index[j1]], rows[index[j2]], rows[index[j3]]
        sa = sb = sc = sd = 0.0
        for i in range(v.size):
            sa += a[i] * v[i]
            sb += b[i] * v[i]
            sc += c[i] * v[i]
            sd += d[i] * v[i]
        out[j], out[j1], out[j2], out[j3] = sa, sb, sc, sd


@in_place
def survey_rows(rows: Array, v: Array, weights: Array, out: Array, start: int, stop: int) -> None:
    """out[:, j] = rows[j] · v, rows[j] · weights and rows[j]² · weights"""
    last = stop - 1
    for j in range(start, stop, 3):
        j1, j2 = min(j + 1, last), min(j + 2, last)
        a, b, c = rows[j], rows[j1], rows[j2]
        pa = pb = pc = sa = sb = sc = qa = qb = qc = 0.0
        for i in range(v.size):
            xa, xb, xc = np.float64(a[i]), np.float64(b[i]), np.float64(c[i])
            wa, wb, wc = weights[i] * xa, weights[i] * xb, weights[i] * xc
            pa, sa, qa = pa + v[i] * xa, sa + wa, qa + wa * xa
            pb, sb, qb = pb + v[i] * xb, sb + wb, qb + wb * xb
            pc, sc, qc = pc + v[i] * xc, sc + wc, qc + wc * xc
        out[0, j], out[0, j1], out[0, j2] = pa, pb, pc
        out[1, j], out[1, j1], out[1, j2] = sa, sb, sc
        out[2, j], out[2, j1], out[2, j2] = qa, qb, qc


@in_place
def survey_columns(
    rows: Array, v: Array, weights: Array, out: Array, start: int, stop: int
) -> None:
    """out += v · rows, weights · rows and weights · rows², a row for each"""
    along, sums, squares = out[0, start:stop], out[1, start:stop], out[2, start:stop]
    last = v.size - 1
    for k in range(0, v.size, 4):
        k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        a, b = rows[k, start:stop], rows[k1, start:stop]
        c, d = rows[k2, start:stop], rows[k3, start:stop]
        m1, m2, m3 = k1 > k, k2 > k1, k3 > k2  # the last row is not counted again
        va, vb, vc, vd = v[k], m1 * v[k1], m2 * v[k2], m3 * v[k3]
        wa, wb, wc, wd = weights[k], m1 * weights[k1], m2 * weights[k2], m3 * weights[k3]
        for i in range(sums.size):
            xa, xb, xc, xd = np.float64(a[i]), np.float64(b[i]), np.float64(c[i]), np.float64(d[i])
            along[i] += va * xa + vb * xb + vc * xc + vd * xd
            sums[i] += wa * xa + wb * xb + wc * xc + wd * xd
            squares[i] += wa * xa * xa + wb * xb * xb + wc * xc * xc + wd * xd * xd


@in_place
def dot_rows_at(rows: Array, index: Array, v: Array, out: Array, start: int, stop: int) -> None:
    """out[j] = rows[j, index] · v[index]"""
    for j in range(start, stop):
        total = 0.0
        for k in range(index.size):
            i = np.uint64(index[k])
            total += rows[j, i] * v[i]
        out[j] = total


@in_place
def add_rows(rows: Array, index: Array, v: Array, out: Array, start: int, stop: int) -> None:
    """out += v[index] · rows[index]"""
    part = out[start:stop]
    whole = index.size - index.size % 4
    for k in range(0, whole, 4):
        j0, j1, j2, j3 = index[k], index[k + 1], index[k + 2], index[k + 3]
        a, b = rows[j0, start:stop], rows[j1, start:stop]
        c, d = rows[j2, start:stop], rows[j3, start:stop]
        va, vb, vc, vd = v[j0], v[j1], v[j2], v[j3]
        for i in range(part.size):
            part[i] += va * a[i] + vb * b[i] + vc * c[i] + vd * d[i]
    for k in range(whole, index.size):
        a, va = rows[index[k], start:stop], v[index[k]]
        for i in range(part.size):
            part[i] += va * a[i]


@in_place
def add_to_rows(rows: Array, places: Array, out: Array) -> None:
    """out[places[k]] += rows[k]"""
    for k in range(places.size):
        row, total = rows[k], out[places[k]]
        for i in range(row.size):
            total[i] += row[i]


@in_place
def gather_rows(rows: Array, index: Array, out: Array, start: int, stop: int) -> None:
    """out[k] = rows[index[k]], in the precision of `out`."""
    for k in range(start, stop):
        source, target = rows[index[k]], out[k]
        for i in range(source.size):
            target[i] = source[i]


@in_place
def gather_columns(rows: Array, index: Array, out: Array, start: int, stop: int) -> None:
    """out[k, i] = rows[i, index[k]], eight rows at a time so that whole cache lines are written."""
    for first in range(start, stop, 8):
        for k in range(index.size):
            j = np.uint64(index[k])
            for i in range(np.uint64(first), np.uint64(min(first + 8, stop))):
                out[k, i] = rows[i, j]


@scalar_helper
def dot_entries(data: Array, indices: Array, start: Any, stop: Any, v: Array) -> float:
    """data[start:stop] · v[indices[start:stop]]. Two plain sums beat a processor's gathers."""
    k, one, even, odd = start, np.uint64(1), 0.0, 0.0
    while k + one < stop:
        even += data[k] * v[indices[k]]
        odd += data[k + one] * v[indices[k + one]]
        k += one + one
    if k < stop:
        even += data[k] * v[indices[k]]
    return even + odd


@in_place
def dot_sparse(
    data: Array, indices: Array, indptr: Array, v: Array, out: Array, start: int, stop: int
) -> None:
    """out[j] = column j · v, for a CSC matrix."""
    for j in range(start, stop):
        out[j] = dot_entries(data, indices, indptr[j], indptr[j + 1], v)


@strict
def dot_sparse_batch(
    data: Array, indices: Array, indptr: Array, vectors: Array, out: Array, start: int, stop: int
) -> None:
    """out[4q + r, j] = column j · vectors[q, :, r], for a CSC matrix. Four sums share each entry's reads."""
    for q in range(len(vectors)):
        four = vectors[q]
        for j in range(start, stop):
            a = b = c = d = 0.0
            for k in range(indptr[j], indptr[j + 1]):
                x, i = data[k], indices[k]
                a, b, c = a + x * four[i, 0], b + x * four[i, 1], c + x * four[i, 2]
                d = d + x * four[i, 3]
            out[4 * q, j], out[4 * q + 1, j], out[4 * q + 2, j], out[4 * q + 3, j] = a, b, c, d


@in_place
def sparse_squares(data: Array, indptr: Array, out: Array) -> None:
    """out[j] = ‖column j‖², for a CSC matrix."""
    for j in range(out.size):
        total = 0.0
        for k in range(indptr[j], indptr[j + 1]):
            total += data[k] * data[k]
        out[j] = total


@in_place
def add_sparse(data: Array, indices: Array, indptr: Array, v: Array, out: Array) -> None:
    """out += matrix · v, for a CSC matrix."""
    for j in range(v.size):
        weight = v[j]
        if weight != 0.0:
            for k in range(indptr[j], indptr[j + 1]):
                out[indices[k]] += data[k] * weight


@kernel
def sparse_gram(
    data: Array, indices: Array, indptr: Array, index: Array, scales: Array, kinds: Array, known: int,
    out: Array,
) -> None:  # fmt: skip
    """Complete the Gram matrix of some columns of a CSC matrix. The j-th is scaled by `scales[kinds[j]]`.

    `out` is zero, and its leading `known` × `known` corner is left so. The columns are filed by row
    as they come, and each new one meets the earlier ones in its own rows. A tall matrix is taken in slabs
    of rows, so that what is filed stays in the cache.
    """
    n, n_entries, one = scales.shape[1], np.int64(0), np.uint64(1)
    starts, stops = np.empty(index.size, dtype=np.uint64), np.empty(index.size, dtype=np.uint64)
    for a in range(index.size):
        stops[a] = indptr[index[a]]
        n_entries += np.int64(indptr[index[a] + 1] - stops[a])
    height = 1 + n // (1 + n_entries // max(_FILED_ENTRIES, index.size**2 // 4))
    first, end = np.empty(height + 1, dtype=np.uint64), np.empty(height, dtype=np.uint64)
    for slab in range(0, n, height):
        top = np.uint64(slab)
        for i in range(height + 1):
            first[i] = 0
        for a in range(index.size):
            starts[a] = k = stops[a]
            while k < indptr[index[a] + 1] and indices[k] < slab + height:
                first[indices[k] - top + one] += one
                k += one
            stops[a] = k
        for i in range(height):
            end[i] = first[i]
            first[i + 1] += first[i]
        owners, values = np.empty(first[height], dtype=np.uint32), np.empty(first[height])
        for a in range(index.size):
            row, scale = out[a], scales[kinds[a]]
            for k in range(starts[a], stops[a]):
                at, value = indices[k] - top, data[k] * scale[indices[k]]
                owners[end[at]], values[end[at]] = a, value
                end[at] += one
                if a >= known:
                    for m in range(first[at], end[at]):
                        row[owners[m]] += value * values[m]
    mirror(out.T)


def matmul(a: Array, b: Array) -> Array:
    """Return a @ b for matrices. A float32 `a` is widened a slab at a time, never whole."""
    out = np.empty((a.shape[0], b.shape[1]))
    whole = a.dtype == np.float64 and (b.shape[1] > 32 or not a.flags.c_contiguous)
    slab = max(len(a) if whole else THIN_PRODUCT // max(a.shape[1] * min(b.shape[1], 32), 1), 16)

    def work(start: int, stop: int) -> None:
        for first in range(start, stop, slab):
            part = slice(first, min(first + slab, stop))
            np.matmul(a[part].astype(np.float64, copy=False), b, out=out[part])

    split(work, a.shape[0], a.size * (1 + b.shape[1] / BLAS_GAIN))
    return out


def threaded(a: Array, b: Array) -> Array:
    """Return a @ b in their own precision, with BLAS's threads if the product is long."""
    with serial_blas:
        return serial_blas.threaded_product(a, b) if len(a) * b.size > 5e8 else a @ b


def gram(a: Array) -> Array:
    """Return a @ a.T. Long rows are shared out in stretches, and large results left to BLAS."""
    k, n = a.shape
    if k * a.size < 1e8:
        return a @ a.T
    count = min(thread_limit(), n // k)
    if count < 2:
        return threaded(a, a.T)
    parts = np.array_split(a, count, axis=1)

    def work(start: int, stop: int) -> None:
        parts[start:stop] = [part @ part.T for part in parts[start:stop]]

    split(work, count, np.inf, align=1)
    for part in parts[1:]:
        parts[0] += part
    return parts[0]


def inner(a: Array, b: Array) -> float:
    """Return the real inner product of two real or complex arrays."""
    return float(np.vdot(a, b).real)


def largest(scores: Array, count: int) -> Array:
    """Return the indices of the `count` largest positive scores, or of all if there are fewer."""
    found = (scores > 0).nonzero()[0]
    if found.size > count:
        found = found[np.argpartition(scores[found], -count)[-count:]]
    return found
