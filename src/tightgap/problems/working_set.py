"""Some blocks of a problem, with all the others held at zero."""

import numpy as np

from tightgap.kernels.blocks import solve_on_gram
from tightgap.kernels.columns import Columns
from tightgap.kernels.jit import Array
from tightgap.kernels.programs import exact_solver
from tightgap.linear import rounding
from tightgap.linear.design import Design
from tightgap.linear.matrix import Work
from tightgap.penalties.blocks import BlockPenalty


class WorkingSet:
    """A changing set of `blocks`, with their `columns`, and their `penalty` at the strength of `whole`.

    The Gram matrix of the set is computed on demand, and carried through its changes.

    If `whole` is a flattened penalty, each of the design's columns stands for `width` columns of the set, one
    for each class. Only a loss that couples the classes asks for that, and it needs no `gram`.
    """

    def __init__(self, design: Design, whole: BlockPenalty, blocks: Array | None = None) -> None:
        """Without `blocks`, the set has all of them, in their own order, and never changes."""
        self.design, self._whole, self._cache = design, whole, design.gram_cache()
        self._copies: dict[bool, Columns] = {}
        self.is_whole, self.width = blocks is None, whole.n_columns // max(design.p, 1) or 1
        # Whether the Gram matrix is the design's own, which can also certify answers.
        self.uses_moments = self.is_whole and design.free.size == 0 and design.is_stored
        if blocks is None:
            self.blocks, self.penalty = np.arange(whole.weights.size), whole
            self.columns = np.arange(whole.n_columns)
        else:
            self._move_to(blocks)

    def _move_to(self, blocks: Array) -> None:
        self.blocks, self._copies = blocks, {}
        self.penalty, self.columns = self._whole.restricted(blocks)

    def update(self, keep: Array, added: Array) -> Array:
        """Drop the blocks where `keep` is false, and append others. Return which old columns stay."""
        stays = self.penalty.per_column(keep)
        if has_left := np.count_nonzero(keep) < keep.size:
            self._cache.keep(stays)
        if added.size or has_left:
            self._move_to(np.concatenate([self.blocks[keep], added]))
        return stays

    def spread(self, part: Array) -> Array:
        """Return coefficients for all the design's columns, from those of the set."""
        w = np.zeros((self._whole.n_columns, self._whole.n_tasks))
        w[self.columns] = part.reshape(-1, w.shape[1])
        return w.reshape(self.design.correlation.shape)

    @property
    def design_columns(self) -> Array:
        """The design's column for each of the set's."""
        return self.columns if self.width == 1 else self.columns // self.width

    def on_design(self, W: Array) -> tuple[Array, Array]:
        """Return the design's columns that the set uses, and some points as points × those × tasks."""
        if self.width == 1:
            return self.columns, W
        columns, places = np.unique(self.design_columns, return_inverse=True)
        wide = np.zeros((len(W), columns.size, self.width))
        wide[:, places, self.columns % self.width] = W[..., 0]
        return columns, wide

    def raw_columns(self, error: float) -> Columns:
        """Return the set's unprojected columns. Their products with a unit vector may be off by `error`."""
        design, index, places = self.design, self.columns, None
        if self.width > 1:
            index, places = np.unique(self.design_columns, return_inverse=True)
        is_rough = index.size > 0 and rounding.suits_float32(design.sizes[index], design.n, error)
        if is_rough not in self._copies:
            columns = design.unprojected_columns(index, is_rough)
            self._copies = {
                is_rough: columns
                if places is None
                else columns._replace(index=columns.index[places])
            }
        return self._copies[is_rough]

    def drop_copies(self) -> None:
        """Free what `raw_columns` has kept."""
        self._copies = {}

    def gram_work(self) -> Work:
        """Count the work that `gram` still needs."""
        is_known = self.design.has_moments and self.uses_moments
        return Work() if is_known else self._cache.work(self.columns)

    def gram(self) -> Array:
        """Return XᵀX for the set's columns."""
        return self.design.moments.gram if self.uses_moments else self._cache.extend(self.columns)

    def solve_exactly(self, w: Array, accuracy: float) -> Array:
        """Minimise least squares plus the penalty on the set, from w. Both have all the design's columns."""
        penalty, start = self.penalty, w[self.columns]
        gradient = self.design.correlation[self.columns] - self.gram() @ start
        gram, penalty = penalty.untied(self.gram())
        solver = exact_solver(gram, self.design.correlation[self.columns], penalty.exact_solver)
        goal, most_steps = start.flatten(), 100 + 50 * start.size
        problem = start.ravel(), gradient.ravel(), goal, penalty.l1, penalty.l2
        if goal.size:
            solve_on_gram(solver, penalty.compiled(), *problem, accuracy, most_steps)
        return self.spread(goal)
