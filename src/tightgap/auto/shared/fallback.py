"""A method with cheap steps, for as long as that looks cheaper than an interior-point one."""

import math
from collections.abc import Callable, Iterator
from typing import Any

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
    cheap_steps: Callable[[Point, Meter], Iterator[Any]],
    cones: Callable[[], InteriorPoint],
) -> Steps:
    """Turn to the interior-point method once the gap falls too slowly, or the cheap steps give up.

    `cones` is called only once pricing its method is itself cheap. If that method ends early, the cheap steps
    start again from the better of the two last points.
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
                break
    if (interior := interior or cones()).cost == math.inf:
        return
    yield "interior-point"
    found = yield from interior.run(last)
    yield (last := min(found, last, key=lambda each: problem.score(each).gap))
    yield from cheap_steps(last, meter)
