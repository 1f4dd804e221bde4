"""The span of weighted sums of columns, against the same span in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import tightgap as tg
from tightgap.linear.inputs import as_data

N, P = 12, 300
POLYNOMIALS = np.linalg.qr(np.vander(np.linspace(-1, 1, P), 3))[0]
# The first column is also a direction of its own, as when it is pinned within a piece.
OVERLAPPING = np.column_stack([np.eye(P)[0], np.ones(P)])


def exactly(array):
    return np.vectorize(Fraction, otypes=[object])(array)


def distance_from_span(v, directions):
    """Project v off the columns of `directions`, by Gram-Schmidt in fractions."""
    done = []
    for column in [*directions.T, exactly(v)]:
        for earlier in done:
            column = column - earlier * (earlier @ column / (earlier @ earlier))
        done.append(column)
    return float(done[-1] @ done[-1]) ** 0.5


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("n_zero_columns", [0, 40])
@pytest.mark.parametrize("weights", [POLYNOMIALS, OVERLAPPING], ids=["polynomials", "overlapping"])
def test_the_error_of_a_span_is_true_and_small(weights, n_zero_columns, is_sparse):
    """The rows have nearly the same mean, so the sums all but cancel against the intercept."""
    X = 1 + 1e-3 * np.random.default_rng(0).standard_normal((N, P))
    wider = np.pad(X, [(0, 0), (0, n_zero_columns)])
    sums = scipy.sparse.block_diag([weights, np.eye(n_zero_columns)], format="csc")
    sums.eliminate_zeros()
    data = as_data(scipy.sparse.csc_array(wider) if is_sparse else wider, np.ones(N), None, True)
    span = data.span(scipy.sparse.csc_array(sums), strict=False)

    directions = np.column_stack([exactly(np.ones(N)), exactly(X) @ exactly(weights)])
    assert span.basis.shape == directions.shape
    assert max(distance_from_span(v, directions) for v in span.basis.T) <= span.error < 1e-14


@pytest.mark.parametrize("is_sparse", [False, True])
def test_the_error_of_a_span_counts_the_huge_means_that_its_weights_cancel(is_sparse):
    """The design's sizes are those of the centred columns, but the sums run over the user's own."""
    X = 1e14 + np.random.default_rng(0).standard_normal((6, 2000))
    ramp = np.linspace(-1, 1, 2000)
    weights = (ramp - ramp[::-1])[:, None]
    given = scipy.sparse.csc_array(X) if is_sparse else X
    design = tg.TVProblem(given, np.arange(6.0), 0, 0, 1.0, fit_intercept=True).design
    span = design.span_with(scipy.sparse.csc_array(weights), strict=False)

    directions = np.column_stack([exactly(np.ones(6)), exactly(X) @ exactly(weights)])
    assert max(distance_from_span(v, directions) for v in span.basis.T) <= span.error < 1e-8
