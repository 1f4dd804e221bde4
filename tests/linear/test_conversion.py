"""Sparse input becomes canonical CSC."""

import numpy as np
import pytest
import scipy.sparse

from tightgap import validate


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
def test_a_large_csr_matrix_is_converted_as_scipy_would(index_type):
    rng, (n, p, each) = np.random.default_rng(0), (4001, 900, 100)
    indices = rng.integers(0, p - 1, n * each).astype(index_type)  # unsorted, and repeated
    indptr = np.r_[0, 0, np.arange(2, n + 1) * each].astype(index_type)
    X = scipy.sparse.csr_array((rng.standard_normal(n * each), indices, indptr), (n, p))
    before, converted = X.indices.copy(), validate.sparse_matrix(X, allow_complex=False)
    assert converted.format == "csc" and converted.has_canonical_format
    np.testing.assert_allclose(converted.toarray(), X.toarray(), atol=1e-14)
    np.testing.assert_array_equal(X.indices, before)
