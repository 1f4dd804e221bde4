"""A first-order method, for as long as that looks cheaper than a second-order one."""

from collections.abc import Callable

from tightgap.auto import costs
from tightgap.auto.costs import Meter
from tightgap.auto.shared.cones import InteriorPoint
from tightgap.auto.shared.patience import is_too_slow, record_gap
from tightgap.methods.options import Iterates, Steps
from tightgap.points import Point
from tightgap.problems.base import Problem

_LONG_RUN = 200


def until_slow(problem: Problem, point: Point, tol: float, first_order: Iterates) -> Steps:
    """Return the last point once the gap looks like needing more than `_LONG_RUN` further certificates."""
    gaps = [1.0]
    for each in first_order:
        yield each
        if each is not None:
            record_gap(gaps, problem.score(point := each))
            if is_too_slow(gaps, tol, _LONG_RUN):
                break
    return point


def with_fallback(
    problem: Problem,
    last: Point,
    tol: float,
    first_order: Callable[[Point, Meter], Iterates],
    cones: Callable[[], InteriorPoint],
) -> Steps:
    """Watch the gap fall. `cones` is called only once pricing its method is itself cheap."""
    interior, gaps, meter = None, [1.0], Meter()
    for point in first_order(last, meter):
        yield point
        if point is None:
            continue
        record_gap(gaps, problem.score(last := point))
        if meter.spent > costs.USUAL_INTERIOR_STEPS * costs.INTERIOR_STEP / 3:
            interior = interior or cones()
            price = costs.USUAL_INTERIOR_STEPS * (costs.INTERIOR_STEP + interior.cost)
            if is_too_slow(gaps, tol, len(gaps) * price / meter.spent):
                yield "interior-point"
                last = yield from interior.run(last)
                break
    yield last
    yield from first_order(last, meter)
