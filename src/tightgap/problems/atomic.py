"""Least squares on the ball of an atomic norm."""

from functools import partial
from typing import Any, cast

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.linear.design import Design
from tightgap.linear.inputs import as_data, has_complex
from tightgap.losses.squared import Squared
from tightgap.penalties.atoms.base import Atom, AtomicSet, Decomposition
from tightgap.penalties.atoms.l1 import L1
from tightgap.penalties.ball import Ball
from tightgap.points import Dual, Point, Residual
from tightgap.problems.base import Problem
from tightgap.problems.shapes import Shapes


class AtomicProblem(Problem):
    """Least squares on the ball of an atomic norm.

    The problem is to minimise ½‖y - Xw‖² subject to ‖w‖_atoms ≤ tau.

    Parameters
    ----------
    X : array, sparse matrix, DataFrame, operator or None, of shape (n, p)
        The design. None is the identity. X is not copied, so leave it unchanged.
    y : array of shape (n,)
        The targets. X and y may be complex with `L1`, or if the atoms are.
    tau : float
        The radius of the ball.
    atoms : AtomicSet, default=None
        A set from `tightgap.atoms`, or your own subclass of `AtomicSet`. None is `L1()`.

    Examples
    --------
    >>> import tightgap as tg
    >>> tg.solve(tg.AtomicProblem(None, [3.0, 2.0, 0.5], tau=2.0)).coef
    array([1.5, 0.5, 0. ])
    """

    kind = "atomic"
    penalty: Ball

    def __init__(self, X: Any, y: Any, tau: float, *, atoms: AtomicSet | None = None) -> None:
        tau = validate.number("tau", tau)
        if atoms is not None and not isinstance(atoms, AtomicSet):
            raise ValueError(
                f"atoms must be an instance of tightgap.atoms.AtomicSet, got {atoms!r}"
            )
        self.atoms = L1() if atoms is None else atoms
        is_complex = has_complex(X, y) if isinstance(self.atoms, L1) else self.atoms.is_complex
        self.dtype = np.complex128 if is_complex else np.float64
        data = as_data(X, y, dtype=self.dtype)
        self.atoms.check_size(data.X.shape[1])
        design = Design(data, sketched=isinstance(self.atoms, L1))
        super().__init__(Squared(design), Ball(design, self.atoms, tau), Shapes(data))

    @property
    def tau(self) -> float:
        """The radius of the ball."""
        return self.penalty.tau

    def point(self, w: Array, residual: Residual | None = None, **offers: Any) -> Point:
        """Scale w onto the ball if it is outside. The atoms must have a closed-form norm."""
        norm = self.atoms.norm(w)
        assert norm is not None
        if norm > self.tau:
            offers.setdefault("theta", residual)  # no longer w's residual, but still a dual point
            w, residual = w * self.penalty.shrinkage(norm), None
        return Point(self.design, w, residual=residual, **offers)

    def combination(self, weights: Array, atoms: Any, **offers: Any) -> Point:
        """Return the point Σ weights[k] · atoms[k], scaled onto the ball if the weights pass tau."""
        parts = Decomposition(weights * self.penalty.shrinkage(float(weights.sum())), atoms)
        w = partial(parts.combine, self.design.p, self.dtype)
        return Point(self.design, w, decomposition=parts, **offers)

    def zero(self) -> Point:
        point = super().zero()
        point.decomposition = Decomposition(np.empty(0), [])
        return point

    def resume(self, point: Point) -> Point:
        """Adopt a point of a smaller ball."""
        resumed = super().resume(point)
        resumed.decomposition = point.decomposition
        return resumed

    def decomposition(self, point: Point) -> Decomposition:
        """Return the point's atoms of non-zero weight."""
        if point.decomposition is None:
            point.decomposition = self.atoms.decompose(point.w, point.w)[0]
        return point.decomposition.pruned()

    def _checked(self, decomposition: Any, w: Array) -> Decomposition | None:
        """Rebuild an offered decomposition from this set's atoms. None if it is another set's."""
        if not isinstance(decomposition, tuple | list) or len(decomposition) != 2:
            raise ValueError("decomposition must be a pair (weights, atoms)")
        atoms = list(decomposition[1])
        if not all(isinstance(atom, Atom) and atom.size == w.size for atom in atoms):
            raise ValueError("decomposition must hold the atoms of a result")
        weights = validate.non_negative("decomposition's weights", decomposition[0], len(atoms))

        def adds_up(parts: list[Any]) -> bool:
            total = Decomposition(weights, parts).combine(w.size, np.complex128)
            return bool(np.linalg.norm(total - w) <= 1e-8 * np.linalg.norm(w))

        rebuilt = [self.atoms.genuine(atom) for atom in atoms]
        if not any(atom is None for atom in rebuilt) and adds_up(rebuilt):
            return Decomposition(weights, cast(list[Atom], rebuilt))
        if not adds_up(atoms):
            raise ValueError("decomposition does not add up to the coefficients")
        return None

    def admit(self, name: str, coef: Any, dual: Any = None, decomposition: Any = None) -> Point:
        w, offers = self.shapes.coefficients(name, coef), self._offered(dual)
        if self.atoms.norm(w) is not None:
            return self.point(w, **offers)
        if decomposition is not None and (checked := self._checked(decomposition, w)) is not None:
            return self.combination(*checked, **offers)
        if not w.any():
            return self.combination(np.empty(0), [], **offers)
        hint = Residual.of(self.design, w).correlation
        parts, least_norm = self.atoms.decompose(w, hint)
        point = self.combination(*parts, **offers)
        point.least_scaled = w * self.penalty.shrinkage(least_norm)
        return point

    def warm_start(self, coef: Any, dual: Dual | None, decomposition: Any) -> Point:
        try:
            return self.admit("start", coef, None, decomposition)
        except ValueError:  # a result without atoms
            return self.admit("start", coef)

    def _value_of_answer(
        self, point: Point, coef: Array, intercept: Any, allowed: float
    ) -> tuple[float, float]:
        """Where the norm is only bracketed, the rightly scaled point lies between the least scaled
        one and the one that is surely feasible. The loss is convex, so their larger value bounds its.
        """
        value = super()._value_of_answer(point, coef, intercept, allowed)
        if point.least_scaled is None:
            return value
        least_scaled = Point(self.design, point.least_scaled)
        return max(value, super()._value_of_answer(least_scaled, coef, 0.0, allowed))
