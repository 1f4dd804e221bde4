"""Points as methods hand them over.

A method supplies coefficients and, if it likes, a dual point. Products with X are computed here, on
first use, and then shared by the method and the certificate: neither does them twice, and no
certificate rests on a number that a method merely claims.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from tightgap.kernels.jit import Array
from tightgap.problems.design import Design


class Dual(NamedTuple):
    """A dual point on offer: a residual-like vector, and the multipliers of a structured penalty."""

    theta: Array | None
    alpha: Array | None = None


class Certificate(NamedTuple):
    """The objective at a point, and a proved lower bound on its minimum."""

    value: float
    lower_bound: float

    @property
    def gap(self) -> float:
        """An upper bound on how far `value` is from the minimum."""
        return self.value - self.lower_bound


class Residual:
    """A vector that is orthogonal to the free directions, and its correlation with the columns."""

    __slots__ = ("_correlation", "_source", "_vector", "design")

    def __init__(self, design: Design, vector: Array | Callable[[], Array]) -> None:
        self.design, self._source = design, vector
        self._vector = design.y if vector is design.y else None
        self._correlation = design.correlation if vector is design.y else None

    @classmethod
    def of(cls, design: Design, w: Array) -> "Residual":
        """Return y - Xw, to be computed when it is first needed."""
        return cls(design, lambda: design.y - design.matvec(w))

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


class Point:
    """Feasible coefficients `w` for the design's columns. Its arrays must never change.

    `w` may be a function, to be called only if the point is looked at. `memory` is whatever the
    method would like to get back in a warm start on the same design.
    """

    __slots__ = (
        "_residual", "_w", "alpha", "certificate", "decomposition", "design", "memory", "theta",
    )  # fmt: skip

    def __init__(
        self,
        design: Design,
        w: Array | Callable[[], Array],
        *,
        residual: Residual | None = None,
        theta: Residual | None = None,
        alpha: Array | None = None,
        decomposition: Any = None,
        memory: Any = None,
    ) -> None:
        self.design, self._w, self._residual = design, w, residual
        self.theta, self.alpha = theta, alpha
        self.decomposition, self.memory = decomposition, memory
        self.certificate: Certificate | None = None

    @property
    def w(self) -> Array:
        """The coefficients."""
        if callable(self._w):
            self._w = self._w()
        return self._w

    @property
    def residual(self) -> Residual:
        """y - Xw."""
        if self._residual is None:
            self._residual = Residual.of(self.design, self.w)
        return self._residual

    @property
    def dual_residual(self) -> Residual:
        """The vector that the lower bound starts from: the one on offer, or else the residual."""
        return self.residual if self.theta is None else self.theta

    @property
    def dual(self) -> Dual | None:
        """What is on offer, as plain arrays."""
        if self.theta is None and self.alpha is None:
            return None
        return Dual(None if self.theta is None else self.theta.vector, self.alpha)
