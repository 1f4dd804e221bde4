"""`LassoProblem` and `GroupLassoProblem`: a loss with a penalty that is a sum over blocks of columns."""

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.linear.checked import is_operator
from tightgap.linear.data import Data, column_sums
from tightgap.linear.design import Design
from tightgap.linear.inputs import as_data, has_complex, in_pairs
from tightgap.losses.base import LossKind
from tightgap.losses.names import loss_named
from tightgap.penalties.blocks import BlockPenalty
from tightgap.penalties.group import GroupNorm
from tightgap.penalties.l1 import L1Norm
from tightgap.penalties.sparse_group import SparseGroupNorm
from tightgap.problems.base import Problem
from tightgap.problems.partition import group_numbers
from tightgap.problems.shapes import FlatShapes, MagnifiedShapes, Shapes

_TINY = 1e-50  # below this norm, the squares and higher powers that methods form may underflow


def _checked_weights(weights: Any, count: int) -> Array:
    return np.ones(count) if weights is None else validate.non_negative("weights", weights, count)


class BlockProblem(Problem):
    """A loss with a `BlockPenalty`. The design has the penalised blocks in order, and all else is free.

    `labels` gives the block of each column of the data, or -1 for a column that is always free. None
    makes each column a block. `norm` is a subclass of `BlockPenalty`, or a `partial` of one whose
    keywords are in the units of the weights.
    """

    kind = "group"
    penalty: BlockPenalty

    def __init__(
        self,
        shapes: Shapes,
        loss: LossKind,
        norm: Callable[..., BlockPenalty],
        labels: Array | None,
        weights: Array,
        l1: float,
        l2: float,
        positive: bool,
    ) -> None:
        self._labels, self._weights, data = labels, weights, shapes.data
        is_penalised = (l1 * weights > 0) | (l2 > 0 or positive)
        kept, bounds = _arrange(labels, is_penalised)
        design, n_tasks = Design(data, kept, sketched=True), data.y.size // len(data.y)
        is_tiny = 0 < design.sizes.max(initial=0.0) < _TINY
        if is_tiny and l2 == 0 and design.is_stored and type(shapes) is Shapes:
            shapes, factor = _magnified(design)
            self._weights, design = factor * weights, Design(shapes.data, kept, sketched=True)
            if isinstance(norm, partial):
                norm = partial(norm.func, **{k: factor * v for k, v in norm.keywords.items()})
        self.fit_intercept, self._kinds = data.fit_intercept, (loss, norm)
        penalty = norm(self._weights[is_penalised], bounds, n_tasks, l1, l2, positive)
        super().__init__(loss(design), penalty, shapes)
        if positive and l2 == 0 and not penalty.thresholds.all():
            only_positive = (penalty.per_column(penalty.thresholds) == 0).nonzero()[0]
            what = "the unpenalised columns of X"
            self.loss.require_minimum(column_sums(only_positive, design.p), True, what)

    def with_strength(self, strength: float, l2: float | None = None) -> Self:
        l2 = self.l2 if l2 is None else l2
        if (strength == 0, l2 == 0) == (self.l1 == 0, self.l2 == 0):
            return self.with_parts(penalty=self.penalty.at(strength, l2))
        # Other columns are free now, so the design is made anew.
        other, parts = copy.copy(self), (self.shapes, *self._kinds)
        blocks = self._labels, self._weights
        BlockProblem.__init__(other, *parts, *blocks, strength, l2, self.positive)
        return other


def _arrange(labels: Array | None, is_penalised: Array) -> tuple[Array | None, Array]:
    """Return the penalised columns, block after block, or None for all in order; and the blocks' bounds."""
    if labels is None:
        kept = None if is_penalised.all() else is_penalised.nonzero()[0]
        return kept, np.arange(np.count_nonzero(is_penalised) + 1)
    bounds = np.concatenate([[0], np.cumsum(np.bincount(labels + 1)[1:][is_penalised])])
    if bounds[-1] == labels.size and (labels[1:] >= labels[:-1]).all():
        return None, bounds
    order = np.argsort(labels, kind="stable")
    return order[np.append(is_penalised, False)[labels[order]]], bounds


