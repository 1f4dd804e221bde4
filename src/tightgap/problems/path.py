"""A problem at several strengths. A single solve is a path of one strength."""

from typing import Self

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.problems.base import Problem


class Path:
    """The strengths that are still to be solved, in order.

    `pairs` has a row for each: the strength, and the l2 that goes with it. Only a block penalty takes
    notice of the latter.
    """

    def __init__(self, problem: Problem, pairs: Array, first: Problem | None = None) -> None:
        self._problem, self.pairs, self._first = problem, pairs, first

    @classmethod
    def single(cls, problem: Problem) -> Self:
        """Return the path of a problem's own strength."""
        return cls(problem, np.array([[problem.strength, problem.l2]]), problem)

    @classmethod
    def replacing(cls, problem: Problem, strengths: Array) -> Self:
        """Return the path on which each strength replaces the problem's, and a block penalty's l2 stays."""
        return cls(problem, np.column_stack([strengths, np.full(strengths.size, problem.l2)]))

    @classmethod
    def scaling(cls, problem: Problem, factors: Array) -> Self:
        """Return the path on which all of a problem's strengths are multiplied by each factor."""
        return cls(problem, np.multiply.outer(factors, (problem.strength, problem.l2)))

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def first(self) -> Problem:
        """The problem at the first strength."""
        if self._first is None:
            self._first = self._problem.with_strength(*self.pairs[0].tolist())
        return self._first

    def raised(self, factor: float) -> Self:
        """Return the path with each strength times a factor, and with the same l2.

        `first` keeps its own strength, so this path is for a kernel and never for a certificate.
        """
        return type(self)(self._problem, self.pairs * (factor, 1.0), self.first)

    def alternate(self, start: int) -> Self:
        """Return every other strength, from the index `start` on.

        `first` keeps its own strength, so this path is for a kernel and never for a certificate.
        """
        return type(self)(self._problem, self.pairs[start::2], self.first)

    def after(self, count: int) -> Self:
        """Return the path without its leading strengths. It shares any new design that those needed."""
        is_new = self.first.design is not self._problem.design and self.first.strength > 0
        return type(self)(self.first if is_new else self._problem, self.pairs[count:])

    def leading(self, count: int) -> Self:
        """Return up to `count` leading strengths. They stop short of a zero, which frees other columns."""
        pairs = self.pairs[:count]
        if len(pairs) > 1 and pairs[-1, 0] == 0:
            pairs = pairs[: np.count_nonzero(pairs[:, 0]) or 1]
        return type(self)(self._problem, pairs, self.first)
