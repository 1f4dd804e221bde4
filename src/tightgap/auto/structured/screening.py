"""The working set of cells, for a structure with an ℓ1 term."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.problems.tv import TVProblem
from tightgap.structures.prox import StructuredProx
import os
E=lambda k,d: float(os.environ.get(k,d))

_FEWEST_CELLS = 2000
_MARGIN = E("MARGIN",0.1)  # the share of l1 that cells outside the set have to spare
_STEPS, _STEP_SHARE = int(E("SS",20)), E("SSH",0.1)  # on all cells: at least, and for each step that the engine has taken


class Screen:
    """Finds multipliers that hold most cells at zero even under a slightly smaller l1.

    Those cells then stay at zero while θ moves a little, so their multipliers need no steps.
    """

    alpha: Array | None = None

    @staticmethod
    def pays(problem: TVProblem) -> bool:
        """Say whether steps on a set of cells can be much cheaper than steps on all."""
        A, design = problem.A, problem.design
        can_restrict = design.is_stored and A.is_stored and not problem.penalty.is_complex
        return problem.l1 > 0 and can_restrict and not A.is_chain and design.p >= _FEWEST_CELLS

    def revise(
        self, problem: TVProblem, w: Array, c: Array, alpha: Array, rho: float, n_steps: int
    ) -> tuple[Array, Array]:
        """Return the cells to work on, at w and c = Xᵀθ, and α with new multipliers away from the support."""
        A, terms = problem.A, problem.penalty.terms
        stricter = terms._replace(l1=(1 - _MARGIN) * terms.l1)
        prox = StructuredProx(A, stricter, alpha if self.alpha is None else self.alpha)
        is_used = prox.steps(c + rho * w, _STEPS + int(_STEP_SHARE * n_steps), rho + problem.l2) != 0
        self.alpha, is_used = prox.alpha, is_used | (w != 0)
        alpha = np.where(A.rows_near(is_used), alpha, prox.alpha)
        slack = c - terms.scale * A.adjoint(alpha)
        is_used |= problem.penalty.thresholded(slack, 1 - _MARGIN / 2) != 0
        return A.dilate(is_used), alpha
