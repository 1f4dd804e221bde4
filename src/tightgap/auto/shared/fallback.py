"""A method with cheap steps, for as long as that looks cheaper than an interior-point one."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

from tightgap.auto import costs
from tightgap.auto.costs import Meter
from tightgap.auto.shared.cones import InteriorPoint
from tightgap.auto.shared.patience import is_too_slow, record_gap
from tightgap.methods.options import Steps
from tightgap.points import FallbackRecord, Point
from tightgap.problems.base import Problem
from tightgap.problems.diagnosis import SEVERE

_NAME = "interior-point"
_LEAST_PRICE = costs.USUAL_INTERIOR_STEPS * costs.INTERIOR_STEP
# The cheap steps end once the work that they still need is predicted to pass this share of the interior-point
# method's price, or once they have spent twice that share.
_SHARE = 0.5
# On a path, `_SMALL_SHARE` replaces `_SHARE` once the interior-point method has taken over at `_TAKEOVERS`
# strengths in a row. A single takeover may be due to a cold start.
_SMALL_SHARE, _TAKEOVERS = 0.05, 2


def _carrying(record: FallbackRecord, steps: Iterator[Any]) -> Iterator[Any]:
    """Put the record on each point. The path goes on from whichever point is the last."""
    for step in steps:
        if isinstance(step, Point):
            step.fallback = record
        yield step


def _is_out_of_reach(problem: Problem, point: Point, tol: float) -> bool:
    """Say whether rounding keeps the gap above `tol`, on a structure too ill-conditioned for cheap steps.

    The point stands in for the minimiser.
    """
    least = problem.penalty.least_gap(problem.loss, point.w)
    return least > max(tol, 1 / SEVERE) * problem.score(point).value


def with_fallback(
    problem: Problem,
    last: Point,
    tol: float,
    cheap_steps: Callable[[Point, Meter], Iterator[Any]],
    cones: Callable[[], InteriorPoint],
) -> Steps:
    """Turn to the interior-point method once the gap falls too slowly, or the cheap steps give up.

    `cones` is called only once pricing its method is itself cheap. If that method ends early, the cheap steps
    start again from the better of the two last points, unless `tol` is out of reach.
    """
    earlier = last.fallback or FallbackRecord()
    record, cones = FallbackRecord(earlier.price), functools.cache(cones)
    share = _SMALL_SHARE if earlier.n_takeovers >= _TAKEOVERS else _SHARE
    gaps, meter = [1.0], Meter()
    for step in _carrying(record, cheap_steps(last, meter)):
        yield step
        if isinstance(step, Point):
            record_gap(gaps, problem.score(last := step))
        # Proximal Newton may turn to the interior-point method on one of its quadratic models. One run of
        # that method on the problem itself replaces a run on each model.
        has_model_fallen_back = step == _NAME
        if record.price is None and (has_model_fallen_back or meter.spent > _LEAST_PRICE / 3):
            record.price = _LEAST_PRICE + costs.USUAL_INTERIOR_STEPS * cones().cost
        if record.price is None or record.price == math.inf or not meter.spent:
            continue
        patience = len(gaps) * share * record.price / meter.spent
        if has_model_fallen_back or is_too_slow(gaps, tol, patience):
            break
    if cones().cost == math.inf:
        return
    record.n_takeovers = earlier.n_takeovers + 1

    def after_takeover() -> Steps:
        yield _NAME
        found = yield from cones().run(last)
        yield (better := min(found, last, key=lambda each: problem.score(each).gap))
        if not _is_out_of_reach(problem, min(found, last, key=problem.value), tol):
            yield from cheap_steps(better, meter)

    yield from _carrying(record, after_takeover())
