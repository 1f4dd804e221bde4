"""Penalties that are a sum over disjoint blocks of rows: the Lasso and the group Lasso."""

import math
from abc import abstractmethod
from typing import Any, Self

import numpy as np

from tightgap import validate
from tightgap.kernels import proximal
from tightgap.kernels.jit import Array
from tightgap.kernels.products import weighted_magnitude
from tightgap.linear import rounding
from tightgap.linear.checked import is_operator
from tightgap.linear.data import Data, column_sums
from tightgap.linear.design import Design
from tightgap.linear.inputs import as_data, has_complex, in_pairs
from tightgap.linear.matrix import scale_rows
from tightgap.linear.summation import COMPENSATED, PLAIN, Summation
from tightgap.problems.base import Problem
from tightgap.problems.dual import DualPoint
from tightgap.problems.form import Form, MagnifiedForm, PairedForm
from tightgap.problems.losses import loss_named
from tightgap.problems.partition import group_numbers
from tightgap.problems.point import Point

_TINY = 1e-50  # below this norm, the squares and higher powers that methods form may underflow


class SeparableProblem(Problem):
    """loss + Σ thresholds[g] ‖w_g‖ + ½ l2 ‖w‖², over the design's columns.

    Block g is the rows `bounds[g]:bounds[g + 1]` of w. Empty `bounds` makes each entry a block.
    """

    bounds = proximal.SINGLETONS

    def __init__(self, data: Data, l2: float, positive: bool, loss: str) -> None:
        self.l2, self.positive = validate.number("l2", l2), validate.flag("positive", positive)
        self._loss_class = loss_named(loss)
        self._data, self.fit_intercept = self._loss_class.prepared(data), data.fit_intercept
        self.form, self.n_tasks = Form(self._data), data.y.size // len(data.y)

    def _set_weights(self, weights: Any, count: int) -> None:
        if weights is None:
            self._weights = np.ones(count)
        else:
            self._weights = validate.non_negative("weights", weights, count)

    def _set_strength(self, strength: float) -> None:
        rebuild = not hasattr(self, "design") or (strength == 0) != (self.l1 == 0)
        self.l1: float = strength
        thresholds = strength * self._weights
        penalised = (thresholds > 0) | (self.l2 > 0 or self.positive)
        self.thresholds, self.weights = thresholds[penalised], self._weights[penalised]
        if rebuild:
            kept = self._arrange(penalised)
            self._set_design(Design(self._data, kept, sketched=True), self._loss_class)
            if self._can_magnify():
                return self._magnify(strength)
            self._block_size = int(np.diff(self.bounds).max(initial=0)) * self.n_tasks
            if self.positive and self.l2 == 0 and not self.thresholds.all():
                only_positive = column_sums(
                    (self.per_column(self.thresholds) == 0).nonzero()[0], self.design.p
                )
                self.loss.require_minimum(only_positive, True, "the unpenalised columns of X")

    def _can_magnify(self) -> bool:
        """Say whether all penalised columns are tiny, and rescaling them leaves the problem as it is."""
        design = self.design
        is_tiny = 0 < design.sizes.max(initial=0.0) < _TINY
        return is_tiny and self.l2 == 0 and design.is_stored and type(self.form) is Form

    def _magnify(self, strength: float) -> None:
        """State the same problem with its penalised columns and their weights magnified."""
        design = self.design
        factor = 2.0 ** -math.frexp(design.sizes.max())[1]
        factors = np.where(design.scatter(np.ones(design.p)), factor, 1.0)
        self._data = self._data._replace(X=self._data.X.transformed(factors=factors))
        self._weights, self.form = factor * self._weights, MagnifiedForm(self._data, factors)
        del self.design
        self._set_strength(strength)

    @abstractmethod
    def _arrange(self, penalised: Array) -> Array | None:
        """Set `bounds` for the penalised blocks; return their columns, or None for all in order."""

    def flat(self, bounds: Array) -> Array:
        """Turn bounds on the rows of w into bounds on its entries."""
        return bounds if self.n_tasks == 1 else bounds * self.n_tasks

    def norms(self, v: Array, bounds: Array | None = None) -> Array:
        """Return the size of each block of coefficients or correlations.

        Under `positive` that is the entry itself, or the norm of a group's positive part.
        """
        bounds = self.bounds if bounds is None else bounds
        if bounds.size:
            v = np.maximum(v, 0.0) if self.positive else v
            return proximal.block_norms(v.reshape(-1), self.flat(bounds))
        return v.reshape(-1) if self.positive else np.abs(v.reshape(-1))

    def members(self, blocks: Array) -> tuple[Array, Array]:
        """Return the columns of some blocks, end to end, and the bounds of each among them."""
        if self.bounds.size == 0:
            return blocks, self.bounds
        starts = self.bounds[blocks]
        sizes = self.bounds[blocks + 1] - starts
        bounds = np.concatenate([[0], np.cumsum(sizes)])
        return np.arange(bounds[-1]) + np.repeat(starts - bounds[:-1], sizes), bounds

    def on_blocks(self, blocks: Array) -> Self:
        """Return the problem with all other blocks held at zero, for a method to solve on."""
        columns, bounds = self.members(blocks)
        part = self.with_loss(self.loss.on_columns(columns))
        part.thresholds, part.weights = self.thresholds[blocks], self.weights[blocks]
        part.bounds = bounds
        return part

    def prox(self, v: Array, step: float) -> Array:
        """Apply the prox of step · penalty to v in place, and return it."""
        bounds = self.flat(self.bounds)
        proximal.shrink(v.reshape(-1), bounds, self.thresholds, step, self.l2, self.positive)
        return v

    def penalty(self, w: Array, sums: Summation = PLAIN) -> float:
        ridge = 0.5 * self.l2 * sums.inner(w, w) if self.l2 else 0.0
        if sums is COMPENSATED:
            return sums.inner(self.thresholds, self.norms(w)) + ridge
        magnitudes = self.norms(w) if self.bounds.size else w.reshape(-1)
        return weighted_magnitude(self.thresholds, magnitudes) + ridge

    def _penalty_terms(self) -> tuple[int, int]:
        return self._block_size // 2, self.design.correlation.size

    @property
    def strength(self) -> float:
        """What `with_strength` replaces."""
        return self.l1

    def max_strength(self) -> float:
        """Return the least l1 at which all penalised coefficients are zero."""
        weights = self.thresholds / self.l1
        norms = self.norms(self.loss.at_zero().correlation)[weights > 0]
        return float((norms / weights[weights > 0]).max(initial=0.0))

    def per_column(self, values: Array) -> Array:
        """Repeat each block's value for its columns."""
        return values.repeat(np.diff(self.bounds)) if self.bounds.size else values

    def _dual_value(self, dual: DualPoint, point: Point) -> float:
        sizes = dual.sizes
        if self.positive and self.bounds.size:  # a negative entry has room for its own error
            norms, margin = self.norms(dual.highest()), 0.0
        else:
            norms, margin = self.norms(dual.correlation), dual.margin
            if dual.doubts is not None:
                norms = norms + self.norms(dual.doubts)
        if self.bounds.size:  # a block of weight zero needs its exact zero, under `positive`
            norms = np.where(self.thresholds, rounding.highest_norm(norms, self._block_size), norms)
        if sizes.size > norms.size:
            sizes = proximal.block_norms(sizes, self.bounds)
        return self.loss.line(dual).elastic_net(norms, sizes, margin, self.thresholds, self.l2)

    def _leeway(self, size: float) -> Array:
        return self.per_column(self.thresholds) + self.l2**0.5 * size

    def _is_binding(self, dual: DualPoint, point: Point) -> Any:
        """Under `positive`, a correlation may lie far below its threshold."""
        if not self.positive:
            return True
        ceiling = 0.0 if self.bounds.size else self.thresholds
        is_binding = (point.w > 0) | (dual.highest() > ceiling)
        return is_binding.reshape(len(is_binding), -1).any(axis=1)

    def _subgradient(self, dual: DualPoint, point: Point, pins: Array) -> Array:
        """A zero block keeps its correlation, as far as its threshold allows."""
        lengths, reaches = self.norms(point.w), self.norms(dual.correlation)
        along_w = np.divide(self.thresholds, lengths, np.zeros(lengths.size), where=lengths > 0)
        kept = np.divide(
            self.thresholds, reaches, np.ones(lengths.size), where=reaches > self.thresholds
        )
        pulls = scale_rows(self.per_column(along_w) + self.l2, point.w)
        pulls += scale_rows(self.per_column(kept * (lengths == 0)), dual.correlation)
        if self.positive:
            return np.where((point.w == 0) & (dual.correlation < 0), dual.correlation, pulls)
        return pulls


