"""Any structure, whatever its conditioning: Mehrotra's interior-point method on second-order cones.

With B = [tv A; l1 I], the penalty is Σ t_G over the cones s_G = (t_G, B_G w). The dual variables are
z_G = (1, -α_G), and optimality asks for Xᵀθ - l2 w = Bᵀα and s ∘ z = 0. About twenty factorisations
are enough.

w ≥ 0 is the exact penalty Σ push_j (|w_j| - w_j), for a push above any multiplier of that constraint.
"""

import numpy as np
import scipy.sparse

from tightgap.auto.shared.cones import Cones, InteriorPoint, Moves, Scaling, Vector, mehrotra_step
from tightgap.auto.shared.normal_equations import NormalEquations, Solve, conjugate_gradient
from tightgap.kernels.jit import Array
from tightgap.points import Point, Residual
from tightgap.problems.tv import TVProblem


class StructureCones(InteriorPoint):
    """The cones of a problem. Its `cost` is infinite if it has none.

    x is w and θ, end to end: y - Xw would lose the digits that a small residual needs.
    """

    def __init__(self, problem: TVProblem) -> None:
        self.problem, self.resolution, p = problem, problem.design.resolution, problem.design.p
        A = problem.A.to_sparse()
        self.rows = np.diff(A.indptr).nonzero()[0]
        labels, parts = problem.A.groups[self.rows], [problem.tv * A[self.rows]]
        self.push = np.zeros(p)
        if problem.positive:
            design = problem.design
            self.push = design.sizes * design.y_squared**0.5 + problem.tv * abs(A).sum(axis=0)
            self.push += self.push == 0
        if problem.l1 or problem.positive:
            labels = np.append(labels, problem.A.n_groups + np.arange(p))
            parts.append(scipy.sparse.diags_array(problem.l1 + self.push))
        self.B = scipy.sparse.vstack(parts, format="csr")
        self.adjoint, self.cost = self.B.T.tocsr(), np.inf
        if labels.size:
            self.cones = Cones(np.unique(labels, return_inverse=True)[1])
            cliques = self._by_cone(np.ones(labels.size)) @ abs(self.B)
            self.equations = NormalEquations(problem.design, cliques)
            self.cost = self.equations.cost

    def _by_cone(self, tail: Array) -> scipy.sparse.csr_array:
        """Return a matrix with a row per cone, which holds that cone's part of a tail."""
        parts = tail, self.cones.labels, np.arange(tail.size + 1)
        return scipy.sparse.csc_array(parts, (self.cones.count, tail.size)).tocsr()

    def _solver(self, scaling: Scaling) -> Solve:
        """Return the solver of (XᵀX + l2 I + BᵀW⁻²B) x = b: a few conjugate-gradient steps."""
        B, design, l2 = self.B, self.problem.design, self.problem.l2
        bent = self._by_cone(scaling.bend) @ B
        S = self.adjoint @ (B * scaling.weights[:, None]) - bent.T @ bent
        roughly = self.equations.factorise(S + l2 * scipy.sparse.eye_array(design.p, format="csr"))

        def apply(v: Array) -> Array:
            image = design.rmatvec(design.matvec(v)) + l2 * v
            return image + self.adjoint @ scaling.divide_tail(B @ v)

        return lambda b: conjugate_gradient(apply, roughly, b, 10, 1e-9)

    def _begin(self, start: Point) -> tuple[Array, Vector, Vector]:
        cones, u = self.cones, self.B @ start.w
        s = Vector(np.sqrt(cones.dot(u, u)) + self.problem.score(start).value / cones.count, u)
        z = Vector(np.ones(cones.count), np.zeros(u.size))
        return np.append(start.w, start.residual.vector), s, z

    def _split(self, x: Array) -> tuple[Array, Residual]:
        design = self.problem.design
        return x[: design.p], Residual(design, x[design.p :])

    def _newton_step(self, x: Array, s: Vector, z: Vector) -> tuple[float, Moves]:
        cones, scaling, (w, theta) = self.cones, Scaling(self.cones, s, z), self._split(x)
        solve = self._solver(scaling)
        error = theta.correlation + self.push - self.problem.l2 * w + self.adjoint @ z.tail

        def direction(goal: Vector) -> Moves:
            dw = solve(error + self.adjoint @ scaling.divide_tail(goal.tail))
            du = self.B @ dw
            dz = Vector(np.zeros(cones.count), scaling.divide_tail(goal.tail - du))
            return dw, Vector(goal.head - scaling.head_for(goal.tail - du), du), dz

        step, (dw, ds, dz) = mehrotra_step(scaling, s, z, direction)
        return step, (np.append(dw, -self.problem.design.matvec(dw)), ds, dz)

    def _point(self, x: Array, s: Vector, z: Vector, sparse: bool) -> Point:
        """The zeros go where the ℓ1 multiplier is slack, unless the fit would notice."""
        w, theta = self._split(x)
        problem, alpha = self.problem, np.zeros(self.problem.A.n_rows)
        alpha[self.rows] = -z.tail[: self.rows.size]
        if sparse and (problem.l1 or problem.positive):
            slack = 1 - np.abs(z.tail[self.rows.size :])
            is_felt = (problem.design.sizes * w) ** 2 > s.inner(z)
            w = w * ((np.abs(w) > slack * np.abs(w).mean()) | is_felt)
        w = np.maximum(w, 0.0) if problem.positive else w
        return problem.point(w, theta=theta, alpha=problem.A.project(alpha))
