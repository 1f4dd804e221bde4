"""Any structure, whatever its conditioning: Mehrotra's interior-point method on second-order cones.

With B = [tv A; l1 I], the penalty is Σ t_G over the cones s_G = (t_G, B_G w). The dual variables are
z_G = (1, -α_G), and optimality asks for Xᵀθ - (l2 I + smoothness AᵀA) w = Bᵀα and s ∘ z = 0. About
twenty factorisations are enough.

w ≥ 0 is the exact penalty Σ push_j (|w_j| - w_j), for a push above any multiplier of that constraint. The
barrier would drive w to infinity along any non-negative direction that costs nothing, such as a constant that
an intercept cancels. A linear term that vanishes with the barrier holds w back (Wächter and Biegler, 2006).
"""

import numpy as np
import scipy.sparse

from tightgap.auto.shared.cones import Cones, InteriorPoint, Moves, Scaling, Vector, mehrotra_step
from tightgap.auto.shared.normal_equations import NormalEquations, Solve, conjugate_gradient
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.points import Point, Residual
from tightgap.problems.tv import TVProblem

# The linear term balances the barrier at ‖x_j‖ w_j = ‖r‖ / `_RESTRAINT`, where r is the residual at zero.
# A stronger term slows the method down.
_RESTRAINT = 0.03


class StackedRows:
    """B, with the `labels` of its rows' groups, and `push`. `rows` lists the non-zero rows of A.

    `restraint` is the slope of the linear term that holds w back, for a barrier of unit weight.
    """

    def __init__(self, problem: TVProblem) -> None:
        self.problem, design, self.A = problem, problem.design, problem.A.to_sparse()
        self.rows = np.diff(self.A.indptr).nonzero()[0][: None if problem.tv else 0]
        labels, parts = problem.A.groups[self.rows], [problem.tv * self.A[self.rows]]
        self.push, self.restraint = np.zeros(design.p), np.zeros(design.p)
        if problem.positive:
            # The value at zero bounds the structured terms, and so their gradient. For least squares it
            # bounds ‖θ‖ too. For another loss that is a guess, and too small a push costs only time.
            zero = problem.loss.at_zero()
            reach = max(2 * problem.loss.value(zero), inner(zero.vector, zero.vector)) ** 0.5
            flows = problem.tv + problem.smoothness**0.5 * reach
            self.push = design.sizes * reach + flows * abs(self.A).sum(axis=0)
            self.push += self.push == 0
            self.restraint = _RESTRAINT * design.sizes / (reach or 1.0)
        if problem.l1 or problem.positive or not problem.tv:  # rows of zeros leave Newton's method
            entries = np.arange(design.p) // (2 if problem.penalty.is_complex else 1)
            labels = np.append(labels, problem.A.n_groups + entries)
            parts.append(scipy.sparse.diags_array(problem.l1 + self.push))
        self.B, self.labels = scipy.sparse.vstack(parts, format="csr"), labels

    def point(
        self, w: Array, multipliers: Array, gap: float | None, theta: Residual | None = None
    ) -> Point:
        """Make a point from B's multipliers. An interior point has no zeros, unless its `gap` is given.

        The zeros then go where the ℓ1 multiplier is slack, unless the fit would notice.
        """
        problem, terms, alpha = self.problem, self.problem.penalty.terms, np.zeros(self.A.shape[0])
        alpha[self.rows] = multipliers[: self.rows.size]
        alpha = problem.A.project(alpha)
        if terms.smoothness:
            alpha += terms.smoothness / terms.scale * (self.A @ w)
        if gap is not None and (problem.l1 or problem.positive):
            slack = 1 - problem.penalty.moduli(multipliers[self.rows.size :])
            sizes = problem.penalty.moduli(w)
            w = w * ((sizes > slack * sizes.mean()) | ((problem.design.sizes * sizes) ** 2 > gap))
        return problem.point(
            np.maximum(w, 0.0) if problem.positive else w, theta=theta, alpha=alpha
        )


