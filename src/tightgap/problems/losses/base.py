"""What a loss must provide."""

import copy
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from tightgap.kernels.jit import Array
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.linear.span import Span
from tightgap.problems.dual import DualPoint, Line
from tightgap.problems.levels import Levels
from tightgap.problems.point import Point, Residual


class Loss(ABC):
    """A smooth convex function of a design's coefficients, with the free ones always at their best.

    Its `Residual` is the θ for which Xᵀθ is the negative gradient.
    """

    is_squared: ClassVar[bool] = False
    curvature: ClassVar[float]  # the most that it has, along a unit move of Xw

    def __init__(self, design: Design) -> None:
        self.design = design

    @classmethod
    def prepared(cls, data: Data) -> Data:
        """Validate y further, and return the data that a design is made of."""
        return data

    def on(self, design: Design) -> Self:
        """Return it on a `restrict`ed design."""
        other = copy.copy(self)
        other.design = design
        return other

    @property
    def lipschitz(self) -> float:
        """The Lipschitz constant of its gradient."""
        return self.curvature * self.design.norm_squared

    @property
    @abstractmethod
    def floor(self) -> float:
        """The gap below which float64 cannot tell objective values apart."""

    @property
    def answer_floor(self) -> float:
        """As `floor`, once the free columns' coefficients have been rounded too."""
        return self.floor

    def require_minimum(self, span: Span, what: str) -> None:  # noqa: B027
        """Raise a ValueError that names `what`, if the loss falls for ever along these directions."""

    @abstractmethod
    def residual(self, w: Array) -> Residual:
        """Return the residual at w, to be computed when it is first needed."""

    @abstractmethod
    def at_zero(self) -> Residual:
        """Return the residual at zero."""

    @abstractmethod
    def correlations(self, point: Point, previous: Point, momentum: float) -> tuple[Array, Array]:
        """Return c and c_old, whose extrapolation is the negative gradient at that of the points."""

    @abstractmethod
    def value(self, residual: Residual) -> float:
        """Return the loss at the point that has this residual. It is at least ½‖θ‖²."""

    @abstractmethod
    def complete(self, point: Point) -> tuple[Array, Any]:
        """Return all of X's coefficients, and the intercept."""

    @abstractmethod
    def as_given(self, coef: Array, intercept: Any, accurately: bool) -> float:
        """Return the loss at all of X's coefficients. None is the best intercept."""

    def accurate_value(self, point: Point) -> float:
        """As `value`, from the user's data and with compensated sums."""
        return self.as_given(*self.complete(point), accurately=True)

    @abstractmethod
    def offered(self, theta: Array) -> Residual:
        """Return a residual near any vector."""

    @abstractmethod
    def near(self, residual: Residual) -> DualPoint:
        """Enclose a feasible θ that is close to a residual."""

    @abstractmethod
    def moved(self, vector: Array, span: Span, products: Array | None = None) -> DualPoint:
        """Enclose a feasible θ whose products with some directions are as given, or else zero."""

    def balanced(self, vector: Array, levels: Levels) -> DualPoint:
        """As `moved`, for the levels of a structure's pieces."""
        return self.moved(vector, levels.span)

    @abstractmethod
    def line(self, dual: DualPoint) -> Line:
        """Return the loss's part of the dual objective, along the multiples of a dual point."""
