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
    """

    def __init__(self, design: Design, whole: BlockPenalty, blocks: Array | None = None) -> None:
        """Without `blocks`, the set has all of them, in their own order, and never changes."""
        self.design, self._whole, self._cache = design, whole, design.gram_cache()
        self._copies: dict[bool, Columns] = {}
        self.is_whole = blocks is None
        # Whether the Gram matrix is the design's own, which can also certify answers.
        self.uses_moments = self.is_whole and design.free.size == 0 and design.is_stored
        if blocks is None:
            self.blocks, self.penalty = np.arange(whole.weights.size), whole
            self.columns = np.arange(design.p)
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
        w = np.zeros(self.design.correlation.shape)
        w[self.columns] = part.reshape(-1, *w.shape[1:])
        return w

    def raw_columns(self, error: float) -> Columns:
        """Return the set's unprojected columns. Their products with a unit vector may be off by `error`."""
        design = self.design
        is_rough = self.columns.size > 0 and rounding.suits_float32(
            design.sizes[self.columns], design.n, error
        )
        if is_rough not in self._copies:
            self._copies = {is_rough: design.unprojected_columns(self.columns, is_rough)}
        return self._copies[is_rough]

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
