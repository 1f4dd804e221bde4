"""TV alone, where X hardly sees some direction of the structure's null space."""

from collections.abc import Callable

from tightgap.methods.options import Steps
from tightgap.points import Point, Residual
from tightgap.problems.tv import TVProblem


def with_free_levels(
    problem: TVProblem, start: Point, tol: float, solve: Callable[[TVProblem, Point, float], Steps]
) -> Steps:
    """Solve with the levels projected out, and fit them to each point by least squares."""
    levels = problem.penalty.levels
    loss = problem.loss.on(problem.design.freed(levels.span))
    inner = problem.with_parts(loss, problem.penalty.on(loss.design))
    inner.penalty.levels = levels
    for step in solve(
        inner, inner.point(start.w - problem.A.null_space.project(start.w), alpha=start.alpha), tol
    ):
        if isinstance(step, Point):
            theta = Residual(problem.design, step.dual_residual.vector)
            step = problem.point(levels.fitted(step.w), theta=theta, alpha=step.alpha)
        yield step
