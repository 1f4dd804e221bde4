"""The span of weighted sums of columns, against the same span in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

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


def span_of_an_operators_level(X, **options):
    y = np.arange(len(X), dtype=float)
    return tg.TVProblem(aslinearoperator(X), y, 0, 0, 1.0, **options).penalty.levels.span


def test_the_row_errors_of_an_operators_sum_count_the_terms_that_cancel():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((30, 40))
    X += 1e-9 * rng.standard_normal((30, 1)) - X.mean(axis=1, keepdims=True)
    span = span_of_an_operators_level(X)
    distance = distance_from_span(span.basis[:, 0], exactly(X).sum(axis=1, keepdims=True))
    assert 1e-10 < distance <= np.linalg.norm(span.row_errors) < 1e-4


def test_an_operators_span_holds_the_direction_that_rounded_shares_add():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.dirichlet(np.ones(3), 30), rng.standard_normal((30, 37))])
    span = span_of_an_operators_level(X, unpenalized=range(3), fit_intercept=True)
    faint = (exactly(X[:, :3]).sum(axis=1) - 1).astype(float)
    assert (
        distance_from_span(faint / np.linalg.norm(faint), exactly(span.whole)) <= span.error < 1e-9
    )
