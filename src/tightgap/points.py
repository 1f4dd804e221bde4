"""Points as methods hand them over.

A method supplies coefficients and, if it likes, a dual point. Products with X are computed here, on
first use, and then shared by the method and the certificate: neither does them twice, and no
certificate rests on a number that a method merely claims.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from tightgap.kernels.jit import Array
from tightgap.linear.design import Design


class Dual(NamedTuple):
    """A dual point on offer: a residual-like vector, and the multipliers of a structured penalty.

    `target` is what Xᵀθ should be, from a method that knows that better than a product would show.
    """

    theta: Array | None
    alpha: Array | None = None
    target: Array | None = None


class Certificate(NamedTuple):
    """The objective at a point, and a proved lower bound on its minimum.

    Parameters
    ----------
    value : float
        The objective at the point.
    lower_bound : float
        A proved lower bound on the minimum of the objective.

    Examples
    --------
    >>> import tightgap as tg
    >>> certificate = tg.LassoProblem(None, [3.0, 0.5], l1=1.0).certify([2.0, 0.0])
    >>> round(certificate.value, 6), certificate.gap < 1e-9
    (2.625, True)
    """

    value: float
    lower_bound: float

    @property
    def gap(self) -> float:
        """An upper bound on how far `value` is from the minimum."""
        return self.value - self.lower_bound


class Residual:
    """A vector that is orthogonal to the free directions, and its correlation with the columns."""

    __slots__ = ("_correlation", "_enclosure", "_source", "_vector", "design")

    def __init__(self, design: Design, vector: Array | Callable[[], Array]) -> None:
        self.design, self._source = design, vector
        self._vector: Array | None = None
        self._correlation: Array | None = None
        if vector is design.y:
            self._vector, self._correlation = design.y, design.correlation
        self._enclosure: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, design: Design, w: Array) -> "Residual":
        """Return y - Xw, to be computed when it is first needed."""
        return cls(design, lambda: design.y - (w if design.is_identity else design.matvec(w)))

    @property
    def vector(self) -> Array:
        """The vector itself."""
        if self._vector is None:
            source = self._source
            self._vector = self.design.project(source() if callable(source) else source)
        return self._vector

    @property
    def correlation(self) -> Array:
        """Xᵀ times the vector."""
        if self._correlation is None:
            self._correlation = self.design.rmatvec(self.vector)
        return self._correlation

    @property
    def enclosure(self) -> tuple[Array, Array | None]:
        """The correlation, or after `estimate` a cheaper estimate and a bound on its errors."""
        if self._correlation is None and self._enclosure is not None:
            return self._enclosure
        return self.correlation, None

    def correlation_at(self, columns: Array) -> Array:
        """Return some entries of the correlation, without a pass over X if `enclosure` is an estimate."""
        centre, radius = self.enclosure
        if radius is not None:
            self.sharpen(columns[radius[columns] > 0])
        return centre[columns]

    def estimate(self) -> tuple[Array, Array]:
        """Set `enclosure` from the design's sketch, and return it."""
        design = self.design
        assert design.sketch is not None
        centre, radius = design.sketch.enclose(self.vector)
        self._enclosure = design.gather(centre), design.gather(radius)
        return self._enclosure

    def sharpen(self, columns: Array) -> None:
        """Make the estimate exact on some columns."""
        assert self._enclosure is not None
        centre, radius = self._enclosure
        centre[columns], radius[columns] = self.design.rmatvec_at(self.vector, columns), 0.0


class BatchResidual(Residual):
    """The residuals of several points, as points × tasks × n. One pass over X correlates them all."""

    def __init__(self, design: Design, vectors: Array) -> None:
        super().__init__(design, vectors)
        self._vector, self._correlation = vectors, design.batch_rmatvec(vectors)


class WarmStart:
    """What a method has learnt of a design. `path` hands it on to the next solve, which takes it over."""


@dataclass
class FallbackRecord:
    """What one solve of a path tells the next about the interior-point method (`auto/shared/fallback.py`).

    `price` is the estimated time of that method's run, once the estimate has been made. `n_takeovers` counts
    the strengths in a row, up to this one, at which the method has taken over.
    """

    price: float | None = None
    n_takeovers: int = 0


class Point:
    """Feasible coefficients `w` for the design's columns. Its arrays must never change.

    `w` may be a function, to be called only if the point is looked at. `least_scaled` is a user's
    point, scaled by as little as its atomic norm could require.
    """

    __slots__ = (
        "_residual", "_w", "alpha", "certificate", "decomposition", "design", "fallback", "least_scaled",
        "n_used", "penalty", "target", "terms", "theta", "warm",
    )  # fmt: skip

    def __init__(
        self,
        design: Design,
        w: Array | Callable[[], Array],
        *,
        residual: Residual | None = None,
        theta: Residual | None = None,
        alpha: Array | None = None,
        target: Array | None = None,
        decomposition: Any = None,
        warm: WarmStart | None = None,
        fallback: FallbackRecord | None = None,
    ) -> None:
        self.design, self._w, self._residual = design, w, residual
        self.theta, self.alpha, self.target = theta, alpha, target
        self.decomposition, self.warm, self.fallback = decomposition, warm, fallback
        self.least_scaled: Array | None = None
        # The problem sets each of these once. `terms` is `design.terms(w)`; `n_used` counts the non-zeros.
        self.penalty: float | None = None
        self.terms: float | None = None
        self.n_used: int | None = None
        self.certificate: Certificate | None = None

    @property
    def w(self) -> Array:
        """The coefficients."""
        if callable(self._w):
            self._w = self._w()
        return self._w

    @property
    def residual(self) -> Residual:
        """The loss's residual, which for least squares is y - Xw."""
        if self._residual is None:
            self._residual = Residual.of(self.design, self.w)
        return self._residual

    @property
    def dual_residual(self) -> Residual:
        """The vector that the lower bound starts from: the one on offer, or else the residual."""
        return self.residual if self.theta is None else self.theta

    def without_dual(self) -> "Point":
        """Return the point without the θ and α that it offers, so that their memory can be freed."""
        if self.theta is None and self.alpha is None:
            return self
        other = copy.copy(self)
        other.theta = other.alpha = None
        return other

    @property
    def dual(self) -> Dual | None:
        """What is on offer, as plain arrays."""
        if self.theta is None and self.alpha is None and self.target is None:
            return None
        return Dual(None if self.theta is None else self.theta.vector, self.alpha, self.target)
