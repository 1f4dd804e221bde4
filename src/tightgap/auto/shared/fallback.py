"""A method with cheap steps, for as long as that looks cheaper than an interior-point one."""

from collections.abc import Callable

from tightgap.auto import costs
from tightgap.auto.costs import Meter
from tightgap.auto.shared.cones import InteriorPoint
from tightgap.auto.shared.patience import is_too_slow, record_gap
from tightgap.methods.options import Steps
from tightgap.points import Point
from tightgap.problems.base import Problem


def with_fallback(
    problem: Problem,
    last: Point,
    tol: float,
    cheap_steps: Callable[[Point, Meter], Steps],
    cones: Callable[[], InteriorPoint],
) -> Steps:
    """Watch the gap fall. `cones` is called only once pricing its method is itself cheap.

    If the interior-point method ends early, the cheap steps start again from the better of their points.
    """
    interior, gaps, meter = None, [1.0], Meter()
    for point in cheap_steps(last, meter):
        yield point
        if not isinstance(point, Point):
            continue
        record_gap(gaps, problem.score(last := point))
        if meter.spent > costs.USUAL_INTERIOR_STEPS * costs.INTERIOR_STEP / 3:
            interior = interior or cones()
            price = costs.USUAL_INTERIOR_STEPS * (costs.INTERIOR_STEP + interior.cost)
            if is_too_slow(gaps, tol, len(gaps) * price / meter.spent):
                yield "interior-point"
                found = yield from interior.run(last)
                last = min(found, last, key=lambda each: problem.score(each).gap)
                break
    yield last
    yield from cheap_steps(last, meter)
