"""Non-negative least squares on a tall X, from XᵀX.

A column that is only held positive asks for xᵀθ ≤ 0, which rounding breaks on the support. Solving
again with a slight reward for such columns gives a residual that meets it with room to spare.
"""

from tightgap.kernels.products import weighted_magnitude
from tightgap.kernels.programs import ActiveSet
from tightgap.problems.point import Point, Residual
from tightgap.problems.separable import SeparableProblem

_SHARE = 0.1  # of the gap that is allowed: what the reward may cost


def non_negative(problem: SeparableProblem, start: Point, tol: float) -> Point:
    """Return the solution, with that residual on offer."""
    design, thresholds = problem.design, problem.thresholds
    programme = ActiveSet(design.moments.gram, design.correlation, start.w.copy(), positive=True)
    programme.run(thresholds, 0.0)
    point = problem.point(programme.w.copy())
    if terms := weighted_magnitude(design.sizes, point.w):
        reward = _SHARE * problem.allowed_gap(problem.value(point), tol) / terms * design.sizes
        programme.run(thresholds - reward * (thresholds == 0), 0.0)
        point.theta = Residual.of(design, programme.w)
    return point
