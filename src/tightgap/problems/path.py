"""A problem at several strengths. A single solve is a path of one strength."""

from functools import cached_property
from typing import Self

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.problems.base import Problem


class Path:
    """The strengths that are still to be solved, in order, each with its ridge.

    `ridges` has the l2 of a block penalty at each strength. Other penalties take no notice of it.
    """

    def __init__(self, problem: Problem, strengths: Array, ridges: Array | None = None) -> None:
        self._problem, self.strengths = problem, strengths
        self.ridges = np.full(strengths.size, problem.l2) if ridges is None else ridges

    @classmethod
    def single(cls, problem: Problem) -> Self:
        """Return the path of a problem's own strength."""
        path = cls(problem, np.array([problem.strength]))
        path.first = problem
        return path

    @classmethod
    def scaling(cls, problem: Problem, factors: Array) -> Self:
        """Return the path on which all of a problem's strengths are multiplied by each factor."""
        return cls(problem, problem.strength * factors, problem.l2 * factors)

    def __len__(self) -> int:
        return self.strengths.size

    @cached_property
    def first(self) -> Problem:
        """The problem at the first strength."""
        return self._problem.with_strength(float(self.strengths[0]), float(self.ridges[0]))

    def _part(self, part: slice) -> Self:
        """A change of strength can change the design. The rest of the path then shares the new one."""
        is_new = self.first.design is not self._problem.design and self.first.strength > 0
        problem = self.first if is_new else self._problem
        return type(self)(problem, self.strengths[part], self.ridges[part])

    def after(self, count: int) -> Self:
        """Return the path without its leading strengths."""
        return self._part(slice(count, None))

    def leading(self, count: int) -> Self:
        """Return up to `count` leading strengths. They stop short of a zero, which frees other columns."""
        is_alike = (self.strengths[:count] > 0) == (self.strengths[0] > 0)
        is_alike &= (self.ridges[:count] > 0) == (self.ridges[0] > 0)
        path = self._part(slice(int(np.count_nonzero(is_alike))))
        path.first = self.first
        return path
