"""`TVProblem`: a loss with ℓ1, ℓ2 and a structured penalty such as total variation."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.linear.design import Design
from tightgap.linear.inputs import as_data
from tightgap.losses.names import loss_named
from tightgap.penalties.total_variation import TotalVariation
from tightgap.problems.base import Problem
from tightgap.problems.shapes import Shapes
from tightgap.structures.definitions import Structure, chains
from tightgap.structures.differences import Differences


class TVProblem(Problem):
    """A loss with ℓ1, ℓ2 and a structured penalty such as total variation.

    The problem is to minimise ½‖y - Xw - b‖² + l1 ‖w‖₁ + ½ l2 ‖w‖² + tv Σ_G ‖A_G w‖. There is no
    factor 1/n.

    Parameters
    ----------
    X : array, sparse matrix, DataFrame, operator or None, of shape (n, p)
        The design. None is the identity. X is not copied, so leave it unchanged.
    y : array of shape (n,)
        The targets.
    l1, l2, tv : float
        The strengths of the three terms. Any of them may be zero.
    structure : Structure, default=None
        The operator A, from `tightgap.structure`, over the penalised columns in their order. None is a
        chain.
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
    offset : array of shape (n,), default=None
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
        unpenalized: Any = (),
        positive: bool = False,
        fit_intercept: bool = False,
        sample_weight: Any = None,
        loss: Any = "squared",
        offset: Any = None,
    ) -> None:
        strengths = validate.number("l1", l1), validate.number("l2", l2), validate.number("tv", tv)
        self.fit_intercept = validate.flag("fit_intercept", fit_intercept)
        if structure is not None and not isinstance(structure, Structure):
            raise ValueError(f"structure must come from tightgap.structure, got {structure!r}")
        self.structure, positive = structure, validate.flag("positive", positive)
        self._loss_kind = kind = loss_named(loss)
        self._data = kind.prepared(as_data(X, y, sample_weight, self.fit_intercept, offset=offset))
        if self._data.y.ndim > 1:
            raise ValueError(
                f"loss={loss!r} does not apply to a TVProblem. TVLogisticRegression fits each "
                "class against the rest"
            )
        p = self._data.X.shape[1]
        free = validate.indices("unpenalized", unpenalized, p)
        kept = np.setdiff1d(np.arange(p), free) if free.size else None
        p = p if kept is None else kept.size
        self._compose(
            kept, chains(p) if structure is None else structure.bind(p), strengths, positive
        )

    def _compose(
        self,
        kept: Array | None,
        A: Differences,
        strengths: Sequence[float],
        positive: bool,
    ) -> None:
        """Set the loss and the penalty. With no penalty at all, every column is free."""
        l1, l2, tv = strengths
        design = Design(self._data, kept if any(strengths) or positive else np.empty(0, np.int64))
        A = A if tv else chains(design.p, np.zeros(max(design.p - 1, 0), dtype=bool))
        super().__init__(
            self._loss_kind(design),
            TotalVariation(design, A, strengths, positive),
            Shapes(self._data),
        )
        if l1 == l2 == 0 and design.p and not self.loss.is_squared and self.penalty.levels.pieces:
            what = "the levels of the structure's pieces, which TV alone does not penalise,"
            what = what if tv else "the unpenalised columns of X"
            self.loss.require_minimum(self.penalty.levels.sums, positive, what)

    @property
    def tv(self) -> float:
        """The strength of the structured term."""
        return self.penalty.tv

    @property
    def A(self) -> Differences:
        """The structure, as an operator on the penalised columns."""
        return self.penalty.A

    def with_strength(self, strength: float, l2: float | None = None) -> Self:
        other = super().with_strength(strength)
        if strength == 0:
            other = copy.copy(self)
            other._compose(self.design.kept, self.A, (0.0, 0.0, 0.0), self.positive)
        return other
