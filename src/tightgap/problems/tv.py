"""`TVProblem`: a loss with ℓ1, ℓ2 and a structured penalty such as total variation."""

from typing import Any, Self

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.kernels.structured_prox import COMPLEX, POSITIVE, REAL
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.linear.inputs import (
    as_data,
    flattened,
    has_complex,
    has_real_model,
    in_pairs,
    with_real_model,
)
from tightgap.losses.names import loss_named
from tightgap.penalties.total_variation import TotalVariation
from tightgap.points import Point
from tightgap.problems.base import Problem
from tightgap.problems.shapes import FlatShapes, ImageShapes, Shapes, image_mask, is_image, within
from tightgap.structures.base import StructureOperator
from tightgap.structures.definitions import Grid, Structure, chains, no_edges
from tightgap.structures.prox import Terms


def _require_grid_for_image(y: Array, structure: Structure | None) -> None:
    """Refuse to denoise an image that does not have the shape of the structure's mask."""
    if isinstance(structure, Grid) and is_image(structure.mask, y):
        return
    if y.ndim > 2 or (
        y.ndim == 2 and isinstance(structure, Grid) and len(y) != structure.mask.sum()
    ):
        raise ValueError(
            f"y is an image of shape {y.shape}, so structure must be a Grid whose mask has that shape, "
            "apart from any last axis of channels"
        )


def _real_vectors(data: Data) -> Shapes:
    """Return the shapes, with their data, of a problem in which y and w are real vectors."""
    if has_real_model(data):
        data = with_real_model(data)
    dtype, channels, fit_intercept = data.y.dtype, data.y.shape[1:], data.fit_intercept
    data = flattened(data) if channels else data
    if dtype == np.complex128:
        return FlatShapes(in_pairs(data), fit_intercept, dtype, channels)
    return FlatShapes(data, fit_intercept, dtype, channels) if channels else Shapes(data)


