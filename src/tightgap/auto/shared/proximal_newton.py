"""Proximal Newton for any penalty, with each model solved as far as its own gap shows to be of use."""

from collections.abc import Callable

from tightgap.auto import costs
from tightgap.auto.shared.quadratic_model import Model, less_damping
from tightgap.auto.structured.denoising import dual_residual
from tightgap.linear.summation import OPTIMISTIC
from tightgap.losses.squared import Squared
from tightgap.methods.options import Steps
from tightgap.points import Point
from tightgap.problems.base import Problem
from tightgap.problems.diagnosis import has_severe_obstacle
from tightgap.stopping import Stall

_FORCING, _LEAST_FORCING = 0.1, 0.01  # the share of the gap that a model is left with
_FEW_ITERATES = 2  # on a model, before its accuracy makes room for the rounding allowance
_MOST_IDLE = 10  # steps in a row that take next to nothing off the gap


def newton_start(problem: Problem, point: Point) -> Point:
    """Return the point or the origin, whichever has the lower value.

    Far from its minimum, a loss may be all but piecewise linear, or exponential, and Newton's method crawls.
    """
    return min(point, problem.zero(), key=problem.value) if point.w.any() else point


def proximal_newton(
    problem: Problem,
    tol: float,
    least_squares: Callable[[Problem, Point, float], Steps],
    point: Point,
    meter: costs.Meter,
) -> Steps:
    """The model's dual point goes with its multipliers, so both are offered."""
    point = newton_start(problem, point)
    idle, least, escaping, damping = 0, problem.score(point).gap, None, 1.0
    while idle < _MOST_IDLE:
        model, value = Model(problem, point, escaping, damping), problem.score(point).value
        squares = problem.with_parts(Squared(model.design()))
        found = best = squares.point(point.w, alpha=point.alpha)
        share = min(_FORCING, max((least / value) ** 0.5, _LEAST_FORCING))
        reduction = 0.3**idle  # a step that gained nothing calls for a more accurate model
        wanted = reduction * max(share * least, 0.3 * tol * value)
        accuracy = max(wanted, squares.design.resolution)
        points = least_squares(squares, found, accuracy / (squares.value(found) or 1.0))
        stall, count = Stall(True, lambda: has_severe_obstacle(problem)), 0
        for each in points:
            yield each if isinstance(each, str) else None
            meter.spent += costs.model_step(problem.design)
            if isinstance(each, Point):
                found, count = each, count + 1
                best = min(found, best, key=lambda it: squares.score(it).value)
                gap = squares.score(best).value - squares.score(found).lower_bound
                if count == _FEW_ITERATES:  # plain sums may not be able to show that accuracy
                    bound = squares.score(found).lower_bound
                    allowance = max(squares.lower_bound(found, OPTIMISTIC) - bound, 0.0)
                    accuracy += 2 * reduction * allowance
                if (gap <= accuracy and best.w is not point.w) or stall.update(count, gap):
                    break
        new = model.search(best.w) or point
        theta = problem.loss.offered(model.theta(dual_residual(squares, found).vector))
        yield (point := problem.point(new.w, residual=new.residual, theta=theta, alpha=found.alpha))
        gap = problem.score(point).gap
        has_gained = gap < 0.9 * least or problem.score(point).value < value - 0.01 * least
        idle, least = 0 if has_gained else idle + 1, min(least, gap)
        damping = less_damping(damping) if idle else damping
        escaping = model.escaping_at(point) if idle and model.has_all_rows else None
