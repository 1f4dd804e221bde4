"""Least squares on the ball of an atomic norm."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear.design import Design
from tightgap.linear.identity import IdentityMatrix
from tightgap.linear.inputs import as_matrix, as_target
from tightgap.linear.matrix import Matrix
from tightgap.linear.span import Span
from tightgap.problems.atoms.base import AtomicSet, Decomposition
from tightgap.problems.atoms.l1 import L1
from tightgap.problems.base import DualLine, Problem
from tightgap.problems.point import Dual, Point, Residual


class AtomicProblem(Problem):
    """Minimise ½‖y - Xw‖² subject to ‖w‖_atoms ≤ tau.

    Args:
        X: n × p array, sparse matrix or DataFrame, or None for the identity. It is not copied, so
            leave it unchanged.
        y: n targets. X and y may be complex if the atoms are.
        tau: the radius.
        atoms: a set from `tightgap.atoms`, or your own subclass of `AtomicSet`. None is `L1()`.
    """

    kind = "atomic"

    def __init__(self, X: Any, y: Any, tau: float, *, atoms: AtomicSet | None = None) -> None:
        self.tau = validate.number("tau", tau)
        if atoms is not None and not isinstance(atoms, AtomicSet):
            raise ValueError(
                f"atoms must be an instance of tightgap.atoms.AtomicSet, got {atoms!r}"
            )
        self.atoms = L1() if atoms is None else atoms
        self.dtype = np.complex128 if self.atoms.is_complex else np.float64
        matrix: Matrix
        if X is None:
            y = validate.finite("y", y, dtype=self.dtype)
            matrix = IdentityMatrix(max(len(np.atleast_1d(y)), 1))
        else:
            matrix = as_matrix(X, is_complex=self.atoms.is_complex)[0]
        self.atoms.check_size(matrix.shape[1])
        y = as_target(y, matrix.shape[0], dtype=self.dtype)
        self.design = Design(matrix, y, sketched=isinstance(self.atoms, L1))

    def _set_strength(self, strength: float) -> None:
        self.tau = strength

    def penalty(self, w: Array) -> float:
        return 0.0

    def _shrinkage(self, norm: float) -> float:
        return self.tau / norm if norm > self.tau else 1.0

    def point(self, w: Array, **offers: Any) -> Point:
        """Scale w onto the ball if it is outside. The atoms must have a closed-form norm."""
        norm = self.atoms.norm(w)
        assert norm is not None
        return Point(self.design, w * self._shrinkage(norm) if norm > self.tau else w, **offers)

    def combination(self, weights: Array, atoms: Any, **offers: Any) -> Point:
        """Return the point Σ weights[k] · atoms[k], scaled onto the ball if the weights pass tau."""
        parts = Decomposition(weights * self._shrinkage(float(weights.sum())), atoms)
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

    def lower_bound(self, point: Point) -> float:
        theta = point.dual_residual
        correlation, radius = theta.enclosure
        if radius is not None:  # only with L1 atoms
            correlation = np.abs(correlation) + radius
        reach = self.tau * self.atoms.support(correlation)
        bound = DualLine.through(self.design, theta.vector).best(math.inf, reach)
        # Far inside a huge ball, tau magnifies the rounding of Xᵀθ ≈ 0 until it swamps the bound.
        if inner(correlation, correlation) < self._negligible:
            bound = max(bound, self._least_squares_bound)
        return bound

    @cached_property
    def _negligible(self) -> float:
        return 1e-18 * inner(self.design.correlation, self.design.correlation)

    @cached_property
    def _least_squares_bound(self) -> float:
        """The dual value at the part of y that no column explains, where that is cheap to find."""
        design = self.design
        if self.atoms.is_complex or design.n * design.p * min(design.n, design.p) > 2e10:
            return 0.0
        span = Span(design.take(np.arange(design.p)))
        return DualLine.through(design, span.remove(span.remove(design.y))).best(1.0)

    def _checked(self, decomposition: Any, w: Array) -> Decomposition:
        """Rebuild an offered decomposition from atoms that are in the set."""
        if not isinstance(decomposition, tuple | list) or len(decomposition) != 2:
            raise ValueError("decomposition must be a pair (weights, atoms)")
        atoms = [self.atoms.genuine(atom, w.size) for atom in decomposition[1]]
        weights = validate.non_negative("decomposition's weights", decomposition[0], len(atoms))
        parts = Decomposition(weights, atoms)
        if np.linalg.norm(parts.combine(w.size, self.dtype) - w) > 1e-8 * np.linalg.norm(w):
            raise ValueError("decomposition does not add up to the coefficients")
        return parts

    def admit(self, name: str, coef: Any, dual: Any = None, decomposition: Any = None) -> Point:
        w, offers = self._coefficients(name, coef), self._offered(dual)
        if self.atoms.norm(w) is not None:
            return self.point(w, **offers)
        if decomposition is not None:
            return self.combination(*self._checked(decomposition, w), **offers)
        if not w.any():
            return self.combination(np.empty(0), [], **offers)
        hint = Residual.of(self.design, w).correlation
        parts, least_norm = self.atoms.decompose(w, hint)
        point = self.combination(*parts, **offers)
        point.least_scaled = w * self._shrinkage(least_norm)
        return point

    def warm_start(self, coef: Any, dual: Dual | None, decomposition: Any) -> Point:
        try:
            return self.admit("start", coef, None, decomposition)
        except ValueError:  # a result with other atoms: go by its coefficients
            return self.admit("start", coef)

    def _value_as_given(self, point: Point, coef: Any, intercept: Any) -> float:
        """Where the norm is only bracketed, the rightly scaled point lies between the least scaled
        one and the one that is surely feasible. The loss is convex, so their larger value bounds its.
        """
        value = self.value(point)
        if point.least_scaled is not None:
            value = max(value, self.value(Point(self.design, point.least_scaled)))
        return value
