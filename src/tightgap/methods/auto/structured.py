"""Total variation and its kin: a first-order method, for as long as that looks cheaper."""

from tightgap.methods.auto.anderson import is_too_slow
from tightgap.methods.auto.interior_point import LEAST_COST, InteriorPoint
from tightgap.methods.auto.primal_dual import Pace, primal_dual
from tightgap.methods.options import Iterates
from tightgap.problems.point import Point
from tightgap.problems.tv import TVProblem

# Beyond this many columns, factorisations are out of reach, and even pricing one is costly.
_MOST_COLUMNS = 50_000


def structured(problem: TVProblem, last: Point, tol: float) -> Iterates:
    """Turn to the interior-point method if the gap falls too slowly."""
    pace, interior, gaps = Pace(problem), None, [1.0]
    has_cones = problem.tv > 0 and problem.design.p <= _MOST_COLUMNS
    for point in primal_dual(problem, last, pace):
        yield point
        if point is None or not has_cones:
            continue
        last, (value, lower_bound) = point, problem.score(point)
        gaps.append(min(gaps[-1], max(1 - lower_bound / (value or 1.0), 1e-16)))
        if pace.spent > LEAST_COST / 3:
            interior = interior or InteriorPoint(problem)
            # The gap often falls faster later on, hence the factor.
            patience = 2 * len(gaps) * interior.cost / pace.spent
            if is_too_slow(gaps, tol, patience):
                break
    assert interior is not None
    yield (last := (yield from interior.run(last)))
    yield from primal_dual(problem, last, Pace(problem))
