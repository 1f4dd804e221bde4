"""Penalties that are a sum over disjoint blocks of rows: the Lasso and the group Lasso."""

from abc import abstractmethod
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels import proximal
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner, weighted_magnitude
from tightgap.linear.design import Design
from tightgap.linear.inputs import as_data
from tightgap.linear.matrix import scale_rows
from tightgap.problems.base import Problem
from tightgap.problems.dual import DualLine, DualPoint
from tightgap.problems.point import Point


class SeparableProblem(Problem):
    """½‖r‖² + Σ thresholds[g] ‖w_g‖ + ½ l2 ‖w‖², over the design's columns.

    Block g is the rows `bounds[g]:bounds[g + 1]` of w. Empty `bounds` makes each entry a block.
    """

    l2 = 0.0
    positive = False
    bounds = proximal.SINGLETONS

    def __init__(
        self, X: Any, y: Any, fit_intercept: bool, sample_weight: Any, tasks: bool
    ) -> None:
        self.fit_intercept = validate.flag("fit_intercept", fit_intercept)
        self._data = as_data(X, y, sample_weight, self.fit_intercept, tasks=tasks)
        self.n_tasks = self._data.y.size // len(self._data.y)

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
            self.design = Design(self._data, kept, sketched=True)

    @abstractmethod
    def _arrange(self, penalised: Array) -> Array | None:
        """Set `bounds` for the penalised blocks; return their columns, or None for all in order."""

    def flat(self, bounds: Array) -> Array:
        """Turn bounds on the rows of w into bounds on its entries."""
        return bounds if self.n_tasks == 1 else bounds * self.n_tasks

    def norms(self, v: Array, bounds: Array | None = None) -> Array:
        """Return the size of each block of coefficients or correlations; signed under `positive`."""
        bounds = self.bounds if bounds is None else bounds
        if bounds.size:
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

    def prox(self, v: Array, step: float) -> Array:
        """Apply the prox of step · penalty to v in place, and return it."""
        bounds = self.flat(self.bounds)
        proximal.shrink(v.reshape(-1), bounds, self.thresholds, step, self.l2, self.positive)
        return v

    def penalty(self, w: Array) -> float:
        ridge = 0.5 * self.l2 * inner(w, w) if self.l2 else 0.0
        magnitudes = self.norms(w) if self.bounds.size else w.reshape(-1)
        return weighted_magnitude(self.thresholds, magnitudes) + ridge

    @property
    def strength(self) -> float:
        """What `with_strength` replaces."""
        return self.l1

    def max_strength(self) -> float:
        """Return the least l1 at which all penalised coefficients are zero."""
        weights = self.thresholds / self.l1
        norms = self.norms(self.design.correlation)[weights > 0]
        return float((norms / weights[weights > 0]).max(initial=0.0))

    def _feasible(self, w: Array) -> Array:
        return np.maximum(w, 0.0) if self.positive else w

    def _per_column(self, values: Array) -> Array:
        return values.repeat(np.diff(self.bounds)) if self.bounds.size else values

    def _dual_value(self, dual: DualPoint, point: Point) -> float:
        norms, sizes = self.norms(dual.correlation), dual.sizes
        if dual.doubts is not None:
            norms = norms + self.norms(dual.doubts)
        if sizes.size > norms.size:
            sizes = proximal.block_norms(sizes, self.bounds)
        line = DualLine.through(self.design, dual)
        return line.elastic_net(norms, sizes, dual.margin, self.thresholds, self.l2)

    def _leeway(self, size: float) -> Array:
        return self._per_column(self.thresholds) + self.l2**0.5 * size

    def _is_binding(self, dual: DualPoint, point: Point) -> Any:
        """Under `positive`, a correlation may lie far below its threshold."""
        if not self.positive:
            return True
        return (point.w > 0) | (dual.correlation + dual.margin * dual.sizes > self.thresholds)

    def _subgradient(self, dual: DualPoint, point: Point, pins: Array) -> Array:
        """A zero block keeps its correlation, as far as its threshold allows."""
        lengths, reaches = self.norms(point.w), self.norms(dual.correlation)
        along_w = np.divide(self.thresholds, lengths, np.zeros(lengths.size), where=lengths > 0)
        kept = np.divide(
            self.thresholds, reaches, np.ones(lengths.size), where=reaches > self.thresholds
        )
        return scale_rows(self._per_column(along_w) + self.l2, point.w) + scale_rows(
            self._per_column(kept * (lengths == 0)), dual.correlation
        )


class LassoProblem(SeparableProblem):
    """Minimise ½‖y - Xw - b‖² + l1 Σ weights[j] |w_j| + ½ l2 ‖w‖².

    Args:
        X: n × p array, sparse matrix or DataFrame, or None for the identity. It is not copied, so
            leave it unchanged.
        y: n targets.
        l1, l2: the penalties' strengths. There is no factor 1/n.
        weights: one factor of l1 per column. Zero leaves a coefficient out of the ℓ1 term.
        positive: constrain w ≥ 0.
        fit_intercept: fit an unpenalised b.
        sample_weight: one factor per squared residual.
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
    ) -> None:
        l1, self.l2 = validate.number("l1", l1), validate.number("l2", l2)
        self.positive = validate.flag("positive", positive)
        super().__init__(X, y, fit_intercept, sample_weight, tasks=False)
        self._set_weights(weights, self._data.X.shape[1])
        self._set_strength(l1)

    def _arrange(self, penalised: Array) -> Array | None:
        return None if penalised.all() else penalised.nonzero()[0]


class GroupLassoProblem(SeparableProblem):
    """Minimise ½‖y - Xw - b‖² + l1 Σ weights[g] ‖w_g‖, where w_g is all the rows of group g.

    Args:
        X: n × p array, sparse matrix or DataFrame, or None for the identity. It is not copied, so
            leave it unchanged.
        y: n targets, or n × T; w is then p × T.
        l1: the penalty's strength. There is no factor 1/n.
        groups: one label per column, in any order. None makes each column a group (multitask).
        weights: one factor of l1 per group, in the order of the sorted labels. Zero frees a group.
        fit_intercept: fit an unpenalised b for each task.
        sample_weight: one factor per squared residual.
    """

    kind = "group"

    def __init__(
        self,
        X: Any,
        y: Any,
        l1: float,
        *,
        groups: Any = None,
        weights: Any = None,
        fit_intercept: bool = False,
        sample_weight: Any = None,
    ) -> None:
        l1 = validate.number("l1", l1)
        super().__init__(X, y, fit_intercept, sample_weight, tasks=True)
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


def group_numbers(groups: Any, p: int) -> Array:
    """Return each column's group as its rank among the sorted labels."""
    if groups is None:
        return np.arange(p)
    try:
        labels = np.asarray(groups)
        if labels.shape != (p,):
            raise ValueError(f"got shape {labels.shape}")
        if (labels != labels).any() or (labels.dtype.kind == "f" and np.isinf(labels).any()):
            raise ValueError("a label is NaN or infinite")
        return np.unique(labels, return_inverse=True)[1]
    except (TypeError, ValueError) as error:
        raise ValueError(f"groups must hold one label for each of {p} columns: {error}") from None
