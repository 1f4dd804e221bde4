"""Total variation on a graph, solved on the flat regions of w (cut-pursuit).

An iteration splits the regions by a minimum cut, solves the small problem that has one level for
each, and merges those that meet. Its work on X is one pass, and a sum of the support's columns.
"""

from collections.abc import Generator
from typing import NamedTuple, cast

import numpy as np
from scipy.linalg import lapack

from tightgap.auto import costs
from tightgap.kernels import regions
from tightgap.kernels.jit import Array
from tightgap.kernels.products import gram, inner
from tightgap.kernels.programs import cholesky, cholesky_solve
from tightgap.points import Point
from tightgap.problems.tv import TVProblem
from tightgap.structures.cuts import Cuts
from tightgap.structures.differences import Differences, components

_STEPS, _MOST_ROUNDS = 30, 40  # of ADMM, between looks at which regions have merged
_STIFFNESS = 1.0  # ρ times a typical level
_MOST_IDLE = 3  # iterations that gain nothing


def _sums(matrix: Array, labels: Array, count: int) -> Array:
    """Add up the rows that have each label below `count`."""
    order = np.argsort(labels, kind="stable")
    starts = np.searchsorted(labels[order], np.arange(count + 1))
    return np.add.reduceat(matrix[order[: starts[-1]]], starts[:-1]) if count else matrix[:0]


class _Reduced(NamedTuple):
    """½xᵀGx - linear·x + Σ weights[k] |x[plus[k]] - x[minus[k]]|, where a last x is held at zero."""

    G: Array
    linear: Array
    plus: Array
    minus: Array
    weights: Array

    def value(self, x: Array) -> float:
        smooth = inner(x[:-1], 0.5 * (self.G @ x[:-1]) - self.linear)
        return smooth + inner(self.weights, np.abs(x[self.plus] - x[self.minus]))

    def inverse(self, rho: float) -> Array:
        m = self.linear.size
        links = np.zeros((m + 1, m + 1))
        links[self.plus, self.minus] = links[self.minus, self.plus] = rho * self.weights
        matrix = self.G - links[:m, :m]
        matrix.flat[:: m + 1] += links[:m].sum(axis=1)
        matrix.flat[:: m + 1] += matrix.diagonal() == 0
        lower = np.tril(lapack.dpotri(cholesky(matrix).T, lower=True)[0])
        return np.ascontiguousarray(lower + np.tril(lower, -1).T)

    def on_face(self, signs: Array, x: Array) -> tuple[Array, bool]:
        """Merge x where `signs` is zero, and minimise with the other signs held; say if they hold."""
        size = self.linear.size + 1
        labels, count = components(self.plus, self.minus, signs == 0, size - 1)
        flows = self.weights * signs
        inflows = np.bincount(self.minus, flows, size) - np.bincount(self.plus, flows, size)
        x = np.bincount(labels, x) / np.bincount(labels)
        best, x[count] = np.zeros(count + 1), 0.0
        if count:
            G = _sums(_sums(self.G, labels[:-1], count).T, labels[:-1], count)
            G.flat[:: count + 1] += G.diagonal() == 0
            linear = np.bincount(labels[:-1], self.linear + inflows[:-1])[:count]
            try:
                best[:count] = cholesky_solve(cholesky(G), linear)
            except np.linalg.LinAlgError:
                # A region's columns cancel, and rounding is all that is left of their sum.
                return x[labels], False
        best = best[labels]
        if (signs * (best[self.plus] - best[self.minus]) >= 0).all():
            return best, True
        return x[labels], False

    def solve(self, x: Array, u: Array) -> Array:
        """Run ADMM from levels and multipliers, until it rests on a face that has a minimum."""
        diagonal = self.G.diagonal()
        typical = np.abs(x).mean() or np.abs(self.linear).sum() / (diagonal.sum() or 1.0) or 1.0
        rho, z, best, last = _STIFFNESS / typical, x[self.plus] - x[self.minus], x.copy(), None
        inverse, scratch = self.inverse(rho), np.zeros(x.size)
        for count in range(1, _MOST_ROUNDS + 1):
            regions.fused_admm(inverse, *self[1:], rho, x, z, u, scratch, _STEPS)
            signs = np.sign(z)
            if count % 8 == 0 or np.array_equal(signs, last):  # type: ignore[arg-type]
                found, is_exact = self.on_face(signs, x)
                if self.value(found) <= self.value(best):
                    best = found
                    if is_exact:
                        break
            last = signs
            if not 0.3 < (wanted := _STIFFNESS / (np.abs(x).mean() or typical)) / rho < 3:
                rho, inverse = wanted, self.inverse(wanted)
        return best


def _on_regions(problem: TVProblem, cuts: Cuts, w: Array, labels: Array, count: int) -> Array:
    """Return the best w that is constant on each region, and zero on the last."""
    design, (plus, minus), size = problem.design, cuts.A.ends, count + 1
    cells, sizes = (labels < count).nonzero()[0], np.bincount(labels, minlength=size)[:count]
    images = design.summed(cells[np.argsort(labels[cells], kind="stable")], sizes)
    G = gram(images)
    G.flat[::size] += problem.l2 * sizes
    crossing = (labels[plus] != labels[minus]).nonzero()[0]
    # l1 ties each region to the ground, like an edge.
    a = np.append(labels[plus[crossing]], np.arange(count))
    b = np.append(labels[minus[crossing]], np.full(count, count))
    x = np.zeros(size)
    x[labels] = w
    weights = np.append(cuts.limits[crossing], problem.l1 * sizes)
    flows = np.append(cuts.flows[crossing], problem.l1 * sizes * np.sign(x[:count]))
    keys, merged = np.unique(np.minimum(a, b) * size + np.maximum(a, b), return_inverse=True)
    weights, flows = np.bincount(merged, weights), np.bincount(merged, flows * np.sign(b - a))
    keys, weights, flows = (part[weights > 0] for part in (keys, weights, flows))
    reduced = _Reduced(G, images @ design.y, keys // size, keys % size, weights)
    return reduced.solve(x, flows / weights)[labels]


def cut_pursuit(problem: TVProblem, point: Point) -> Generator[Point, None, Point]:
    """Return the last point once the regions are too many, or no longer help."""
    design, A = problem.design, cast(Differences, problem.A)
    cuts, (plus, minus) = Cuts(A, problem.l1, problem.tv, point.alpha), A.ends
    idle, least = 0, np.inf
    while True:
        w = point.w
        directions = cuts.directions(w, point.residual.correlation - problem.l2 * w)
        yield (point := Point(design, w, residual=point.residual, alpha=A.project(cuts.alpha)))
        value = problem.score(point).value
        idle, least = 0 if value < least else idle + 1, min(value, least)
        is_zero = (w == 0) & (directions == 0) & (problem.l1 > 0)
        is_joined = (w[plus] == w[minus]) & (directions[plus] == directions[minus])
        labels, count = components(plus, minus, is_joined & ~is_zero[plus], A.p, is_zero)
        if idle >= _MOST_IDLE or not costs.regions_pay(design, count):
            return point
        point = problem.point(_on_regions(problem, cuts, w, labels[:-1], count))