class TVProblem(Problem):
    """A loss with ℓ1, ℓ2 and a structured penalty such as total variation.

    The problem is to minimise ½‖y - Xw - b‖² + l1 ‖w‖₁ + ½ l2 ‖w‖² + tv Σ_G ‖A_G w‖
    + ½ smoothness ‖Aw‖². There is no factor 1/n.

    Parameters
    ----------
    X : array, sparse matrix, DataFrame, operator or None, of shape (n, p)
        The design. None is the identity. X is not copied, so leave it unchanged.
    y : array of shape (n,) or (n, n_channels)
        The targets. With channels, w has shape (p, n_channels), and the norm of each group spans all
        the channels. X and y may be complex: then so is w, each group's norm spans both parts, and
        ‖w‖₁ sums the moduli. With X=None and a `Grid`, y may be an image in the shape of the mask,
        with or without a last axis of channels. The coefficients are then an image too, which is
        zero outside the mask.
    l1, l2, tv : float
        The strengths of the three terms. Any of them may be zero.
    structure : Structure, default=None
        The operator A, from `tightgap.structure`, over the penalised columns in their order. None is a
        chain.
    smoothness : float, default=0.0
        The strength of ½‖Aw‖². With l1 above zero and tv=0, the penalty is graph-net.
    unpenalized : sequence of int, default=()
        The indices of columns that no penalty touches.
    positive : bool, default=False
        Whether to constrain the coefficients of the other columns to w ≥ 0.
    fit_intercept : bool, default=False
        Whether to fit an unpenalised intercept b.
    sample_weight : array of shape (n,), default=None
        A factor on each row's loss.
    loss : {"squared", "logistic", "poisson"} or Huber, default="squared"
        What replaces ½‖y - z‖², where z = Xw + b + offset. `LassoProblem` gives the formulas.
    offset : array of the shape of y, default=None
        A known part of z, such as the logarithm of a count's exposure.

    Examples
    --------
    >>> import tightgap as tg
    >>> tg.solve(tg.TVProblem(None, [0.0, 0.0, 4.0, 4.0], l1=0.0, l2=0.0, tv=1.0)).coef
    array([0.5, 0.5, 3.5, 3.5])
    """

    kind = "tv"
    penalty: TotalVariation

    def __init__(
        self,
        X: Any,
        y: Any,
        l1: float,
        l2: float,
        tv: float,
        *,
        structure: Structure | None = None,
        smoothness: float = 0.0,
        unpenalized: Any = (),
        positive: bool = False,
        fit_intercept: bool = False,
        sample_weight: Any = None,
        loss: Any = "squared",
        offset: Any = None,
    ) -> None:
        l1, l2, tv = validate.number("l1", l1), validate.number("l2", l2), validate.number("tv", tv)
        smoothness = validate.number("smoothness", smoothness)
        self.fit_intercept = validate.flag("fit_intercept", fit_intercept)
        if structure is not None and not isinstance(structure, Structure):
            raise ValueError(f"structure must come from tightgap.structure, got {structure!r}")
        self.structure, positive = structure, validate.flag("positive", positive)
        self._loss_kind = kind = loss_named(loss)
        if loss == "multinomial":
            raise ValueError(
                f"loss={loss!r} does not apply to a TVProblem. TVLogisticRegression fits each "
                "class against the rest"
            )
        y = validate.numeric("y", y, allow_complex=True)
        if X is None:
            _require_grid_for_image(y, structure)
        if (mask := image_mask(X, y, structure)) is not None:
            y, offset = y[mask], within(mask, "offset", offset)
            sample_weight = within(mask, "sample_weight", sample_weight)
        dtype = np.complex128 if has_complex(X, y) else np.float64
        data = as_data(X, y, sample_weight, fit_intercept, offset=offset, tasks=True, dtype=dtype)
        shapes = _real_vectors(kind.prepared(data))
        is_complex = getattr(shapes, "dtype", None) == np.complex128
        if is_complex and positive:
            raise ValueError("positive does not apply to complex coefficients")
        p, width = data.X.shape[1], shapes.width
        free, kept = validate.indices("unpenalized", unpenalized, p), None
        if free.size or shapes.data.X.shape[1] > width * p:
            p = (columns := np.setdiff1d(np.arange(p), free)).size
            kept = (width * columns[:, None] + np.arange(width)).ravel()
        A = chains(p) if structure is None else structure.bind(p)
        terms = Terms(l1, tv, smoothness, COMPLEX if is_complex else POSITIVE if positive else REAL)
        shapes = shapes if mask is None else ImageShapes(shapes, mask)
        self._compose(shapes, kept, A if width == 1 else A.with_channels(width), terms, l2)

    def _compose(
        self, shapes: Shapes, kept: Array | None, A: StructureOperator, terms: Terms, l2: float
    ) -> None:
        """Set the loss and the penalty. With no penalty at all, every column is free."""
        is_penalised = terms.l1 or l2 or terms.scale or terms.domain == POSITIVE
        design = Design(shapes.data, kept if is_penalised else np.empty(0, np.int64))
        if not terms.scale:
            A = no_edges(design.p // shapes.width)
            A = A if shapes.width == 1 else A.with_channels(shapes.width)
        super().__init__(self._loss_kind(design), TotalVariation(design, A, terms, l2), shapes)
        if terms.l1 == l2 == 0 and design.p and not self.loss.is_squared:
            self._require_minimum()

    def _require_minimum(self) -> None:
        """Under `positive`, only the indicators of pieces are known to be feasible directions."""
        levels = self.penalty.levels
        if levels.count and (levels.are_pieces or not self.positive):
            what = "the levels of the structure's pieces, which TV alone does not penalise,"
            what = what if levels.are_pieces else "the directions in the structure's null space"
            what = what if self.penalty.scale else "the unpenalised columns of X"
            self.loss.require_minimum(levels.basis, self.positive, what)

    @property
    def tv(self) -> float:
        """The strength of the term Σ_G ‖A_G w‖."""
        return self.penalty.tv

    @property
    def smoothness(self) -> float:
        """The strength of the term ½‖Aw‖²."""
        return self.penalty.smoothness

    @property
    def A(self) -> StructureOperator:
        """The structure, as an operator on the penalised columns."""
        return self.penalty.A

    def point_at_infinite_strength(self) -> Point | None:
        """Return the least-squares fit in A's null space, such as a trend's polynomial, if TV is alone."""
        if self.positive or not (self.loss.is_squared and self.penalty.has_free_levels):
            return None
        levels = self.penalty.levels
        try:
            return self.point(levels.fitted(self.zero().w)) if levels.fit_a_basis() else None
        except ValueError:
            # The basis is over the memory limit. That must not cost a finished run its answer.
            return None

    def with_strength(self, strength: float, l2: float | None = None) -> Self:
        other = super().with_strength(strength)
        if strength == 0:
            other._compose(self.shapes, self.design.kept, self.A, other.penalty.terms, 0.0)
        return other
