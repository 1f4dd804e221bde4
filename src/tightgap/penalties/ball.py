"""The constraint ‖w‖_atoms ≤ tau, as a penalty that is zero on the ball."""

import copy
import math
from typing import Self

import numpy as np

from tightgap.caching import cached_property
from tightgap.duality import DualPoint
from tightgap.kernels.jit import Array
from tightgap.linear.design import Design
from tightgap.linear.summation import PLAIN, Summation
from tightgap.losses.base import Loss
from tightgap.penalties.atoms.base import AtomicSet
from tightgap.penalties.atoms.l1 import L1
from tightgap.penalties.base import Penalty
from tightgap.points import Point


class Ball(Penalty):
    """The ball of an atomic norm. Its conjugate is tau times the atoms' support function."""

    def __init__(self, design: Design, atoms: AtomicSet, tau: float) -> None:
        self.design, self.atoms, self.tau = design, atoms, tau

    @property
    def strength(self) -> float:
        return self.tau

    def at(self, strength: float) -> Self:
        other = copy.copy(self)
        other.tau = strength
        return other

    def value(self, w: Array, sums: Summation = PLAIN) -> float:
        return 0.0

    def shrinkage(self, norm: float) -> float:
        """Return the factor that brings a point of this norm into the ball."""
        return self.tau / norm if norm > self.tau else 1.0

    def dual_value(self, loss: Loss, dual: DualPoint, point: Point) -> float:
        if self.atoms.ignores_signs:
            errors = dual.margin * dual.sizes + (0.0 if dual.doubts is None else dual.doubts)
            support = self.atoms.support(np.abs(dual.correlation) + errors)
        else:
            is_plain = dual.sizes is self.design.sizes
            spread = self._plain_spread if is_plain else self._spread(dual.sizes)
            support = self.atoms.support(dual.correlation) + dual.margin * spread
        return loss.ray(dual).best(math.inf, self.tau * support)

    def _spread(self, sizes: Array) -> float:
        """Return how much errors of these sizes can add to the support function."""
        return max(self.atoms.support(sign * sizes.astype(self.design.y.dtype)) for sign in (1, -1))

    @cached_property
    def _plain_spread(self) -> float:
        return self._spread(self.design.sizes)

    def constraint_scale(self, size: float) -> Array:
        """An error in a correlation costs tau times as much, if any atom uses that column."""
        is_used = self.atoms.covers(self.design.p) & (self.tau > 0)
        return np.where(is_used, size**2 / (self.tau or 1.0), np.inf)

    def subgradient(self, dual: DualPoint, point: Point, pins: Array) -> Array:
        """On the ℓ1 ball, the other columns show the level. Elsewhere, zero loses little."""
        if not isinstance(self.atoms, L1):
            return np.zeros(self.design.p)
        return np.sign(point.w) * np.abs(np.delete(dual.correlation, pins)).max(initial=0.0)