class StructureCones(InteriorPoint):
    """The cones of a problem. Its `cost` is infinite if it has none.

    x is w and θ, end to end: y - Xw would lose the digits that a small residual needs.
    """

    def __init__(self, problem: TVProblem) -> None:
        self.problem, self.resolution, p = problem, problem.design.resolution, problem.design.p
        self.stacked = stacked = StackedRows(problem)
        self.B, self.adjoint, self.cost = stacked.B, stacked.B.T.tocsr(), np.inf
        # The Hessian of the ridge and of the smoothness.
        self.smooth = problem.l2 * scipy.sparse.eye_array(p, format="csr")
        if stacked.labels.size:
            self.cones = Cones(np.unique(stacked.labels, return_inverse=True)[1])
            cliques = self._by_cone(np.ones(stacked.labels.size)) @ abs(self.B)
            if not problem.tv:
                cliques = scipy.sparse.vstack([cliques, abs(stacked.A)], format="csr")
            self.equations = NormalEquations(problem.design, cliques, not problem.loss.is_squared)
            self.cost = self.equations.cost
        if problem.smoothness and self.cost < np.inf:
            self.smooth += problem.smoothness * (stacked.A.T @ stacked.A)

    def _by_cone(self, tail: Array) -> scipy.sparse.csr_array:
        """Return a matrix with a row per cone, which holds that cone's part of a tail."""
        parts = tail, self.cones.labels, np.arange(tail.size + 1)
        return scipy.sparse.csc_array(parts, (self.cones.count, tail.size)).tocsr()

    def _solver(self, equations: NormalEquations, scaling: Scaling) -> Solve:
        """Return the solver of (XᵀX + smooth + BᵀW⁻²B) x = b: a few conjugate-gradient steps."""
        B, design = self.B, equations.design
        bent = self._by_cone(scaling.bend) @ B
        S = self.adjoint @ (B * scaling.weights[:, None]) - bent.T @ bent
        roughly = equations.factorise(S + self.smooth)

        def apply(v: Array) -> Array:
            image = design.rmatvec(design.matvec(v)) + self.smooth @ v
            return image + self.adjoint @ scaling.divide_tail(B @ v)

        return lambda b: conjugate_gradient(apply, roughly, b, 10, 1e-9)

    def _begin(self, start: Point) -> tuple[Array, Vector, Vector]:
        cones, u = self.cones, self.B @ start.w
        s = Vector(np.sqrt(cones.dot(u, u)) + self.problem.score(start).value / cones.count, u)
        z = Vector(np.ones(cones.count), np.zeros(u.size))
        return np.append(start.w, start.residual.vector), s, z

    def _split(self, x: Array) -> tuple[Array, Residual]:
        p = self.problem.design.p
        return x[:p], self.problem.loss.offered(x[p:])

    def _moves(
        self, equations: NormalEquations, w: Array, correlation: Array, s: Vector, z: Vector
    ) -> tuple[float, Moves]:
        """Return a step, and the moves of w, s and z. The loss has the negative gradient `correlation`."""
        cones, scaling = self.cones, Scaling(self.cones, s, z)
        solve = self._solver(equations, scaling)
        error = correlation + self.stacked.push - self.smooth @ w + self.adjoint @ z.tail
        error -= s.inner(z) / cones.count * self.stacked.restraint

        def direction(goal: Vector) -> Moves:
            dw = solve(error + self.adjoint @ scaling.divide_tail(goal.tail))
            du = self.B @ dw
            dz = Vector(np.zeros(cones.count), scaling.divide_tail(goal.tail - du))
            return dw, Vector(goal.head - scaling.head_for(goal.tail - du), du), dz

        return mehrotra_step(scaling, s, z, direction)

    def _newton_step(self, x: Array, s: Vector, z: Vector) -> tuple[float, Moves]:
        w, theta = self._split(x)
        step, (dw, ds, dz) = self._moves(self.equations, w, theta.correlation, s, z)
        return step, (np.append(dw, -self.problem.design.matvec(dw)), ds, dz)

    def _point(self, x: Array, s: Vector, z: Vector, sparse: bool) -> Point:
        w, theta = self._split(x)
        return self.stacked.point(w, -z.tail, s.inner(z) if sparse else None, theta)
