"""What a loss must provide."""

import copy
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
import scipy.sparse

from tightgap.duality import DualPoint, DualRay
from tightgap.kernels.jit import Array
from tightgap.kernels.rows import RowLoss
from tightgap.linear import rounding
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.linear.span import Span, TargetProducts
from tightgap.linear.summation import Summation
from tightgap.points import Point, Residual


class BatchFit(NamedTuple):
    """The loss at several points, their residuals, and the coefficients of their free directions."""

    values: Array
    residual: Residual
    free: Array


class LossKind(Protocol):
    """A loss that has no data yet: a subclass of `Loss`, or an object that holds a loss's parameters."""

    def prepared(self, data: Data) -> Data:
        """As `Loss.prepared`."""

    def __call__(self, design: Design) -> "Loss":
        """Return the loss on a design that has been made of the prepared data."""


class Loss(ABC):
    """A smooth convex function of a design's coefficients, with the free ones always at their best.

    Its `Residual` is the θ for which Xᵀθ is the negative gradient. `Squared` projects the free directions
    out, and `MarginLoss` fits them by Newton's method. A new loss subclasses the latter.
    """

    is_squared: ClassVar[bool] = False
    curvature: ClassVar[float]  # the largest second derivative along a unit move of Xw, or infinity
    couples_tasks: ClassVar[bool] = False  # whether its Hessian has terms between the columns of w
    term_error = 0.0  # the relative error of one row's term, beyond a product's

    def __init__(self, design: Design) -> None:
        self.design = design

    @classmethod
    def prepared(cls, data: Data) -> Data:
        """Validate y and the offset further, and return the data that a design is made of."""
        return data.less_offset()

    def on(self, design: Design) -> Self:
        """Return the loss on a design that has been made from its own, for a method to solve on."""
        other = copy.copy(self)
        other.design = design
        return other

    def on_columns(self, index: Array) -> Self:
        """Return the loss on a copy of some of the design's columns."""
        return self.on(self.design.restrict(index))

    @property
    def lipschitz(self) -> float:
        """The Lipschitz constant of the gradient."""
        return self.curvature * self.design.norm_squared

    @abstractmethod
    def floor(self, value: float) -> float:
        """Return the gap that rounding leaves at a point where the objective has this value."""

    def curvature_near(self, loss: Any, distance: Any) -> Any:
        """Bound the curvature within a distance of any weighted Xw at which the loss has this value."""
        return self.curvature

    def change(self, loss: Any, distance: Any) -> Any:
        """Bound the change from this value of the loss, when the weighted Xw moves by a distance."""
        return rounding.of_loss((2 * loss) ** 0.5, distance)

    @property
    def target_norm(self) -> float:
        """The norm of what is added to the weighted Xw, before the loss of each row is taken."""
        return self.design.y_squared**0.5

    def answer_floor(self, value: float) -> float:
        """Return the gap that rounding the free columns' coefficients may leave, if there are any."""
        return 0.0

    def require_minimum(  # noqa: B027
        self, directions: scipy.sparse.csc_array, positive: bool, what: str
    ) -> None:
        """Raise a ValueError that names `what`, if the loss falls for ever along some directions.

        Each direction is a sum of the design's columns. Under `positive`, its coefficient is not
        negative.
        """

    @abstractmethod
    def residual(self, w: Array, free: Array | None = None) -> Residual:
        """Return the residual at w, to be computed when it is first needed.

        `free` is a guess of the `free_coordinates`, which may shorten their fit.
        """

    @property
    @abstractmethod
    def basis(self) -> Array:
        """A basis of the free directions, n × f."""

    def free_coordinates(self, residual: Residual) -> Array:
        """Return the coordinates along `basis` of the free part of a fit, or a guess, as tasks × f."""
        return np.zeros((self.design.y.size // self.design.n, self.basis.shape[1]))

    @abstractmethod
    def compiled(self) -> RowLoss:
        """Return the loss as the path kernel takes it."""

    @property
    def allows_batches(self) -> bool:
        """Whether `fit_batch` applies.

        It does not if the free directions are nearly dependent, or if a free column stands in for the
        intercept that takes up X's large means.
        """
        design = self.design
        is_doubtful = design.span is not None and design.span.doubtful.size > 0
        return not is_doubtful and (design.shifts is None or design.fit_intercept)

    @abstractmethod
    def fit_batch(self, columns: Array, W: Array, free: Array) -> BatchFit:
        """Evaluate the loss at each point of W, which is points × `columns` × tasks.

        `free` holds each point's `free_coordinates`, as a solver has found them.
        """

    @abstractmethod
    def at_zero(self) -> Residual:
        """Return the residual at zero."""

    @abstractmethod
    def correlations(self, point: Point, previous: Point, momentum: float) -> tuple[Array, Array]:
        """Return two vectors whose extrapolation is the negative gradient at the extrapolated point."""

    @abstractmethod
    def value(self, residual: Residual) -> float:
        """Return the loss at the point that has this residual."""

    @abstractmethod
    def complete(self, point: Point) -> tuple[Array, Any]:
        """Return all of X's coefficients, and the intercept."""

    @abstractmethod
    def as_given(self, coef: Array, intercept: Any, accurately: bool) -> float:
        """Return the loss at all of X's coefficients. None is the best intercept."""

    @abstractmethod
    def accurate_value(self, point: Point) -> float:
        """As `value`, from the user's data and with compensated sums."""

    @abstractmethod
    def offered(self, theta: Array) -> Residual:
        """Return a residual near any vector."""

    @abstractmethod
    def near(self, residual: Residual, sums: Summation) -> DualPoint:
        """Enclose a feasible θ that is close to a residual."""

    def attainable(self, products: Array) -> Array:
        """Return the nearest products with some columns that a feasible θ could have."""
        return products

    @abstractmethod
    def moved(
        self, vector: Array, span: Span, sums: Summation, products: TargetProducts | None = None
    ) -> DualPoint:
        """Enclose a feasible θ whose products with some directions are as given, or else zero."""

    @abstractmethod
    def ray(self, dual: DualPoint) -> DualRay:
        """Return the loss's part of the dual objective, along the multiples of a dual point."""
