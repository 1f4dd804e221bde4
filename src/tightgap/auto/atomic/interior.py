"""The ball of the latent group norm, whatever the conditioning, by an interior-point method.

The cones s_g = (t_g, v_g) hold each group's part of w, with Σ t_g = tau. The dual variables are
z_g = (λ, -X_gᵀθ), so each step solves for θ and λ: n + 1 unknowns, and no column is replicated.
"""

import numpy as np
import scipy.sparse

from tightgap.auto import costs
from tightgap.auto.shared.cones import Cones, InteriorPoint, Moves, Scaling, Vector, mehrotra_step
from tightgap.caching import cached_property
from tightgap.kernels.jit import Array
from tightgap.kernels.products import gram
from tightgap.kernels.programs import cholesky, cholesky_solve
from tightgap.penalties.atoms.groups import Groups
from tightgap.points import Point, Residual
from tightgap.problems.atomic import AtomicProblem


class LatentCones(InteriorPoint):
    """The cones of a problem with `Groups` atoms. x is θ and λ, end to end."""

    def __init__(self, problem: AtomicProblem, groups: Groups) -> None:
        self.problem, self.groups, self.resolution = problem, groups, problem.design.resolution
        self.cones = Cones(np.arange(groups.sizes.size).repeat(groups.sizes))
        n, width = problem.design.n, problem.design.p + self.cones.count
        self.cost = costs.row_equations(n, width, groups.members.size)

    @cached_property
    def _rows(self) -> Array:
        return self.problem.design.take(np.arange(self.problem.design.p))

    def _begin(self, start: Point) -> tuple[Array, Vector, Vector]:
        problem, cones = self.problem, self.cones
        s = Vector(np.full(cones.count, problem.tau / cones.count), np.zeros(cones.labels.size))
        x = np.append(problem.design.y, 2 * problem.atoms.support(problem.design.correlation))
        return x, s, self._dual(x)

    def _dual(self, x: Array) -> Vector:
        """Return z, from θ and λ end to end."""
        correlation = self.problem.design.rmatvec(x[:-1])
        return Vector(np.full(self.cones.count, x[-1]), -correlation[self.groups.members])

    def _adjoint(self, s: Vector) -> Array:
        design = self.problem.design
        return np.append(-design.matvec(self.groups.collapse(s.tail, design.p)), s.head.sum())

    def _factor(self, scaling: Scaling, rows: Array) -> Array:
        groups, cones, (p, n) = self.groups, self.cones, rows.shape
        size, axis = scaling.size, scaling.axis
        parts = scipy.sparse.csr_array((axis.tail, groups.members, groups.bounds), (size.size, p))
        matrix = 2 * gram(np.column_stack([-(parts @ rows), axis.head]).T * size)
        matrix[:n, :n] += gram(rows.T * np.sqrt(groups.collapse(size[cones.labels] ** 2, p)))
        matrix.flat[:: n + 2] += np.append(np.ones(n), -size @ size)
        return cholesky(matrix, 1e-15)

    def _newton_step(self, x: Array, s: Vector, z: Vector) -> tuple[float, Moves]:
        problem, scaling = self.problem, Scaling(self.cones, s, z)
        factor, is_theta = self._factor(scaling, self._rows), np.arange(x.size) < x.size - 1
        target = np.append(problem.design.y, -problem.tau)

        def direction(ds: Vector) -> Moves:
            dx = np.zeros(x.size)
            for _ in range(3):  # iterative refinement
                error = target - is_theta * (x + dx) + self._adjoint(s.plus(1.0, ds))
                change = cholesky_solve(factor, error)
                dx = dx + change
                ds = ds.plus(-1.0, scaling.apply(scaling.apply(self._dual(change))))
            return dx, ds, self._dual(dx)

        return mehrotra_step(scaling, s, z, direction)

    def _point(self, x: Array, s: Vector, z: Vector, sparse: bool) -> Point:
        """The zeros go where the dual constraint is slack."""
        groups, design, latent = self.groups, self.problem.design, s.tail
        if sparse:
            sizes, slack = groups.norms(latent), x[-1] - groups.norms(z.tail)
            level = self.problem.atoms.support(design.correlation)
            latent = latent * (sizes * level > slack * sizes.mean())[self.cones.labels]
        theta = Residual(design, x[:-1].copy())
        return self.problem.combination(*groups.from_latent(latent, design.p), theta=theta)