class LassoProblem(SeparableProblem):
    """Minimise ½‖y - Xw - b‖² + l1 Σ weights[j] |w_j| + ½ l2 ‖w‖².

    Args:
        X: n × p array, sparse matrix, DataFrame or operator, or None for the identity. It is not
            copied, so leave it unchanged.
        y: n targets. X and y may be complex: so is w then, and |w_j| is its modulus.
        l1, l2: the penalties' strengths. There is no factor 1/n.
        weights: one factor of l1 per column. Zero leaves a coefficient out of the ℓ1 term.
        positive: constrain w ≥ 0.
        fit_intercept: fit an unpenalised b.
        sample_weight: one factor per row's loss.
        loss: "squared", or "logistic" for Σ log(1 + exp(-y (Xw + b))), with y in {-1, 1} or {0, 1}.
    """

    kind = "lasso"

    def __init__(
        self,
        X: Any,
        y: Any,
        l1: float,
        *,
        l2: float = 0.0,
        weights: Any = None,
        positive: bool = False,
        fit_intercept: bool = False,
        sample_weight: Any = None,
        loss: str = "squared",
    ) -> None:
        l1, fit_intercept = validate.number("l1", l1), validate.flag("fit_intercept", fit_intercept)
        self.is_complex = has_complex(X, y) and not (is_operator(X) and np.any(positive))
        dtype = np.complex128 if self.is_complex else np.float64
        data = as_data(X, y, sample_weight, fit_intercept, dtype=dtype)
        super().__init__(data, l2, positive, loss)
        if self.is_complex:  # it is a group Lasso on each coefficient's two parts
            if self.positive:
                raise ValueError("positive does not apply to complex data")
            self._data = in_pairs(data)
            self.form = PairedForm(self._data, fit_intercept)
        self._set_weights(weights, data.X.shape[1])
        self._set_strength(l1)

    def _arrange(self, penalised: Array) -> Array | None:
        if self.is_complex:
            self.bounds = np.arange(0, 2 * np.count_nonzero(penalised) + 1, 2)
            penalised = np.append(penalised, np.zeros(int(self.fit_intercept), bool)).repeat(2)
        return None if penalised.all() else penalised.nonzero()[0]


