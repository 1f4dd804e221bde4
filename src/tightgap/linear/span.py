"""The span of a few directions, to which a dual point must be orthogonal.

A bound is true only if that holds for the exact span of the user's numbers. So a basis comes with a
bound on its error, and is refined by compensated products where the directions are nearly dependent.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.products import inner
from tightgap.linear import rounding

# A basis vector is recomputed accurately if its coefficients are so many times its length. The
# second limit holds where that takes more than so many products.
_WEAK, _VERY_WEAK, _CHEAP = 3.0, 1e4, 2e7
_PROBES = 3  # random combinations, which show any near dependence all but surely
_MOST_PRODUCTS = 2e9  # for finding all near dependences. Beyond, nothing is proved.
_MARGIN = 8  # over the estimate of a probe's noise


class Directions(NamedTuple):
    """Some vectors, as `rows` that may be rounded, and as a function that combines them accurately.

    `sizes` are the lengths that their rounding is relative to. `n_terms` is the cost of `combine`.
    """

    rows: Array
    sizes: Array
    combine: Callable[[Array], Array]
    n_terms: float

    def images(self, coefficients: Array) -> Array:
        """Return the combination for each column of coefficients, as columns."""
        return np.column_stack([self.combine(column) for column in coefficients.T])


def _rough_basis(rows: Array, sizes: Array, first_is_exact: bool) -> tuple[Array, Array]:
    """Return an orthonormal basis, less what is below rounding, and its vectors' coefficients."""
    unit, skip = rows / sizes[:, None], int(first_is_exact)
    head, rest = unit[:skip], unit[skip:]
    if len(rest) == 0:
        return head.T, np.diag(1 / sizes)
    shared = rest @ head.T
    rest = rest - shared @ head
    rest -= (rest @ head.T) @ head
    left, values, right = np.linalg.svd(rest.T, full_matrices=False)
    rank = int((values > EPS * max(values[0], 1) * 8 * np.sqrt(max(rest.shape))).sum())
    inverse = right[:rank].T / values[:rank]
    blocks = [[np.eye(skip), -shared.T @ inverse], [np.zeros((len(rest), skip)), inverse]]
    return np.hstack([head.T, left[:, :rank]]), np.block(blocks) / sizes[:, None]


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
        error: a bound on the angle between those and the exact span.
        gains: for each direction, how large its share of a unit vector in the span can be.
        dependent: which directions take part in a dependence, exact or doubtful.
        shares: how large a part each takes in those, as a fraction of the largest.
    """

    def __init__(self, directions: Directions, first_is_exact: bool, strict: bool = True) -> None:
        sizes = np.where(directions.sizes > 0, directions.sizes, 1.0)
        directions, (k, n) = directions._replace(sizes=sizes), directions.rows.shape
        basis, self._inverse = _rough_basis(directions.rows, sizes, first_is_exact)
        self.basis, self.error = np.ascontiguousarray(basis), rounding.unit(n)
        self.doubtful, self.dependent = np.empty((n, 0)), np.zeros(k, dtype=bool)
        self.gains, self.shares = np.ones(k), np.zeros(k)
        if k > first_is_exact:
            self._refine(directions)
            self.gains = np.linalg.norm(self._inverse * sizes[:, None], axis=1)
            if strict and self.basis.shape[1] < k:
                self._probe(directions, _PROBES)

    @classmethod
    def of(cls, rows: Array) -> "Span":
        """Return the span of some exact vectors, for a design that is only solved on."""
        sizes = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        return cls(Directions(rows, sizes, rows.T.dot, rows.size), len(rows) == 1, strict=False)

    def _refine(self, directions: Directions) -> None:
        """A basis vector's error is the rounding of the terms that it is the sum of."""
        gains = np.linalg.norm(self._inverse * directions.sizes[:, None], axis=0)
        is_cheap = directions.n_terms * np.count_nonzero(gains > _WEAK) <= _CHEAP
        weak = gains > (_WEAK if is_cheap else _VERY_WEAK)
        self.error *= gains[~weak].max(initial=1.0)
        if weak.any():
            self.basis[:, weak] = directions.images(self._inverse[:, weak])
            basis, triangle = np.linalg.qr(self.basis)
            self.basis, mix = np.ascontiguousarray(basis), np.linalg.inv(triangle)
            self._inverse = self._inverse @ mix
            self.error += rounding.of_accurate_sum(len(gains)) * gains.max()
            self.error *= np.linalg.norm(mix, 2)

    def _probe(self, directions: Directions, count: int) -> None:
        """Combine the directions so that they all but cancel, and see what is left."""
        (n, rank), sizes = self.basis.shape, directions.sizes[:, None]
        probes = np.random.default_rng(0).standard_normal((len(sizes), count)) / sizes
        for _ in range(2):
            probes -= self._inverse @ (self.basis.T @ (directions.rows.T @ probes))
        left = directions.images(probes)
        noise = rounding.of_accurate_sum(len(sizes)) * np.abs(probes * sizes).sum()
        noise = _MARGIN * (noise + self.error * np.linalg.norm(left))
        probes -= self._inverse @ (self.basis.T @ left)
        shares = np.abs(probes * sizes).max(axis=1)
        self.dependent, self.shares = shares > noise * self.gains, shares / shares.max()
        vectors, values, _ = np.linalg.svd(self.remove(self.remove(left)), full_matrices=False)
        found, most = int((values > noise).sum()), min(len(sizes), n) - rank
        self.doubtful = vectors[:, :found]
        if found < count or count >= most:
            self.error += noise / values[found - 1] if found else 0.0
        elif directions.n_terms * most <= _MOST_PRODUCTS:
            self._probe(directions, most + _PROBES)
        else:
            self.error = 1.0

    @property
    def whole(self) -> Array:
        """The basis, and then what is doubtful."""
        return np.hstack([self.basis, self.doubtful]) if self.doubtful.size else self.basis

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

    def distance(self, v: Array) -> float:
        """Bound how far v is from being orthogonal to the exact span, if nothing is doubtful."""
        along = np.dot(self.basis.T, v)
        return inner(along, along) ** 0.5 + self.error * inner(v, v) ** 0.5

    def nearest(self, v: Array, products: Array | None = None) -> tuple[Array, float]:
        """Move v until the directions' products with it are the given ones, or else zero.

        Also bound its distance from a vector for which that holds exactly. The products must be
        zero for the `dependent` directions.
        """
        whole = self.whole
        v = _without(whole, _without(whole, v))
        distance = np.linalg.norm(whole.T @ v) + self.error * np.linalg.norm(v)
        if products is not None:
            v = v + self.basis @ (self._inverse.T @ products)
            distance += 2 * self.error * np.linalg.norm(np.abs(self._inverse).T @ np.abs(products))
        return v, float(distance)