def _magnified(design: Design) -> tuple[MagnifiedShapes, float]:
    """Scale tiny penalised columns up by a power of two. Their weights must get the same factor."""
    factor = 2.0 ** -math.frexp(design.sizes.max())[1]
    factors = np.where(design.scatter(np.ones(design.p)), factor, 1.0)
    data: Data = design.data._replace(X=design.data.X.transformed(factors=factors))
    return MagnifiedShapes(data, factors), factor


class LassoProblem(BlockProblem):
    """The Lasso, or the elastic net.

    The problem is to minimise ½‖y - Xw - b‖² + l1 Σ weights[j] |w_j| + ½ l2 ‖w‖². There is no factor 1/n.

    Parameters
    ----------
    X : array, sparse matrix, DataFrame, operator or None, of shape (n, p)
        The design. None is the identity. X is not copied, so leave it unchanged. An array of small
        integers, a memory map, or an h5py, zarr or dask array is read in pieces, and never loaded whole.
    y : array of shape (n,)
        The targets. X and y may be complex. So is w then, and |w_j| is its modulus.
    l1 : float
        The strength of the ℓ1 term.
    l2 : float, default=0.0
        The strength of the ridge.
    weights : array of shape (p,), default=None
        A factor on l1 for each column. Zero leaves a coefficient out of the ℓ1 term.
    positive : bool, default=False
        Whether to constrain the coefficients to w ≥ 0.
    fit_intercept : bool, default=False
        Whether to fit an unpenalised intercept b.
    sample_weight : array of shape (n,), default=None
        A factor on each row's loss.
    loss : {"squared", "logistic", "poisson", "multinomial"} or Huber, default="squared"
        What replaces ½‖y - z‖², where z = Xw + b + offset. The logistic loss is Σ log(1 + exp(-yz)), with
        y in {-1, 1} or {0, 1}. The Poisson loss is Σ exp(z) - yz + y log y - y. The multinomial loss is
        Σ log Σ_k exp(z_k) - z_y, with labels from 0 to K - 1, and w then has the shape (p, K).
    offset : array of the shape of Xw, default=None
        A known part of z, such as the logarithm of a count's exposure.

    Examples
    --------
    >>> import tightgap as tg
    >>> X, y = [[1.0, 0.0], [0.0, 1.0], [0.0, 0.0]], [3.0, 0.5, 1.0]
    >>> tg.solve(tg.LassoProblem(X, y, l1=1.0)).coef.round(6)
    array([2., 0.])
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
        loss: Any = "squared",
        offset: Any = None,
    ) -> None:
        l1, fit_intercept = validate.number("l1", l1), validate.flag("fit_intercept", fit_intercept)
        self.is_complex = has_complex(X, y) and not (is_operator(X) and np.any(positive))
        dtype = np.complex128 if self.is_complex else np.float64
        data = as_data(
            X, y, sample_weight, fit_intercept, offset=offset, dtype=dtype, in_pieces=True
        )
        l2, positive = validate.number("l2", l2), validate.flag("positive", positive)
        kind = loss_named(loss)
        data, p = kind.prepared(data), data.X.shape[1]
        weights = _checked_weights(weights, p)
        if not self.is_complex:
            # With classes, a column's block gives all its weight to the ℓ1 norm of its entries.
            norm = L1Norm if data.y.ndim == 1 else partial(SparseGroupNorm, within=math.inf)
            super().__init__(Shapes(data), kind, norm, None, weights, l1, l2, positive)
            return
        if positive:
            raise ValueError("positive does not apply to complex data")
        # A complex Lasso is a group Lasso on the two parts of each coefficient. Any intercept comes last.
        labels = np.append(np.arange(p), np.full(int(fit_intercept), -1)).repeat(2)
        shapes = FlatShapes(in_pairs(data), fit_intercept)
        super().__init__(shapes, kind, GroupNorm, labels, weights, l1, l2, positive)
        self.fit_intercept = fit_intercept


class GroupLassoProblem(BlockProblem):
    """The group Lasso, the sparse-group Lasso, or the multitask Lasso.

    The problem is to minimise ½‖y - Xw - b‖² + l1 Σ weights[g] ‖w_g‖ + l1_within ‖w‖₁ + ½ l2 ‖w‖², where
    w_g holds all the rows of group g. There is no factor 1/n.

    Parameters
    ----------
    X : array, sparse matrix, DataFrame, operator or None, of shape (n, p)
        The design. None is the identity. X is not copied, so leave it unchanged. An array of small
        integers, a memory map, or an h5py, zarr or dask array is read in pieces, and never loaded whole.
    y : array of shape (n,) or (n, n_tasks)
        The targets. With several tasks, w has the shape (p, n_tasks).
    l1 : float
        The strength of the group term.
    l2 : float, default=0.0
        The strength of the ridge.
    l1_within : float, default=0.0
        The strength of an ℓ1 term, which sets single coefficients to zero within the groups that stay.
        Along a path it keeps its ratio to l1.
    groups : array of shape (p,), int or list of lists of int, default=None
        A label for each column, in any order; the size of equal blocks of columns; or disjoint lists of
        indices. None makes each column a group, which is the multitask Lasso.
    weights : array of shape (n_groups,), default=None
        A factor on l1 for each group, in the order of the sorted labels or of the lists. Zero leaves a
        group out of the group term.
    positive : bool, default=False
        Whether to constrain the coefficients to w ≥ 0.
    fit_intercept : bool, default=False
        Whether to fit an unpenalised intercept b for each task.
    sample_weight : array of shape (n,), default=None
        A factor on each row's loss.
    loss : {"squared", "logistic", "poisson", "multinomial"} or Huber, default="squared"
        What replaces ½‖y - z‖², where z = Xw + b + offset. `LassoProblem` gives the formulas.
    offset : array of the shape of Xw, default=None
        A known part of z, such as the logarithm of a count's exposure.

    Examples
    --------
    >>> import tightgap as tg
    >>> problem = tg.GroupLassoProblem(None, [3.0, 4.0, 0.3, 0.4], l1=1.0, groups=2)
    >>> tg.solve(problem).coef
    array([2.4, 3.2, 0. , 0. ])
    """

    def __init__(
        self,
        X: Any,
        y: Any,
        l1: float,
        *,
        l2: float = 0.0,
        l1_within: float = 0.0,
        groups: Any = None,
        weights: Any = None,
        positive: bool = False,
        fit_intercept: bool = False,
        sample_weight: Any = None,
        loss: Any = "squared",
        offset: Any = None,
    ) -> None:
        l1, fit_intercept = validate.number("l1", l1), validate.flag("fit_intercept", fit_intercept)
        data = as_data(
            X, y, sample_weight, fit_intercept, offset=offset, tasks=True, in_pieces=True
        )
        l2, positive = validate.number("l2", l2), validate.flag("positive", positive)
        kind = loss_named(loss)
        data, labels = kind.prepared(data), group_numbers(groups, data.X.shape[1])
        weights = _checked_weights(weights, int(labels.max()) + 1)
        norm: Any = L1Norm if data.y.ndim == 1 and weights.size == labels.size else GroupNorm
        if within := validate.number("l1_within", l1_within):
            # Both terms are multiples of one strength, which a path can then vary.
            l1, within, weights = (l1, within / l1, weights) if l1 else (within, 1.0, 0 * weights)
            validate.number("l1_within over l1", within)
            weights, norm = (
                weights + within,
                norm if norm is L1Norm else partial(SparseGroupNorm, within=within),
            )
        super().__init__(Shapes(data), kind, norm, labels, weights, l1, l2, positive)