class GroupLassoProblem(SeparableProblem):
    """Minimise ½‖y - Xw - b‖² + l1 Σ weights[g] ‖w_g‖ + ½ l2 ‖w‖², where w_g is all the rows of group g.

    Args:
        X: n × p array, sparse matrix, DataFrame or operator, or None for the identity. It is not
            copied, so leave it unchanged.
        y: n targets, or n × T; w is then p × T.
        l1, l2: the penalties' strengths. There is no factor 1/n.
        groups: one label per column, in any order; the size of equal blocks of columns; or disjoint
            lists of indices. None makes each column a group (multitask).
        weights: one factor of l1 per group, in the order of the sorted labels or of the lists. Zero
            leaves a group out of that term.
        positive: constrain w ≥ 0.
        fit_intercept: fit an unpenalised b for each task.
        sample_weight: one factor per row's loss.
        loss: "squared", or "logistic" for Σ log(1 + exp(-y (Xw + b))), with y in {-1, 1} or {0, 1}.
    """

    kind = "group"

    def __init__(
        self,
        X: Any,
        y: Any,
        l1: float,
        *,
        l2: float = 0.0,
        groups: Any = None,
        weights: Any = None,
        positive: bool = False,
        fit_intercept: bool = False,
        sample_weight: Any = None,
        loss: str = "squared",
    ) -> None:
        l1, fit_intercept = validate.number("l1", l1), validate.flag("fit_intercept", fit_intercept)
        super().__init__(
            as_data(X, y, sample_weight, fit_intercept, tasks=True), l2, positive, loss
        )
        self._labels = group_numbers(groups, self._data.X.shape[1])
        self._set_weights(weights, int(self._labels.max()) + 1)
        self._set_strength(l1)

    def _arrange(self, penalised: Array) -> Array | None:
        labels = self._labels
        self.bounds = np.concatenate([[0], np.cumsum(np.bincount(labels)[penalised])])
        if self._data.y.ndim == 1 and self.bounds[-1] == self.bounds.size - 1:  # it is a Lasso
            self.bounds = proximal.SINGLETONS
        if penalised.all() and (labels[1:] >= labels[:-1]).all():
            return None
        order = np.argsort(labels, kind="stable")
        return order[penalised[labels[order]]]
