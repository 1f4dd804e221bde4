"""Unit vectors on overlapping groups."""

from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.proximal import block_norms
from tightgap.linear import rounding
from tightgap.penalties.atoms.base import Atom, BuiltInSet, Decomposition

_REWEIGHTINGS = 2000


class GroupAtom(Atom):
    """A unit vector on the columns of group number `group`."""

    __slots__ = ("group",)

    def __init__(self, values: Array, index: Array, size: int, group: int) -> None:
        super().__init__(values, index, size)
        self.group = group

    @property
    def key(self) -> Any:
        return self.group, self.values.tobytes()


class Groups(BuiltInSet):
    """The unit vectors supported on one group, whose atomic norm is the latent group norm.

    The groups may overlap, and the support of a solution is a union of groups. The columns of X
    are never replicated. Each atom of a result has a dense `vector`, and a `group` that is the
    position of its group in `index_lists`.

    Parameters
    ----------
    index_lists : iterable of array-like of int
        The distinct indices of each group's columns, from 0. A group must not be empty. A column
        that is in no group has a zero coefficient.

    See Also
    --------
    tightgap.structure.Groups : The penalty Σ_G ‖w_G‖, whose zeros are a union of groups.

    Examples
    --------
    The first group is selected, including the column that it shares with the second.

    >>> import numpy as np
    >>> import tightgap as tg
    >>> atoms = tg.atoms.Groups([[0, 1], [1, 2]])
    >>> result = tg.solve(tg.AtomicProblem(None, [6.0, 8.0, 1.0], tau=5.0, atoms=atoms))
    >>> result.coef.round(2).tolist()
    [3.0, 4.0, 0.0]
    >>> {atom.group for atom in result.atoms}
    {0}
    """

    ignores_signs = True

    def __init__(self, index_lists: Any) -> None:
        self.members, self.bounds = validate.index_lists(index_lists)
        self.sizes = np.diff(self.bounds)

    def check_size(self, p: int) -> None:
        validate.require_below("atoms (index_lists)", self.members, p)

    def norms(self, latent: Array) -> Array:
        """Return the norm of each group's part of a latent vector: one entry per membership."""
        return block_norms(latent, self.bounds)

    def collapse(self, latent: Array, p: int) -> Array:
        """Add up the groups' parts."""
        return np.bincount(self.members, latent, minlength=p)

    def _atom(self, group: int, values: Array, p: int) -> GroupAtom:
        index = self.members[self.bounds[group] : self.bounds[group + 1]]
        norm = inner(values, values)
        unit = values / norm**0.5 if norm > 0 else np.eye(1, index.size)[0]
        return GroupAtom(unit, index, p, group)

    def _part(self, latent: Array, group: int) -> Array:
        return latent[self.bounds[group] : self.bounds[group + 1]]

    def oracle(self, direction: Array) -> Atom:
        latent = direction[self.members]
        group = int(self.norms(latent).argmax())
        return self._atom(group, self._part(latent, group), direction.size)

    def support(self, direction: Array) -> float:
        largest = float(self.norms(direction[self.members]).max())
        return rounding.highest_norm(largest, int(self.sizes.max()))

    def from_latent(self, latent: Array, p: int) -> Decomposition:
        """Return one atom for each non-zero part."""
        norms = self.norms(latent)
        groups = norms.nonzero()[0]
        atoms = [self._atom(g, self._part(latent, g), p) for g in groups.tolist()]
        return Decomposition(norms[groups], atoms)

    def to_latent(self, decomposition: Decomposition) -> Array:
        """Undo `from_latent`."""
        latent = np.zeros(self.members.size)
        for weight, atom in zip(*decomposition, strict=True):
            assert isinstance(atom, GroupAtom)
            self._part(latent, atom.group)[:] += weight * atom.values
        return latent

    def covers(self, p: int) -> Array:
        return np.bincount(self.members, minlength=p) > 0

    def genuine(self, atom: Atom) -> Atom | None:
        if not (isinstance(atom, GroupAtom) and 0 <= atom.group < self.sizes.size):
            return None
        if not abs(inner(atom.values, atom.values) - 1) < 1e-8:
            raise ValueError("decomposition does not add up: an atom's norm is not 1")
        fits = np.shape(atom.values) == (self.sizes[atom.group],) and np.isrealobj(atom.values)
        return self._atom(atom.group, atom.values, atom.size) if fits else None

    def decompose(self, w: Array, hint: Array) -> tuple[Decomposition, float]:
        """Share each entry among its groups in proportion to their norms, and repeat.

        Every round is an exact decomposition, and w / (sum of shares) tends to a dual vector. The
        first attempt starts from the groups that the hint favours, which is right at a minimiser.
        """
        reach = self.norms(hint[self.members])
        favoured = 1e-12 + (reach >= (1 - 1e-3) * reach.max())
        best, upper, lower = np.zeros(self.members.size), np.inf, 0.0
        if reach.max() > 0:
            lower = inner(hint[np.unique(self.members)], w[np.unique(self.members)]) / reach.max()
        for shares in (favoured, np.ones(self.sizes.size)):
            for _ in range(_REWEIGHTINGS):
                spread = np.repeat(shares / shares.max() + 1e-100, self.sizes)
                dual = w[self.members] / self.collapse(spread, w.size)[self.members]
                latent = spread * dual
                shares = self.norms(latent)
                if not shares.any():
                    return self.from_latent(latent, w.size), 0.0
                if (total := float(shares.sum())) < upper:
                    best, upper = latent, total
                lower = max(lower, inner(dual, latent) / self.norms(dual).max())
                if upper - lower <= 1e-11 * upper:
                    return self.from_latent(best, w.size), lower
        return self.from_latent(best, w.size), lower
