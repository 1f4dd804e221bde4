"""The penalty l1 ‖w‖₁ + ½ l2 ‖w‖² + tv Σ_G ‖A_G w‖ + ½ smoothness ‖Aw‖², for a structure A."""

import copy
from typing import Self

import numpy as np

from tightgap.caching import cached_property
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.structured_prox import COMPLEX, POSITIVE
from tightgap.linear import rounding
from tightgap.linear.design import Design
from tightgap.linear.summation import PLAIN, Summation
from tightgap.losses.base import Loss
from tightgap.losses.squared import Squared
from tightgap.penalties.base import Penalty
from tightgap.structures.base import StructureOperator
from tightgap.structures.prox import StructuredProx, Terms


class StructuredPenalty(Penalty):
    """The penalty's strengths, its value and its prox. `TotalVariation` adds the lower bounds.

    `terms` holds all the strengths but l2, and `scale` is the unit of the multipliers.
    """

    def __init__(self, design: Design, A: StructureOperator, terms: Terms, l2: float) -> None:
        self.design, self.A, self.n_multipliers = design, A, A.n_rows
        self.positive, self.is_complex = terms.domain == POSITIVE, terms.domain == COMPLEX
        self._set_strengths(terms, l2)

    def _set_strengths(self, terms: Terms, l2: float) -> None:
        self.terms, self.l2, self.scale = terms, l2, terms.scale
        self.l1, self.tv, self.smoothness = terms[:3]

    def on(self, design: Design) -> Self:
        return type(self)(design, self.A, self.terms, self.l2)

    @property
    def strength(self) -> float:
        """The first of l1, tv, l2 and smoothness that is not zero. The others follow it in proportion."""
        return self.l1 or self.tv or self.l2 or self.smoothness

    def at(self, strength: float) -> Self:
        if (current := self.strength) == 0:
            raise ValueError(
                "problem must have a non-zero l1, l2 or tv, or smoothness, for strengths to scale"
            )
        other = copy.copy(self)
        l1, tv, smoothness, l2 = (strength * (s / current) for s in (*self.terms[:3], self.l2))
        other._set_strengths(Terms(l1, tv, smoothness, self.terms.domain), l2)
        return other

    def max_strength(self, correlation: Array) -> float:
        """Return an l1 that holds all coefficients at zero, whatever tv is."""
        return float(self._reach(correlation).max(initial=0.0))

    def _magnitudes(self, v: Array) -> Array:
        """Return the absolute value of each coefficient, which for complex ones is two entries of v."""
        return np.hypot(v[::2], v[1::2]) if self.is_complex else np.abs(v)

    def moduli(self, v: Array) -> Array:
        """Return, for each entry of v, the absolute value of the coefficient that it is a part of."""
        return self._magnitudes(v).repeat(2) if self.is_complex else np.abs(v)

    def signs(self, w: Array) -> Array:
        """Return each coefficient over its absolute value, or zero."""
        moduli = self.moduli(w)
        return w / (moduli + (moduli == 0))

    def _reach(self, slack: Array) -> Array:
        """Return, for each coefficient, the least l1 that could take its slack."""
        return slack if self.positive else self._magnitudes(slack)

    def prox(self, alpha: Array | None = None) -> StructuredProx:
        """Return the prox of all but the ℓ2 term, from these multipliers."""
        return StructuredProx(self.A, self.terms, alpha)

    def slack(self, correlation: Array, alpha: Array) -> Array:
        """Return what the multipliers leave of the correlations, for the ℓ1 and ℓ2 terms to take."""
        return correlation - self.scale * self.A.adjoint(alpha)

    def thresholded(self, v: Array, step: float = 1.0) -> Array:
        """Return the prox of the ℓ1 term and the constraint alone."""
        return v - self.allowed(v, step * self.l1) if self.l1 or self.positive else v

    def allowed(self, slack: Array, l1: float) -> Array:
        """Return the part of a correlation that an ℓ1 term and the constraint can take."""
        if self.is_complex:
            return slack * (l1 / np.maximum(self.moduli(slack), l1 or 1.0))
        return np.clip(slack, -np.inf if self.positive else -l1, l1)

    def value(self, w: Array, sums: Summation = PLAIN) -> float:
        total = self.tv * self.A.total(w, sums) if self.tv else 0.0
        total += self.l1 * sums.total(self._magnitudes(w)) if self.l1 else 0.0
        if self.smoothness:
            total += 0.5 * self.smoothness * sums.inner(rows := self.A.apply(w), rows)
        return total + 0.5 * self.l2 * sums.inner(w, w) if self.l2 else total

    def rounding_counts(self) -> tuple[int, int]:
        A = self.A
        return A.group_size // 2 + 4, max(A.n_rows if self.smoothness else A.n_groups, A.p)

    def _moved_by(self, value: float, total: float, norm: float) -> float:
        """Bound the change in `value` when Aw moves by a vector with this norm and sum of groups' norms."""
        root = self.smoothness**0.5
        return self.tv * total + rounding.of_loss((2 * value) ** 0.5, root * norm)

    def cancellation(self, w: Array, value: float) -> float:
        return self._moved_by(value, *self.A.apply_errors(w))

    def change(self, w: Array, share: float) -> float:
        """Differences may be far smaller than the entries that move."""
        norm = 1.01 * share * (self.A.norm_squared * inner(w, w)) ** 0.5
        in_rows = self._moved_by(self.value(w), self.A.n_groups**0.5 * norm, norm)
        return super().change(w, share) + in_rows

    def floor(self, loss: Loss, value: float) -> float:
        """With TV alone a constant w costs nothing, so the floor leaves out the part of y that it fits."""
        if isinstance(loss, Squared) and self.l1 == self.l2 == 0 and self.A.ignores_constants:
            return loss.floor(value, self._y_squared_without_level)
        return super().floor(loss, value)

    @cached_property
    def _y_squared_without_level(self) -> float:
        """The squared norm of the residual of the best constant w."""
        design = self.design
        if design.is_identity:
            return float(design.y.var()) * design.n
        image = design.matvec(np.ones(design.p))
        left = design.y - image * (inner(image, design.y) / (inner(image, image) or 1.0))
        return inner(left, left)
