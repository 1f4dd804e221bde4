"""The atoms that a greedy method has chosen, with their weights and their images under X."""

from typing import Any

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.programs import minimise_quadratic
from tightgap.kernels.simplex import projected_gradient
from tightgap.limits import require_memory
from tightgap.linear.paired import as_pairs
from tightgap.penalties.atoms.base import Atom
from tightgap.points import Point, Residual
from tightgap.problems.atomic import AtomicProblem


class ActiveAtoms:
    """A point of the ball as Σ weights[k] · atoms[k], and the loss as a quadratic in the weights.

    Complex images are kept as pairs of reals. A method that only moves towards atoms needs no
    images, and passes `with_images=False`.
    """

    def __init__(self, problem: AtomicProblem, start: Point, with_images: bool = True) -> None:
        self.problem, self.with_images = problem, with_images
        self.y = as_pairs(problem.design.y)
        self.atoms: list[Atom] = []
        self.places: dict[Any, int] = {}
        self.weights, self.linear = np.empty(0), np.empty(0)
        self.images, self.gram = np.empty((0, self.y.size)), np.empty((0, 0))
        weights, atoms = problem.decomposition(start)
        for weight, atom in zip(weights, atoms, strict=True):
            place = self.add(atom)
            self.weights[place] += weight
        self.residual = as_pairs(start.residual.vector)

    def image(self, atom: Atom) -> Array:
        """Return X times an atom."""
        design = self.problem.design
        if isinstance(atom.index, int) and self.problem.dtype == np.float64:
            return atom.values * design.take(np.array([atom.index]))[0]
        return as_pairs(design.matvec(atom.vector.astype(self.problem.dtype, copy=False)))

    def add(self, atom: Atom) -> int:
        """Return an atom's place, where it is put with weight zero if it is new."""
        k = len(self.atoms)
        if (place := self.places.setdefault(atom.key, k)) < k:
            return place
        self.atoms = [*self.atoms, atom]  # earlier points keep their list
        self.weights = np.append(self.weights, 0.0)
        if self.with_images:
            if k == len(self.gram):
                self._grow(16 + k // 2)
            self.images[k] = image = self.image(atom)
            self.gram[k, : k + 1] = self.gram[: k + 1, k] = self.images[: k + 1] @ image
            self.linear = np.append(self.linear, image @ self.y)
        return k

    def _grow(self, extra: int) -> None:
        size = len(self.gram) + extra
        what = f"The Gram matrix of {size} atoms"
        require_memory(8 * size * (size + self.y.size), what, "method='auto' keeps fewer.")
        self.images = np.pad(self.images, [(0, extra), (0, 0)])
        self.gram = np.pad(self.gram, (0, extra))

    def loss(self) -> float:
        """Return the loss at the current weights."""
        return 0.5 * inner(self.residual, self.residual)

    def move_towards(self, atom: Atom, gamma: float | None = None) -> None:
        """Go a fraction of the way to tau · atom: `gamma`, or else the best one.

        If the atom points uphill, as the best of a set that is not symmetric may, the origin is the
        better vertex of the ball, and the move is towards that.
        """
        place = self.add(atom)
        image = self.images[place] if self.with_images else self.image(atom)
        tau = self.problem.tau if inner(self.residual, image) >= 0 else 0.0
        change = tau * image - self.y + self.residual
        if gamma is None:
            squared = inner(change, change)
            gamma = min(max(inner(self.residual, change) / squared, 0.0), 1.0) if squared else 0.0
        self.weights = (1 - gamma) * self.weights
        self.weights[place] += gamma * tau
        self.residual = self.residual - gamma * change

    def set_weights(self, weights: Array) -> None:
        """Change the weights."""
        self.weights, self.residual = weights, self.y - weights @ self.images[: weights.size]

    def descend(self, n_steps: int, without: int = -1) -> None:
        """Take projected gradient steps on {c ≥ 0, Σ c ≤ tau}, holding atom `without` at zero."""
        weights = self.weights.copy()
        projected_gradient(self.gram, self.linear, weights, self.problem.tau, without, n_steps)
        self.set_weights(weights)

    def minimise(self) -> None:
        """Minimise the loss over the current atoms exactly, and drop those left unused."""
        weights = self.weights.copy()
        minimise_quadratic(self.gram, self.linear, weights, positive=True, radius=self.problem.tau)
        self.set_weights(weights)
        self.prune()

    def prune(self) -> None:
        """Drop the atoms of weight zero, moving the last ones into their places."""
        unused = (self.weights == 0).nonzero()[0]
        if unused.size == 0:
            return
        atoms, weights = list(self.atoms), self.weights.copy()
        for place in unused[::-1].tolist():
            last = len(atoms) - 1
            self.places[atoms[last].key] = place
            del self.places[atoms[place].key]
            atoms[place], weights[place] = atoms[last], weights[last]
            atoms.pop()
            if self.with_images:
                self.images[place], self.linear[place] = self.images[last], self.linear[last]
                self.gram[place, : last + 1] = self.gram[last, : last + 1]
                self.gram[: last + 1, place] = self.gram[: last + 1, last]
        self.atoms, self.weights = atoms, weights[: len(atoms)]
        self.linear = self.linear[: len(atoms)]

    def point(self) -> Point:
        """Return the current point. Its coefficients are only added up if someone looks."""
        problem = self.problem
        theta = Residual(problem.design, self.residual.view(problem.dtype))
        return problem.combination(self.weights, self.atoms, theta=theta)
