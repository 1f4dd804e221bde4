"""A problem restricted to a working set of blocks."""

from dataclasses import dataclass, field

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear.gram import GramCache
from tightgap.methods.auto.sparse.sweeps import Spectra
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.point import Point, WarmStart
from tightgap.problems.separable import SeparableProblem

Sparse = SeparableProblem | AtomicProblem  # the latter with L1 atoms


@dataclass
class Findings(WarmStart):
    """A working set, what has been computed for it, and how coordinate descent has fared."""

    blocks: Array
    gram: GramCache
    spectra: Spectra = field(default_factory=Spectra)
    spent: float = 0.0  # nanoseconds that a Gram matrix would have saved
    fewest_sweeps: float = 6.0  # a cheaper alternative is taken without trying them
    descent_failed: bool | None = None  # on the Gram matrix, if it was tried

    @classmethod
    def after(cls, last: "Findings | None", blocks: Array, gram: GramCache) -> "Findings":
        """Begin on a design that is like the last one, where descent is likely to fare the same."""
        if last is None:
            return cls(blocks, gram)
        return cls(
            blocks, gram, fewest_sweeps=last.fewest_sweeps, descent_failed=last.descent_failed
        )


def block_sizes(problem: Sparse, v: Array, bounds: Array | None = None) -> Array:
    """Return the size of each block of coefficients or correlations."""
    return np.abs(v) if isinstance(problem, AtomicProblem) else problem.norms(v, bounds)


def members(problem: Sparse, blocks: Array) -> tuple[Array, Array]:
    """Return the columns of some blocks, and their bounds if blocks are groups."""
    return (blocks, blocks[:0]) if isinstance(problem, AtomicProblem) else problem.members(blocks)


class Subproblem:
    """The coefficients `w` of the `columns` of some blocks: at first, those that led to `start`."""

    def __init__(self, problem: Sparse, start: Point) -> None:
        self.problem, self.design = problem, problem.design
        if isinstance(start.warm, Findings):
            self.known = start.warm
        else:
            gram = self.design.gram_cache(getattr(problem, "l2", 0.0))
            self.known = Findings(block_sizes(problem, start.w).nonzero()[0], gram)
        self.columns, self.bounds = members(problem, self.blocks)
        self.w = start.w[self.columns]

    @property
    def blocks(self) -> Array:
        """The working set."""
        return self.known.blocks

    def in_support(self) -> Array:
        """Say which blocks are not zero."""
        return block_sizes(self.problem, self.w, self.bounds) > 0

    def mass(self) -> float:
        """Return the sum of the blocks' norms."""
        return float(block_sizes(self.problem, self.w, self.bounds).sum())

    def _move_to(self, blocks: Array) -> None:
        self.known.blocks = blocks
        self.columns, self.bounds = members(self.problem, blocks)

    def update(self, keep: Array, added: Array) -> None:
        """Drop the blocks where `keep` is false, which must be zero, and add others."""
        if not keep.all():
            mask = keep.repeat(np.diff(self.bounds)) if self.bounds.size else keep
            self.w = self.w[mask]
            self.known.gram.keep(mask)
            self.known.spectra.keep(mask)
        self._move_to(np.concatenate([self.blocks[keep], added]))
        new = np.zeros((self.columns.size - len(self.w), *self.w.shape[1:]))
        self.w = np.concatenate([self.w, new])

    def include_all(self, count: int) -> None:
        """Take all `count` blocks, in their own order, which spares a copy of X."""
        self.w = self.coefficients()
        self._move_to(np.arange(count))
        self.known.gram, self.known.spectra = (
            self.design.gram_cache(self.known.gram.ridge),
            Spectra(),
        )

    def quadratic(self) -> tuple[Array, Array]:
        """Return XᵀX, with any ridge, and Xᵀy."""
        return self.known.gram.extend(self.columns), self.design.correlation[self.columns]

    def coefficients(self) -> Array:
        """Return coefficients for all columns."""
        full = np.zeros((self.design.p, *self.w.shape[1:]))
        full[self.columns] = self.w
        return full
