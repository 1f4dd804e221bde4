"""Some blocks of a problem, with all the others held at zero."""

import numpy as np

from tightgap.kernels.blocks import solve_on_gram
from tightgap.kernels.columns import Columns
from tightgap.kernels.jit import Array
from tightgap.kernels.programs import exact_solver
from tightgap.kernels.quadratic import DIAGONAL, Exact
from tightgap.linear import rounding
from tightgap.linear.design import Design
from tightgap.linear.matrix import Work
from tightgap.penalties.blocks import BlockPenalty


class WorkingSet:
    """A changing set of `blocks`, with their `columns`, and their `penalty` at the strength of `whole`.

    The Gram matrix of the set, and the factor of the exact solver, are computed on demand and carried
    through its changes.
    """

    def __init__(self, design: Design, whole: BlockPenalty, blocks: Array | None = None) -> None:
        """Without `blocks`, the set has all of them, in their own order, and never changes."""
        self.design, self._whole, self._cache = design, whole, design.gram_cache()
        self._solver: Exact | None = None
        self._copies: dict[bool, Columns] = {}
        self.is_whole = blocks is None
        # Whether the Gram matrix is the design's own, which can also certify answers.
        self.uses_moments = self.is_whole and design.free.size == 0 and design.is_stored
        if blocks is None:
            self.blocks, self.penalty, self.columns = (
                np.arange(whole.weights.size),
                whole,
                np.arange(design.p),
            )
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
            self._forget(stays)
        if added.size or has_left:
            self._move_to(np.concatenate([self.blocks[keep], added]))
        return stays

    def _forget(self, stays: Array) -> None:
        """Renumber the factor's columns. If one of them leaves, the factor is lost."""
        if (solver := self._solver) is None:
            return
        stays, support = stays[: len(solver.gram)], solver.support[: solver.support[-1]]
        if not stays[support].all():
            self._solver = None
            return
        support[:], diagonal = (stays.cumsum() - 1)[support], solver.work[DIAGONAL]
        diagonal[: np.count_nonzero(stays)] = diagonal[: stays.size][stays]
        self._solver = solver._replace(gram=np.empty((np.count_nonzero(stays), 0)))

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

    def exact_solver(self) -> Exact:
        """Return an exact solver for least squares on the set, which has the last solver's factor."""
        gram, old = self.gram(), self._solver
        if old is None or old.gram is not gram:
            self._solver = new = exact_solver(
                gram, self.design.correlation[self.columns], self.penalty.exact_solver
            )
            if old is not None:
                k, s = len(old.gram), old.support[-1]
                new.factor[:s, :s], new.support[:s], new.support[-1] = (
                    old.factor[:s, :s],
                    old.support[:s],
                    s,
                )
                new.work[DIAGONAL, :k] = old.work[DIAGONAL, :k]
        assert self._solver is not None
        return self._solver

    def solve_exactly(self, w: Array, accuracy: float) -> Array:
        """Minimise least squares plus the penalty on the set, from w. Both have all the design's columns."""
        penalty, start = self.penalty, w[self.columns]
        gradient = self.design.correlation[self.columns] - self.gram() @ start
        if penalty.has_tied_tasks:
            solver = self.exact_solver()
        else:
            penalty, solver = (
                penalty.as_one_task(),
                exact_solver(
                    np.kron(self.gram(), np.eye(penalty.n_tasks)), None, penalty.exact_solver
                ),
            )
        goal, most_steps = start.flatten(), 100 + 50 * start.size
        problem = start.ravel(), gradient.ravel(), goal, penalty.l1, penalty.l2
        if goal.size:
            solve_on_gram(solver, penalty.compiled(), *problem, accuracy, most_steps)
        return self.spread(goal)
