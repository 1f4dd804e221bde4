"""Each operation of a matrix that is read in pieces, against numpy on the array itself."""

from fractions import Fraction

import numpy as np
import pytest
from conftest import slow_unless
from tiled_cases import KINDS, Counted, genotypes

from tightgap.linear.data import Data
from tightgap.linear.tiled import sources, tasks
from tightgap.linear.tiled.view import as_view

QUICK = {("in memory", "int8"), ("hdf5", "float64"), ("dask", "int8")}
DTYPES = "int8", "uint8", "int16", "float32", "float64", "bool", "int64", ">f8"
CASES = [(kind, "int8") for kind in KINDS] + [
    (kind, t) for kind in ("hdf5", "dask") for t in DTYPES[1:]
]
CASES += [
    ("in memory", "uint8"),
    ("by column", "int16"),
    ("in memory", "bool"),
    ("memory map", ">f8"),
]


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(sources, "_COPIED_BYTES", 30_000)
    monkeypatch.setattr(sources, "_IN_PLACE_BYTES", 50_000)
    monkeypatch.setattr(sources, "_RUN_BYTES", 400)
    monkeypatch.setattr(tasks, "_SLAB_ENTRIES", 100)
    monkeypatch.setattr(tasks, "_LOWEST_SLAB", 40)


def whole_range(dtype, rng, shape=(150, 900)):
    if (dtype := np.dtype(dtype)).kind in "iu" and dtype.itemsize <= 2:
        return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)
    return (3 * rng.standard_normal(shape)).round(1 if dtype.kind == "f" else 0).astype(dtype)


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 * np.abs(expected).max())


@pytest.mark.parametrize("is_edited", [False, True])
@pytest.mark.parametrize(("kind", "dtype"), slow_unless(lambda *case: case in QUICK, CASES))
def test_every_operation_agrees_with_numpy(kind, dtype, is_edited, tmp_path):
    rng = np.random.default_rng(0)
    X = whole_range(dtype, rng)
    view, A, p = as_view(KINDS[kind](X, tmp_path)), X.astype(float), X.shape[1]
    matrix = view.matrix()
    if is_edited:  # some rows, with repeats; then zeroed columns, weights and shifts
        rows, is_zeroed = rng.integers(0, len(X), 120), rng.random(p) < 0.1
        scale = rng.random(120) * (rng.random(120) < 0.9)
        shifts = rng.standard_normal(p) * (rng.random(p) < 0.2) * ~is_zeroed
        matrix = view.with_zeros(is_zeroed)[rows].matrix().transformed(scale, shifts)
        A = scale[:, None] * (A[rows] * ~is_zeroed - shifts)
    n, few, many = len(A), rng.permutation(p)[:30], rng.permutation(p)[:600]
    R, W = rng.standard_normal((n, 9)), rng.standard_normal((p, 3))
    for r in R[:, 0], R:
        close(matrix.rmatvec(r), A.T @ r)
        close(matrix.accurate_rmatvec(r)[0], A.T @ r)
        product, sizes, *_ = matrix.survey(r, True)
        close(product, A.T @ r)
        close(sizes, np.linalg.norm(A, axis=0))
    close(matrix.matvec(W), A @ W)
    close(matrix.residual(R[:, 0], W[:, 0], 2.0), R[:, 0] - A @ W[:, 0] - 2.0)
    span = Data(matrix, R[:, 0], fit_intercept=True).span(None)
    for index in many, few:  # first by a pass, and then from the cache
        close(matrix.batch_matvec(index, W[index].T), (A[:, index] @ W[index]).T)
        close(matrix.gram(index, None), A[:, index].T @ A[:, index])
        centred = A[:, index] - A[:, index].mean(axis=0)
        close(matrix.gram(index, span, matrix.gram(index[:11], span)), centred.T @ centred)
    close(matrix.take(few), A[:, few].T)
    columns = matrix.columns(few, None)
    close(columns.rows[columns.index], A[:, few].T)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16"])
def test_the_gram_matrix_of_extreme_integers_is_exact(dtype, monkeypatch):
    monkeypatch.setattr(tasks, "_LOWEST_SLAB", 1500)
    monkeypatch.setattr(sources, "_COPIED_BYTES", 10**6)
    limits, rng = np.iinfo(dtype), np.random.default_rng(0)
    X = rng.choice([limits.min + 1, limits.max, limits.max], (3001, 50)).astype(dtype)
    exact = X[:, :9].astype(np.int64)
    assert (as_view(X).matrix().gram(np.arange(9), None) == exact.T @ exact).all()


def test_a_nearly_constant_column_keeps_its_digits_in_a_centred_gram_matrix():
    X = np.random.default_rng(0).standard_normal((200, 40))
    X[:, 3] += 1e7
    matrix = as_view(Counted(X, (50, 10))).matrix()
    span, centred = (
        Data(matrix, X[:, 0], fit_intercept=True).span(None),
        X[:, :6] - X[:, :6].mean(axis=0),
    )
    for known in None, matrix.gram(np.arange(2), span):
        np.testing.assert_allclose(
            matrix.gram(np.arange(6), span, known), centred.T @ centred, atol=1e-5
        )


def test_compensated_products_are_within_their_bounds_where_terms_cancel():
    rng = np.random.default_rng(0)
    X, r = 1e8 + rng.standard_normal((400, 30)), rng.standard_normal(400)
    r -= r.mean()
    matrix, exactly = as_view(Counted(X, (7, 30))).matrix(), np.vectorize(Fraction)
    product, error = matrix.accurate_rmatvec(r)
    missed = np.abs(exactly(product) - exactly(X).T @ exactly(r)).astype(float)
    assert (missed <= error * np.linalg.norm(X, axis=0)).all()
    w = r[:30] - r[:30].mean()
    expected = (exactly(r) - exactly(X) @ exactly(w)).astype(float)
    np.testing.assert_allclose(matrix.residual(r, w), expected, rtol=1e-14)


def test_reads_are_bounded_and_columns_are_read_once():
    X = Counted(genotypes()[0], (50, 20))
    matrix = as_view(X).matrix()
    matrix.rmatvec(np.ones(150))
    assert X.n_passes == 1 and max(X.reads) <= 30_000
    matrix.take(np.array([5, 700]))
    count = len(X.reads)
    assert (matrix.take(np.array([700, 5, 5])) == X.array.T[[700, 5, 5]]).all() and len(
        X.reads
    ) == count


def test_the_cache_keeps_to_its_share_of_the_memory_limit(monkeypatch):
    monkeypatch.setenv("TIGHTGAP_MAX_BYTES", str(4 * 150 * 20))
    view = as_view(Counted(genotypes()[0], (50, 20)))
    for first in range(0, 100, 10):
        view.store.columns(np.arange(first, first + 10))
    assert sorted(view.store._cache) == list(range(80, 100))
