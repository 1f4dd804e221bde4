"""The Gram matrix of a working set."""

import numpy as np
import pytest

import tightgap as tg


@pytest.mark.parametrize("first", [4, 9])
def test_a_gram_matrix_follows_its_columns(first):
    X = np.random.default_rng(0).standard_normal((20, 9))
    cache = tg.LassoProblem(X, X[:, 0], 1.0).design.gram_cache()
    cache.extend(np.arange(first))
    cache.keep(np.arange(first) % 2 == 0)
    columns = np.array([*range(0, first, 2), 3, 1])
    expected = X[:, columns].T @ X[:, columns]
    np.testing.assert_allclose(cache.extend(columns), expected, atol=1e-12)
