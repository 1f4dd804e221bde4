"""Products of matrices, against numpy and against exact fractions."""

import numpy as np
import pytest
import scipy.sparse
from referee import fractions

from tightgap.kernels import products
from tightgap.linear.dense import DenseMatrix
from tightgap.linear.sparse import SparseMatrix


def test_threaded_matrix_products():
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((1500, 700)), rng.standard_normal((700, 40))
    np.testing.assert_allclose(products.gram(a), a @ a.T, atol=1e-10)
    np.testing.assert_allclose(products.gram(a.T), a.T @ a, atol=1e-10)
    np.testing.assert_allclose(products.matmul(a, b), a @ b, atol=1e-10)


@pytest.mark.parametrize("matrix", [DenseMatrix, lambda X: SparseMatrix(scipy.sparse.csc_array(X))])
def test_compensated_residuals_keep_their_digits(matrix):
    rng = np.random.default_rng(0)
    X, w = rng.standard_normal((20, 7)) * 10.0 ** np.arange(0, 14, 2), rng.standard_normal(7)
    y = X @ w + 0.3
    exact = fractions(y) - fractions(X) @ fractions(w) - fractions(0.3)
    np.testing.assert_allclose(matrix(X).residual(y, w, 0.3), exact.astype(float), rtol=1e-13)
