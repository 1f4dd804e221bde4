"""Penalties that are a sum over disjoint blocks of rows: the Lasso and the group Lasso."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels import proximal
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.limits import require_memory
from tightgap.linear.design import Design
from tightgap.linear.inputs import as_matrix, as_target
from tightgap.problems.base import DualLine, Problem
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
        self._matrix, self._scale = as_matrix(X, sample_weight)
        self._y = as_target(y, self._matrix.shape[0], tasks=tasks)
        self.n_tasks = self._y.size // len(self._y)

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
        self.thresholds = thresholds[penalised]
        if rebuild:
            kept = self._arrange(penalised)
            self.design = Design(self._matrix, self._y, self._scale, self.fit_intercept, kept, True)
            self.__dict__.pop("_cone", None)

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
        return inner(self.thresholds, self.norms(w)) + ridge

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

    @cached_property
    def _cone(self) -> tuple[Array, Array] | None:
        """The columns that are only constrained to be positive, and a copy of them."""
        if not self.positive or self.l2 > 0 or self.thresholds.all():
            return None
        index = (self.thresholds == 0).nonzero()[0]
        require_memory(16 * self.design.n * index.size, f"X's {index.size} unpenalised columns")
        rows = self.design.take(index)
        norms = np.linalg.norm(rows, axis=1)
        return index, rows[norms > 0] / norms[norms > 0, None]

    def lower_bound(self, point: Point) -> float:
        theta = point.dual_residual.vector
        if self._cone is None:
            centre, radius = point.dual_residual.enclosure
            norms = (
                self.norms(centre) if radius is None else self.norms(centre) + self.norms(radius)
            )
        else:
            # Such a column asks for xᵀθ ≤ 0, which no scaling gives: project θ on that cone.
            from scipy.optimize import nnls

            index, rows = self._cone
            for _ in range(2 if len(rows) else 0):  # the second removes the first one's rounding
                if (size := np.linalg.norm(theta)) > 0:
                    theta = (
                        theta - size * nnls(rows.T, theta / size, maxiter=50 * len(rows))[0] @ rows
                    )
                    theta = self.design.project(theta) * (np.linalg.norm(theta) > 1e-10 * size)
            norms = self.design.rmatvec(theta)
            norms[index] = 0.0
        return DualLine.through(self.design, theta).elastic_net(norms, self.thresholds, self.l2)


class LassoProblem(SeparableProblem):
    """Minimise ½‖y - Xw - b‖² + l1 Σ weights[j] |w_j| + ½ l2 ‖w‖².

    Args:
        X: n × p array, sparse matrix or DataFrame. It is not copied, so leave it unchanged.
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
        self._set_weights(weights, self._matrix.shape[1])
        self._set_strength(l1)

    def _arrange(self, penalised: Array) -> Array | None:
        return None if penalised.all() else penalised.nonzero()[0]


class GroupLassoProblem(SeparableProblem):
    """Minimise ½‖y - Xw - b‖² + l1 Σ weights[g] ‖w_g‖, where w_g is all the rows of group g.

    Args:
        X: n × p array, sparse matrix or DataFrame. It is not copied, so leave it unchanged.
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
        self._labels = group_numbers(groups, self._matrix.shape[1])
        self._set_weights(weights, int(self._labels.max()) + 1)
        self._set_strength(l1)

    def _arrange(self, penalised: Array) -> Array | None:
        labels = self._labels
        self.bounds = np.concatenate([[0], np.cumsum(np.bincount(labels)[penalised])])
        if self._y.ndim == 1 and self.bounds[-1] == self.bounds.size - 1:  # it is a Lasso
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
