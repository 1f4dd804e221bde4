"""The algebra of a product of second-order cones {(t, u): ‖u‖ ≤ t}, all cones at once,
and the interior-point loop on them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.points import Point

_MOST_STEPS = 80
_SHORTEST_STEP = 1e-3  # a shorter one means that rounding has taken over


class Vector(NamedTuple):
    """One `head` per cone, and all the tails end to end."""

    head: Array
    tail: Array

    def plus(self, factor: float, other: "Vector") -> "Vector":
        """Return self + factor · other."""
        return Vector(self.head + factor * other.head, self.tail + factor * other.tail)

    def inner(self, other: "Vector") -> float:
        """Return the inner product over all cones."""
        return inner(self.head, other.head) + inner(self.tail, other.tail)


class Cones:
    """`labels` gives the cone of each entry of a tail."""

    def __init__(self, labels: Array) -> None:
        self.labels, self.count = labels, int(labels.max()) + 1

    def dot(self, a: Array, b: Array) -> Array:
        """Return the inner product of two tails in each cone."""
        return np.bincount(self.labels, a * b, self.count)

    def determinant(self, x: Vector) -> Array:
        """Return t² - ‖u‖², which is positive inside a cone."""
        return x.head**2 - self.dot(x.tail, x.tail)

    def holds(self, *vectors: Vector) -> bool:
        """Say whether the vectors are inside by more than rounding."""
        return all((self.determinant(x) > 1e-14 * x.head**2).all() for x in vectors)

    def multiply(self, a: Vector, b: Vector) -> Vector:
        """Return the Jordan product."""
        tail = a.head[self.labels] * b.tail + b.head[self.labels] * a.tail
        return Vector(a.head * b.head + self.dot(a.tail, b.tail), tail)

    def divide(self, a: Vector, b: Vector) -> Vector:
        """Return the x whose Jordan product with b is a."""
        head = (a.head * b.head - self.dot(a.tail, b.tail)) / self.determinant(b)
        return Vector(head, (a.tail - head[self.labels] * b.tail) / b.head[self.labels])

    def longest_step(self, x: Vector, move: Vector) -> float:
        """Return how far x can go along `move` before it leaves a cone, or a large number."""
        here, mixed = self.determinant(x), x.head * move.head - self.dot(x.tail, move.tail)
        root = np.sqrt(np.maximum(mixed**2 - here * self.determinant(move), 0.0))
        return 1 / float(((root - mixed) / here).max(initial=1e-9))


class Scaling:
    """Nesterov and Todd's symmetric W, for which Wz = W⁻¹s.

    In each cone, W² = size² · (2 axis axisᵀ - diag(1, -1, …, -1)).
    """

    def __init__(self, cones: Cones, s: Vector, z: Vector) -> None:
        self.cones, labels = cones, cones.labels
        a, b = np.sqrt(cones.determinant(s)), np.sqrt(cones.determinant(z))
        norm = np.sqrt(2 + 2 * (s.head * z.head + cones.dot(s.tail, z.tail)) / (a * b))
        tail = s.tail / (a * norm)[labels] - z.tail / (b * norm)[labels]
        self.axis, self.size = Vector((s.head / a + z.head / b) / norm, tail), np.sqrt(a / b)
        # The tails' block of W² has the inverse diag(weights) - bend bendᵀ.
        self.weights = (b / a)[labels]
        self.bend = tail * np.sqrt(b / a / (0.5 + cones.dot(tail, tail)))[labels]

    def apply(self, x: Vector) -> Vector:
        """Return Wx."""
        axis, labels = self.axis, self.cones.labels
        along = self.cones.dot(axis.tail, x.tail)
        tail = x.tail + (x.head + along / (1 + axis.head))[labels] * axis.tail
        return Vector(self.size * (axis.head * x.head + along), self.size[labels] * tail)

    def head_for(self, tail: Array) -> Array:
        """Return the head of the W²x that has this tail, for an x whose head is zero."""
        axis, dot = self.axis, self.cones.dot
        return axis.head * dot(axis.tail, tail) / (0.5 + dot(axis.tail, axis.tail))

    def divide_tail(self, tail: Array) -> Array:
        """Apply the inverse of the tails' block of W²."""
        return self.weights * tail - self.bend * self.cones.dot(self.bend, tail)[self.cones.labels]


Moves = tuple[Array, Vector, Vector]  # of the free variables, of s and of z


def mehrotra_step(
    scaling: Scaling, s: Vector, z: Vector, direction: Callable[[Vector], Moves]
) -> tuple[float, Moves]:
    """Predict and correct; return a step that stays inside, and its direction.

    `direction(goal)` solves the problem's linear equations together with Δs + W²Δz = goal.
    """
    cones = scaling.cones
    _, ds, dz = direction(Vector(-s.head, -s.tail))
    step = min(1.0, cones.longest_step(s, ds), cones.longest_step(z, dz))
    middle, scaled = scaling.apply(z), scaling.apply(dz)
    product = cones.multiply(middle.plus(1.0, scaled), scaled)
    product.head[:] += (1 - step) ** 3 * s.inner(z) / cones.count
    _, ds, dz = moves = direction(scaling.apply(cones.divide(product, middle)).plus(-1.0, s))
    return min(1.0, 0.99 * cones.longest_step(s, ds), 0.99 * cones.longest_step(z, dz)), moves


class InteriorPoint(ABC):
    """Mehrotra's method on free variables x, and on s and z within `cones`.

    `cost` estimates a step's factorisation, in nanoseconds. `resolution` is the design's.
    """

    cones: Cones
    cost: float
    resolution: float

    @abstractmethod
    def _begin(self, start: Point) -> tuple[Array, Vector, Vector]:
        """Return the first x, s and z."""

    @abstractmethod
    def _newton_step(self, x: Array, s: Vector, z: Vector) -> tuple[float, Moves]:
        """Return a step, and the moves of x, s and z."""

    @abstractmethod
    def _point(self, x: Array, s: Vector, z: Vector, sparse: bool) -> Point:
        """Return the problem's point. Interior points have no zeros: `sparse` puts them in."""

    def run(self, start: Point) -> Generator[Point, None, Point]:
        """Yield points until rounding stops the progress; return the last interior one.

        The points hand on what another engine has learnt, in the start's `warm`.
        """
        x, s, z = self._begin(start)
        for _ in range(_MOST_STEPS):
            if not self.cones.holds(s, z) or s.inner(z) < 1e-3 * self.resolution:
                break
            with np.errstate(over="ignore", invalid="ignore"):  # singular equations give huge moves
                step, (dx, ds, dz) = self._newton_step(x, s, z)
            if not (step > _SHORTEST_STEP and np.isfinite(dx).all()):
                break
            x, s, z = x + step * dx, s.plus(step, ds), z.plus(step, dz)
            (point := self._point(x, s, z, sparse=True)).warm = start.warm
            yield point
        (point := self._point(x, s, z, sparse=False)).warm = start.warm
        return point
