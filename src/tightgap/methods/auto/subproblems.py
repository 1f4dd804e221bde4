"""A problem restricted to a working set of blocks, and the cheapest way to solve it.

Coordinate descent needs no set-up and is quick on well-conditioned columns. Second-order methods on
the Gram matrix do not care about conditioning. Not knowing which applies, we descend for as long
as that looks cheaper than the alternative.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.methods.active_set.restricted import Restricted
from tightgap.methods.auto.gram import PRODUCT_NS, GramCache
from tightgap.methods.auto.gram_lasso import GramLasso
from tightgap.methods.auto.group_newton import group_newton
from tightgap.methods.auto.sweeps import Spectra, Sweeps
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.design import Design
from tightgap.problems.point import Point
from tightgap.problems.separable import SeparableProblem

# Without a look at the other columns, more sweeps than this are not worth it.
_MOST_SWEEPS = 1000
_SETUP_NS = 300_000  # of a run of sweeps
# Coordinate descent keeps a Gram matrix for each group, so not for groups larger than this.
_LARGEST_GROUP = 256


class Subproblem(ABC):
    """The coefficients `w` of the `columns` of some `blocks`."""

    def __init__(self, design: Design, start: Point, blocks: Array, ridge: float) -> None:
        self.design, self.blocks, self.gram = design, blocks, GramCache(design, ridge)
        self.columns, self.bounds = self.members(blocks)
        self.w = start.w[self.columns]
        self.spent = 0.0  # nanoseconds that a Gram matrix would have saved
        self.fewest_sweeps = 6.0  # a cheaper alternative is taken without trying them
        self.lasso, self.spectra = GramLasso(design.n), Spectra()

    def members(self, blocks: Array) -> tuple[Array, Array]:
        """Return the columns of some blocks, and their bounds if blocks are groups."""
        return blocks, blocks[:0]

    def in_support(self) -> Array:
        """Say which blocks are not zero."""
        return self.w != 0

    def mass(self) -> float:
        """Return the sum of the blocks' norms."""
        return float(np.abs(self.w).sum())

    def update(self, keep: Array, added: Array) -> None:
        """Drop the blocks where `keep` is false, which must be zero, and add others."""
        if not keep.all():
            mask = keep.repeat(np.diff(self.bounds)) if self.bounds.size else keep
            self.blocks, self.w = self.blocks[keep], self.w[mask]
            self.gram.keep(mask)
            self.spectra.keep(mask)
        self.blocks = np.concatenate([self.blocks, added])
        self.columns, self.bounds = self.members(self.blocks)
        new = np.zeros((self.columns.size - len(self.w), *self.w.shape[1:]))
        self.w = np.concatenate([self.w, new])

    def include_all(self, count: int) -> None:
        """Take all `count` blocks, in their own order, which spares a copy of X."""
        self.blocks, self.w = np.arange(count), self.coefficients()
        self.columns, self.bounds = self.members(self.blocks)
        self.gram, self.spectra = GramCache(self.design, self.gram.ridge), Spectra()

    def coefficients(self) -> Array:
        """Return coefficients for all columns."""
        full = np.zeros((self.design.p, *self.w.shape[1:]))
        full[self.columns] = self.w
        return full

    @abstractmethod
    def solve(self, accuracy: float, residual: Array) -> Iterator[None]:
        """Improve `w`, whose `residual` is given, aiming at no violation of optimality above `accuracy`."""

    def _solve_on_gram(
        self, thresholds: Array, positive: bool, radius: float, accuracy: float
    ) -> Iterator[None]:
        G, b = self.gram.extend(self.columns), self.design.correlation[self.columns]
        return self.lasso.solve(G, b, self.w, thresholds, positive, radius, accuracy)


class BallSubproblem(Subproblem):
    """Least squares on the ℓ1 ball."""

    def __init__(self, problem: AtomicProblem, start: Point) -> None:
        self.problem = problem
        super().__init__(problem.design, start, (start.w != 0).nonzero()[0], 0.0)

    def solve(self, accuracy: float, residual: Array) -> Iterator[None]:
        if self.w.size:
            yield from self._solve_on_gram(np.zeros(self.w.size), False, self.problem.tau, accuracy)


