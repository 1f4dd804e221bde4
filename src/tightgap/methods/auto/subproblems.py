"""A problem restricted to a working set of blocks, and the cheapest way to solve it.

Coordinate descent needs no set-up and is quick on well-conditioned columns. Second-order methods on
the Gram matrix do not care about conditioning. Not knowing which applies, we descend until that has
cost as much as the alternative would, and then switch for good.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.programs import descend_quadratic, minimise_quadratic
from tightgap.methods.active_set.restricted import Restricted
from tightgap.methods.auto.gram import GramCache
from tightgap.methods.auto.group_newton import group_newton
from tightgap.methods.auto.sweeps import sweep
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.design import Design
from tightgap.problems.point import Point
from tightgap.problems.separable import SeparableProblem

# No solve by coordinate descent takes fewer sweeps, so a cheaper alternative is taken at once.
_FEWEST_SWEEPS = 10
# Without a look at the other columns, more sweeps than this are not worth it.
_MOST_SWEEPS = 600
# Coordinate descent keeps a Gram matrix for each group, so not for groups larger than this.
_LARGEST_GROUP = 256


class Subproblem(ABC):
    """The coefficients `w` of the `columns` of some `blocks`."""

    def __init__(self, design: Design, start: Point, blocks: Array, ridge: float) -> None:
        self.design, self.blocks, self.gram = design, blocks, GramCache(design, ridge)
        self.columns, self.bounds = self.members(blocks)
        self.w = start.w[self.columns]
        self.spent = 0.0  # sweeps that did not finish their job
        self.second_order = False

    def members(self, blocks: Array) -> tuple[Array, Array]:
        """Return the columns of some blocks, and their bounds if blocks are groups."""
        return blocks, blocks[:0]

    def in_support(self) -> Array:
        """Say which blocks are not zero."""
        return self.w != 0

    def update(self, keep: Array, added: Array) -> None:
        """Drop the blocks where `keep` is false, which must be zero, and add others."""
        if not keep.all():
            mask = keep.repeat(np.diff(self.bounds)) if self.bounds.size else keep
            self.blocks, self.w = self.blocks[keep], self.w[mask]
            self.gram.keep(mask)
        self.blocks = np.concatenate([self.blocks, added])
        self.columns, self.bounds = self.members(self.blocks)
        new = np.zeros((self.columns.size - len(self.w), *self.w.shape[1:]))
        self.w = np.concatenate([self.w, new])

    def coefficients(self) -> Array:
        """Return coefficients for all columns."""
        full = np.zeros((self.design.p, *self.w.shape[1:]))
        full[self.columns] = self.w
        return full

    @abstractmethod
    def solve(self, accuracy: float) -> Iterator[None]:
        """Improve `w`, aiming at no violation of optimality above `accuracy`."""

    def _solve_on_gram(
        self, thresholds: Array, positive: bool, radius: float, accuracy: float
    ) -> Iterator[None]:
        """Alternate coordinate descent and the active-set method, at equal and growing cost."""
        G, b, w = self.gram.extend(self.columns), self.design.correlation[self.columns], self.w
        effort = 16
        while effort < 20_000:
            s = np.count_nonzero(w)
            if s > 150 or not self.second_order:
                if descend_quadratic(G, b, w, thresholds, positive, radius, accuracy, effort)[0]:
                    return
                s = np.count_nonzero(w)
            self.second_order = True
            if s * s <= 30 * effort * w.size and minimise_quadratic(
                G, b, w, thresholds, positive=positive, radius=radius, accuracy=accuracy,
                max_steps=math.inf if s <= 150 else 2 * effort,
            ):  # fmt: skip
                return
            effort *= 2
            yield None


class BallSubproblem(Subproblem):
    """Least squares on the ℓ1 ball."""

    def __init__(self, problem: AtomicProblem, start: Point) -> None:
        self.problem = problem
        super().__init__(problem.design, start, (start.w != 0).nonzero()[0], 0.0)

    def solve(self, accuracy: float) -> Iterator[None]:
        return self._solve_on_gram(np.zeros(self.w.size), False, self.problem.tau, accuracy)


class LassoSubproblem(Subproblem):
    """The Lasso."""

    def __init__(self, problem: SeparableProblem, start: Point) -> None:
        self.problem = problem
        super().__init__(problem.design, start, problem.norms(start.w).nonzero()[0], problem.l2)

    def _descend(self, accuracy: float, price: float) -> Iterator[None]:
        """Sweep until done, or until the unfinished sweeps add up to the alternative's price."""
        if price > _FEWEST_SWEEPS + self.spent:
            budget = min(price - self.spent, _MOST_SWEEPS)
            done, spent = yield from sweep(self.problem, self.blocks, self.w, accuracy, budget)
            self.spent += 0 if done else spent
            self.switch = not done and self.spent >= price
        else:
            self.switch = True

    def solve(self, accuracy: float) -> Iterator[None]:
        problem = self.problem
        if self.w.size == 0:
            return
        yield from self._descend(accuracy, self.gram.cost(self.w.size))
        if self.switch:
            thresholds = problem.thresholds[self.blocks]
            yield from self._solve_on_gram(thresholds, problem.positive, math.inf, accuracy)


class GroupSubproblem(LassoSubproblem):
    """The group Lasso."""

    def members(self, blocks: Array) -> tuple[Array, Array]:
        return self.problem.members(blocks)

    def in_support(self) -> Array:
        return self.problem.norms(self.w, self.bounds) > 0

    def solve(self, accuracy: float) -> Iterator[None]:
        problem, k = self.problem, self.columns.size
        if k == 0:
            return
        # Five Newton steps on half the columns, in sweeps.
        price = self.gram.cost(k) + k * k / (20 * self.gram.height * problem.n_tasks + 1)
        if np.diff(self.bounds).max() <= _LARGEST_GROUP:
            yield from self._descend(accuracy, price)
        else:
            self.switch = self.gram.fits(k)
            if not self.switch:
                inner = Restricted(problem, self.blocks)
                self.w = (yield from inner.run(self.coefficients(), True, 200))[self.columns]
        if self.switch:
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
