"""The interior-point method of `interior.py`, for a loss other than least squares.

Each step takes the loss's quadratic model at its own w. One run thus replaces a run for each model of
proximal Newton.
"""

import numpy as np

from tightgap.auto.shared.cones import Moves, Vector
from tightgap.auto.shared.quadratic_model import Model
from tightgap.auto.structured.interior import StructureCones
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner

# A step is shortened by this factor, until the loss rises over its tangent by no more than twice what the
# model predicts, plus this share of the duality gap.
_SHORTER, _MOST_TRIALS, _GAP_SHARE = 0.6, 20, 0.05
# A model's damping is the loss's own, times this number, times the relative duality gap. So the early steps
# are cautious, and the late steps are Newton's.
_DAMPING = 100.0


class LossCones(StructureCones):
    """The θ in x is only offered as a dual point. That θ is the last model's residual after its step."""

    def _newton_step(self, x: Array, s: Vector, z: Vector) -> tuple[float, Moves]:
        problem, w, gap = self.problem, x[: self.problem.design.p], s.inner(z)
        point = problem.point(w)
        loss, correlation = problem.loss.value(point.residual), point.residual.correlation
        model = Model(problem, point, None, _DAMPING * gap / (gap + loss))
        design = model.design()
        step, (dw, ds, dz) = self._moves(self.equations.on(design), w, correlation, s, z)
        image = design.matvec(dw)
        slope, squares = -inner(correlation, dw), inner(image, image)
        for _ in range(_MOST_TRIALS):
            rise = problem.loss.value(problem.loss.residual(w + step * dw)) - loss - step * slope
            if rise <= step**2 * squares + _GAP_SHARE * step * gap + problem.floor(loss):
                break
            step *= _SHORTER
        # This is the model's residual after the step. `run` will multiply its move by the step again.
        theta = model.theta(design.project(point.residual.vector / model.roots) - step * image)
        return step, (np.append(dw, (theta - x[w.size :]) / step), ds, dz)