class LassoSubproblem(Subproblem):
    """The Lasso."""

    def __init__(self, problem: SeparableProblem, start: Point) -> None:
        self.problem = problem
        super().__init__(problem.design, start, problem.norms(start.w).nonzero()[0], problem.l2)

    def _is_coherent(self) -> bool:
        """Say whether a few of the columns are already so ill-conditioned that descent will crawl."""
        if self.bounds.size or self.design.is_sparse:
            return False
        rows = self.design.take(self.columns[:16])
        gram = rows @ rows.T + self.gram.ridge * np.eye(len(rows))
        sizes = np.sqrt(gram.diagonal() + (gram.diagonal() == 0))
        values = np.linalg.eigvalsh(gram / sizes / sizes[:, None])
        return bool(values[-1] > 20 * values[0])

    def _descend(
        self, accuracy: float, residual: Array, then: float = 0.0
    ) -> Generator[None, None, bool]:
        """Sweep, if that may beat the Gram matrix and `then` nanoseconds; say whether to turn to it."""
        design = self.design
        entries = design.count_entries(self.columns)
        # Per entry: scattered, from the cache, or from memory. Columns may have to be copied first.
        rate = 0.9 if design.is_sparse else 0.25 if entries < 1e6 else 0.5 if entries < 4e6 else 0.8
        each = (entries * rate + 15 * self.columns.size) * self.problem.n_tasks + 10_000
        copying = 0.0 if design.is_sparse or design.has_plain_columns else 2.0 * entries
        price = (then + max(self.gram.cost(self.columns) - self.spent, 0.0) - copying) / each
        if price <= self.fewest_sweeps + _SETUP_NS / each:
            return True
        if each > 2e6 and price < 30 and self._is_coherent():
            return True
        patience = min(price, _MOST_SWEEPS)
        sweeps = Sweeps(self.problem, self.blocks, self.w, residual)
        done = yield from sweeps.run(self.spectra, accuracy, patience)
        self.spent += len(sweeps.errors) * each + copying
        if not done:
            self.fewest_sweeps = max(self.fewest_sweeps, patience) + 3 * patience
        return not done and price <= patience

    def solve(self, accuracy: float, residual: Array) -> Iterator[None]:
        problem = self.problem
        if self.w.size and (yield from self._descend(accuracy, residual)):
            thresholds = problem.thresholds[self.blocks]
            yield from self._solve_on_gram(thresholds, problem.positive, math.inf, accuracy)


class GroupSubproblem(LassoSubproblem):
    """The group Lasso."""

    def members(self, blocks: Array) -> tuple[Array, Array]:
        return self.problem.members(blocks)

    def in_support(self) -> Array:
        return self.problem.norms(self.w, self.bounds) > 0

    def mass(self) -> float:
        return float(self.problem.norms(self.w, self.bounds).sum())

    def _descend_on_groups(self, accuracy: float, residual: Array) -> Generator[None, None, bool]:
        """Sweep on the residual, then on a much smaller Gram matrix; say whether Newton is due."""
        problem, k = self.problem, self.columns.size
        # Three Newton steps. With one task, most of a step is on one column a group.
        share = 0.65 if problem.n_tasks > 1 or k == self.blocks.size else 0.15
        newton = 3 * (share * k**3 * PRODUCT_NS + 10 * k * k + 100_000)
        each = (0.25 * k + 30) * k * problem.n_tasks
        if k < 400 or self.design.count_entries(self.columns) < 2 * k * k or newton < 30 * each:
            return (yield from self._descend(accuracy, residual, newton))
        if not (yield from self._descend(accuracy, residual, 30 * each)):
            return False
        sweeps = Sweeps(problem, self.blocks, self.w, gram=self.gram.extend(self.columns))
        return not (yield from sweeps.run(self.spectra, accuracy, newton / each))

    def solve(self, accuracy: float, residual: Array) -> Iterator[None]:
        problem, k = self.problem, self.columns.size
        if k == 0:
            return
        if np.diff(self.bounds).max() <= _LARGEST_GROUP:
            newton = yield from self._descend_on_groups(accuracy, residual)
        elif not (newton := self.gram.fits(k)):
            inner = Restricted(problem, self.blocks)
            self.w = (yield from inner.run(self.coefficients(), True, 200))[self.columns]
        if newton:
            G, B = self.gram.extend(self.columns), self.design.correlation[self.columns]
            w, thresholds = self.w.reshape(k, -1), problem.thresholds[self.blocks]
            yield from group_newton(G, B.reshape(k, -1), w, self.bounds, thresholds, accuracy)


def subproblem(problem: SeparableProblem | AtomicProblem, start: Point) -> Subproblem:
    """Return the problem on the support of `start`, or on the working set that led to it."""
    if isinstance(memory := start.memory, Subproblem) and memory.design is problem.design:
        memory.problem, memory.w = problem, start.w[memory.columns]  # type: ignore[attr-defined]
        return memory
    if isinstance(problem, AtomicProblem):
        return BallSubproblem(problem, start)
    return (GroupSubproblem if problem.bounds.size else LassoSubproblem)(problem, start)
