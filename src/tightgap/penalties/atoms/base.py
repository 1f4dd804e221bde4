"""Atoms, their combinations, and what an atomic set must provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear import rounding


class Atom:
    """One atom. `vector`, `np.asarray(atom)` and `weight * atom` give it as a dense array.

    It is stored as `values` at `index` in a vector of `size` entries.
    """

    __slots__ = ("index", "size", "values")

    def __init__(self, values: Any, index: Any = slice(None), size: int | None = None) -> None:
        self.values, self.index = values, index
        self.size = len(values) if size is None else size

    @property
    def vector(self) -> Array:
        """The atom as a dense array."""
        out = np.zeros(self.size, dtype=np.result_type(self.values, np.float64))
        out[self.index] = self.values
        return out

    @property
    def key(self) -> Any:
        """Equal for equal atoms of one set."""
        return np.asarray(self.values).tobytes(), repr(self.index)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self.vector, dtype=dtype)

    def __mul__(self, weight: Any) -> Array:
        return self.vector * weight

    __rmul__ = __mul__

    def __repr__(self) -> str:
        return f"Atom(values={self.values!r}, index={self.index!r}, size={self.size})"


class FoundAtom(Atom):
    """An atom of a user's set. Asking a set for `direction` again shows whether it is a member."""

    __slots__ = ("direction",)

    def __init__(self, values: Array, direction: Array) -> None:
        super().__init__(values)
        self.direction = direction


class Decomposition(NamedTuple):
    """Σ weights[k] · atoms[k], with weights ≥ 0."""

    weights: Array
    atoms: Sequence[Atom]

    def combine(self, size: int, dtype: Any) -> Array:
        """Return the sum."""
        out = np.zeros(size, dtype=dtype)
        for weight, atom in zip(self.weights, self.atoms, strict=True):
            out[atom.index] += weight * atom.values
        return out

    def pruned(self) -> "Decomposition":
        """Return it without atoms of zero weight."""
        kept = self.weights.nonzero()[0]
        return Decomposition(self.weights[kept], [self.atoms[k] for k in kept.tolist()])


class AtomicSet(ABC):
    """The base class of the sets of atoms that define an `AtomicProblem`'s norm.

    The atomic norm of w is the smallest sum of non-negative weights with which atoms add up
    to w. To define a set of your own, subclass `AtomicSet` and implement `best_atom`. The other
    methods are internal.

    Attributes
    ----------
    is_complex : bool, default=False
        Whether the atoms, and therefore the coefficients, are complex. Set this attribute on
        the subclass.

    Examples
    --------
    The vectors of ±1 define the maximum norm, and a projection onto its ball clips each entry.

    >>> import numpy as np
    >>> import tightgap as tg
    >>> class Signs(tg.atoms.AtomicSet):
    ...     def best_atom(self, direction):
    ...         return np.where(direction >= 0, 1.0, -1.0)
    >>> problem = tg.AtomicProblem(None, [3.0, -0.5, 0.2], tau=1.0, atoms=Signs())
    >>> tg.solve(problem).coef.round(2).tolist()
    [1.0, -0.5, 0.2]
    """

    is_complex: ClassVar[bool] = False
    ignores_signs: ClassVar[bool] = False  # whether changing any entry's sign gives another atom

    @abstractmethod
    def best_atom(self, direction: Array) -> Any:
        """Find an atom that has the largest inner product with a direction.

        This is the linear maximisation oracle. The atom must attain the true maximum over the
        whole set, because the certificate's lower bound relies on that maximum.

        Parameters
        ----------
        direction : ndarray of shape (n_features,)
            The direction, which is complex if the problem is.

        Returns
        -------
        array-like of shape (n_features,)
            An atom a that maximises Re⟨direction, a⟩.
        """

    def oracle(self, direction: Array) -> Atom:
        """Call `best_atom`, and check what it returns."""
        atom = self.best_atom(direction.copy())
        dtype = np.complex128 if self.is_complex else np.float64
        values = validate.finite("the atom from best_atom", atom, direction.shape, dtype)
        return FoundAtom(values, direction.copy())

    def support(self, direction: Array) -> float:
        """Return an upper bound on Re⟨direction, a⟩ over the set."""
        atom = self.oracle(direction)
        entries, values = np.atleast_1d(direction[atom.index], atom.values)
        error = rounding.of_sum(entries.nbytes // 8) * inner(np.abs(entries), np.abs(values))
        return max(inner(entries, values) + error, 0.0)

    def check_size(self, p: int) -> None:  # noqa: B027
        """Raise a ValueError unless the atoms can have p entries."""

    def norm(self, w: Array) -> float | None:
        """Return the atomic norm, if it has a closed form."""
        return None

    def covers(self, p: int) -> Array:
        """Say which of p entries may be non-zero in an atom."""
        return np.ones(p, dtype=bool)

    def genuine(self, atom: Atom) -> Atom | None:
        """Return a member of the set, which is the given atom if that is one; or None."""
        direction = np.asarray(getattr(atom, "direction", atom.vector))
        if direction.shape != (atom.size,) or np.iscomplexobj(direction) != self.is_complex:
            return None
        return self.oracle(direction)

    def decompose(self, w: Array, hint: Array) -> tuple[Decomposition, float]:
        """Write w as atoms of small total weight, with bounded work. Also bound its norm below.

        `hint` is a direction whose best atoms are likely to be needed. Whatever the atoms cannot
        express is left out. This default generates columns for the linear programme that defines
        the norm.
        """
        from scipy.optimize import linprog

        size = float(np.linalg.norm(w))
        target = w.view(np.float64) / size
        atoms = [self.oracle(w), self.oracle(hint)]
        unit = max(float(np.linalg.norm(atoms[0].values)), 1e-300)
        spare, lower = np.hstack([np.eye(target.size), -np.eye(target.size)]), 0.0
        for _ in range(min(20 * target.size, 1000)):
            columns = np.array([atom.vector.view(np.float64) for atom in atoms]).T / unit
            costs = np.concatenate([np.ones(len(atoms)), np.full(spare.shape[1], 1e4)])
            answer = linprog(costs, A_eq=np.hstack([columns, spare]), b_eq=target)
            weights = np.maximum(answer.x[: len(atoms)], 0.0) * size / unit
            found = Decomposition(weights, list(atoms)).pruned()
            direction = np.ascontiguousarray(answer.eqlin.marginals).view(w.dtype)
            atoms.append(self.oracle(direction))
            reach = inner(direction, atoms[-1].vector)
            lower = max(lower, inner(direction, w) / reach) if reach > 0 else lower
            if reach <= unit * (1 + 1e-9):
                break
        return found, lower


class BuiltInSet(AtomicSet):
    """A set whose oracle returns compact atoms and needs no checking."""

    @abstractmethod
    def oracle(self, direction: Array) -> Atom: ...

    def best_atom(self, direction: Array) -> Array:
        return self.oracle(np.asarray(direction)).vector
