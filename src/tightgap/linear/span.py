"""The span of a few directions, to which a dual point must be orthogonal.

A bound is true only if that holds for the exact span of the user's numbers. So a basis comes with a
bound on its error. Each basis vector is computed as a combination of the directions, so its only
error is that product's rounding, however inexact the factorisation that chose the combination.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from tightgap.kernels.jit import EPS, Array
from tightgap.linear import rounding
from tightgap.linear.summation import PLAIN, Summation

# A basis vector's gain is the length of its terms over its own. The vector is computed by compensated
# sums if its gain passes the first of these limits whose budget of multiplications is enough.
_GAINS_AND_BUDGETS = ((0.0, 1e6), (3.0, 2e7), (1e4, np.inf))
_ORTHONORMAL_GAIN = 30.0  # a larger gain has the computed basis orthonormalised again
# Cholesky's method finds a basis that takes this many multiplications, if no gain is above this limit.
_COSTLY_BASIS, _CHOLESKY_GAIN = 1e6, 1e4
_PROBES = 3  # random combinations, which show any near dependence all but surely
_MOST_PRODUCTS = 2e9  # for finding all near dependences. Beyond, nothing is proved.
_MARGIN = 8  # over the estimate of a probe's noise


class Directions(NamedTuple):
    """Some vectors, as `rows` that may be rounded, and as a function that combines them accurately.

    `sizes` are the lengths that their rounding is relative to. `n_terms` is the cost of `combine`.
    `accuracy` is the error of `combine` divided by the magnitude of its terms, apart from its last roundings.
    If an entry of `rows` is itself a sum that may cancel, `magnitudes` has the total magnitude of its terms.
    """

    rows: Array
    sizes: Array
    combine: Callable[[Array], Array]
    n_terms: float
    accuracy: float = 0.0
    magnitudes: Array | None = None

    def images(self, coefficients: Array) -> Array:
        """Return the combination for each column of coefficients, as columns."""
        return np.column_stack([self.combine(column) for column in coefficients.T])


class TargetProducts(NamedTuple):
    """What a vector's products with some directions are to be, and a bound on each one's error."""

    values: Array
    error: float = 0.0


def _inverse_factor(rows: Array) -> Array | None:
    factor, info = lapack.dpotrf((rows @ rows.T).T, overwrite_a=True)
    inverse = factor if info else lapack.dtrtri(factor, overwrite_c=True)[0]
    return (
        inverse
        if info == 0 and np.abs(inverse).max() * len(rows) ** 0.5 <= _CHOLESKY_GAIN
        else None
    )


def _by_cholesky(rows: Array) -> Array | None:
    """Return combinations of some rows of norm at most 1 that are orthonormal, unless they nearly depend.

    This is CholeskyQR2 (Yamamoto and others, 2015). Its second pass makes it as accurate as QR, and is
    skipped if a random probe shows that the first pass is so already.
    """
    if (first := _inverse_factor(rows)) is None:
        return None
    probe = np.random.default_rng(0).standard_normal(len(rows))
    defect = first.T @ (rows @ (first @ probe @ rows)) - probe
    if np.linalg.norm(defect) <= rounding.typical(rows.shape[1]) * np.linalg.norm(probe):
        return first
    second = _inverse_factor(blas.dtrmm(1.0, first, rows.T, side=1).T)
    return None if second is None else blas.dtrmm(1.0, first, second)


def _by_singular_values(rows: Array) -> Array:
    """As `_by_cholesky`, for any rows. What is below rounding is left out."""
    _, values, right = np.linalg.svd(np.linalg.qr(rows.T, mode="r"), full_matrices=False)
    rank = int((values > EPS * max(values[0], 1) * 8 * np.sqrt(max(rows.shape))).sum())
    return right[:rank].T / values[:rank]


def _basis_coefficients(rows: Array, sizes: Array, first_is_exact: bool) -> Array:
    """Return the combinations of the rows that are about orthonormal, less what is below rounding."""
    unit, skip = rows / sizes[:, None], int(first_is_exact)
    head, rest = unit[:skip], unit[skip:]
    if len(rest) == 0:
        return np.diag(1 / sizes)
    shared = rest @ head.T
    if skip:
        rest -= shared * head
        rest -= (rest @ head.T) * head
    inverse = _by_cholesky(rest) if len(rest) * rest.size >= _COSTLY_BASIS else None
    inverse = _by_singular_values(rest) if inverse is None else inverse
    blocks = [[np.eye(skip), -shared.T @ inverse], [np.zeros((len(rest), skip)), inverse]]
    return np.block(blocks) / sizes[:, None]


def row_norms(matrix: Array) -> Array:
    """Return the Euclidean norm of each row."""
    return np.sqrt(np.einsum("ij,ij->i", matrix, matrix))


def _without(basis: Array, v: Array) -> Array:
    if basis.shape[1] >= len(basis):
        return np.zeros(v.shape)
    return np.subtract(v, np.dot(basis, np.dot(basis.T, v)), order="C")


class Span:
    """The span of some directions.

    With `first_is_exact`, the first is treated as an intercept: it takes whatever it can explain.

    Attributes:
        basis: orthonormal columns for the part that float64 coefficients can reach.
        doubtful: the same for the rest, where the directions are dependent but for their last
            bits. It is looked for only if `strict`.
        row_errors: for each row, a bound on its distance from the row of an exact basis.
        error: a bound on the angle between the bases and the exact span.
        gains: for each direction, how large its share of a unit vector in the span can be.
        dependent: which directions take part in a dependence, exact or doubtful. Unless `strict`,
            all directions count as taking part in any dependence.
        shares: how large a part each takes in those, as a fraction of the largest.
    """

    sums: Any = None  # the sums of columns that `Data.span` took as directions

    def __init__(self, directions: Directions, first_is_exact: bool, strict: bool = True) -> None:
        sizes = np.where(directions.sizes > 0, directions.sizes, 1.0)
        self.is_strict = strict
        directions, (k, n) = directions._replace(sizes=sizes), directions.rows.shape
        # The basis is the directions times `_unmixed` times `_mix`. `_inverse` is the last two's product.
        self._inverse = self._unmixed = _basis_coefficients(directions.rows, sizes, first_is_exact)
        self._mix = np.eye(self._inverse.shape[1])
        if k > first_is_exact:
            self._refine(directions)
        else:  # each entry is a single product
            self.basis = np.ascontiguousarray(directions.rows.T * self._inverse)
            self.row_errors = rounding.gamma(1) * np.abs(self.basis[:, 0])
            self.error = rounding.gamma(1)
        self._basis_errors = self.row_errors
        self.doubtful, self.dependent = np.empty((n, 0)), np.zeros(k, dtype=bool)
        self.gains, self.shares = np.ones(k), np.zeros(k)
        if k > first_is_exact:
            self.gains = np.linalg.norm(self._inverse * sizes[:, None], axis=1)
            if strict and self.basis.shape[1] < k:
                self._probe(directions, _PROBES)
            elif self.basis.shape[1] < k:
                self.dependent[:] = True

    def _refine(self, directions: Directions) -> None:
        """Compute the basis as combinations of the directions, and bound the rounding of each row."""
        rows, coefficients = directions.rows, self._inverse
        shares = np.abs(coefficients) * directions.sizes[:, None]
        gains = np.linalg.norm(shares, axis=0)
        for limit, budget in _GAINS_AND_BUDGETS:
            if directions.n_terms * np.count_nonzero(is_weak := gains > limit) <= budget:
                break
        basis, magnitudes = rows.T @ coefficients, np.abs(rows)
        n_nonzero = np.count_nonzero(magnitudes.any(axis=1))  # a direction of zeros rounds nothing
        errors = rounding.of_sum(n_nonzero) * (row_norms(coefficients[:, ~is_weak]) @ magnitudes)
        if is_weak.any():
            basis[:, is_weak] = directions.images(coefficients[:, is_weak])
            errors += rounding.gamma(2) * row_norms(basis[:, is_weak])
        terms = magnitudes if directions.magnitudes is None else directions.magnitudes
        combine_errors = directions.accuracy * (row_norms(coefficients) @ terms)
        # An operator's magnitudes are only estimates, so `combine`'s error is also found from the sizes.
        from_sizes = directions.accuracy * np.linalg.norm(shares.sum(axis=0))
        error = np.linalg.norm(errors) + max(np.linalg.norm(combine_errors), from_sizes)
        errors += combine_errors
        if gains.max(initial=0.0) > _ORTHONORMAL_GAIN:
            self._mix = np.linalg.inv(np.linalg.qr(basis, mode="r"))
            stretch, mixed = np.linalg.norm(self._mix, 2), np.abs(basis) @ np.abs(self._mix)
            rounded = rounding.gamma(len(self._mix)) * row_norms(mixed)
            errors, error = stretch * errors + rounded, stretch * error + np.linalg.norm(rounded)
            basis = basis @ self._mix
        self.basis, self.row_errors, self.error = np.ascontiguousarray(basis), errors, float(error)
        self._inverse = coefficients @ self._mix

    def _probe(self, directions: Directions, count: int) -> None:
        """Combine the directions so that they all but cancel, and see what is left."""
        (n, rank), sizes = self.basis.shape, directions.sizes[:, None]
        probes = np.random.default_rng(0).standard_normal((len(sizes), count)) / sizes
        for _ in range(2):
            probes -= self._inverse @ (self.basis.T @ (directions.rows.T @ probes))
        left = directions.images(probes)
        noise = rounding.typical(len(sizes)) ** 2 * np.abs(probes * sizes).sum()
        noise = _MARGIN * (noise + self.error * np.linalg.norm(left))
        probes -= self._inverse @ (self.basis.T @ left)
        shares = np.abs(probes * sizes).max(axis=1)
        self.dependent, self.shares = shares > noise * self.gains, shares / shares.max()
        vectors, values, _ = np.linalg.svd(self.remove(self.remove(left)), full_matrices=False)
        found, most = int((values > noise).sum()), min(len(sizes), n) - rank
        self.doubtful = vectors[:, :found]
        if found < count or count >= most:
            doubt = noise / values[found - 1] if found else 0.0
            self.error, self.row_errors = self.error + doubt, self.row_errors + doubt
        elif directions.n_terms * most <= _MOST_PRODUCTS:
            self._probe(directions, most + _PROBES)
        else:
            self.error, self.row_errors = 1.0, np.ones(n)

    @property
    def whole(self) -> Array:
        """The basis, and then what is doubtful."""
        return np.hstack([self.basis, self.doubtful]) if self.doubtful.size else self.basis

    def without_doubts(self) -> "Span":
        """Return the span without its `doubtful` part, for fitting only: no bound may rest on the result."""
        if self.doubtful.size == 0:
            return self
        other = copy.copy(self)
        other.doubtful, other.row_errors = self.doubtful[:, :0], self._basis_errors
        return other

    def remove(self, v: Array) -> Array:
        """Return the part of v, or of each of its columns, that is orthogonal to the basis."""
        return _without(self.basis, v)

    def remove_from_rows(self, rows: Array) -> None:
        """Project each row off the basis, in place. Rows that lie within it become exactly zero."""
        slab = max(2**15 // rows.shape[1], 1)
        for first in range(0, len(rows), slab):
            part = rows[first : first + slab]
            along = part @ self.basis
            part -= np.dot(along, self.basis.T)
            left = np.einsum("ij,ij->i", part, part)
            part[left <= (64 * EPS) ** 2 * np.einsum("ij,ij->i", along, along)] = 0.0

    def coordinates(self, v: Array) -> Array:
        """Return the combination of the directions that is closest to v."""
        return self._inverse @ (self.basis.T @ v)

    def coordinates_of(self, products: Array) -> Array:
        """As `coordinates`, from a vector's products with the basis."""
        return self._inverse @ products

    def targets(self, products: TargetProducts | None) -> tuple[Array | float, float]:
        """Turn a vector's products with the directions into those with `whole`; bound their error.

        The products must be zero for the `dependent` directions. None stands for all zeros.
        """
        if products is None:
            return 0.0, 0.0
        mix, coefficients, (values, error) = self._mix, self._unmixed, products
        errors = rounding.gamma(2 * len(coefficients)) * np.abs(values) + error
        rest = np.zeros((self.doubtful.shape[1], *values.shape[1:]))
        targets = np.concatenate([mix.T @ (coefficients.T @ values), rest])
        return targets, float(np.linalg.norm(np.abs(mix).T @ (np.abs(coefficients).T @ errors)))

    def distance(self, v: Array, sums: Summation = PLAIN, targets: Array | float = 0.0) -> Any:
        """Bound the distance from v to a vector whose products with the exact basis are `targets`."""
        defect, norm = sums.norm(sums.along(self.whole, v) - targets), sums.norm(v)
        n, width = len(self.basis), self.basis.shape[1] + self.doubtful.shape[1]
        error = self.error + sums.error(n) * width**0.5
        stretch = 1.01 + 2 * self.error  # the basis is not quite orthonormal
        return (defect + error * norm) * stretch

    def nearest(
        self, v: Array, products: TargetProducts | None = None, sums: Summation = PLAIN
    ) -> tuple[Array, float]:
        """Move v until the directions' products with it are the given ones, or else zero.

        Also bound its distance from a vector for which that holds exactly.
        """
        whole = self.whole
        targets, error = self.targets(products)
        v = _without(whole, v)
        if products is not None or whole.shape[1] < len(whole):
            for _ in range(1 + (products is not None)):
                v = v + np.dot(whole, targets - sums.along(whole, v))
        return v, self.distance(v, sums, targets) + 2 * error
