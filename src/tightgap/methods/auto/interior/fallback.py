"""A first-order method, for as long as that looks cheaper than an interior-point one."""

from collections.abc import Callable
from functools import partial

from tightgap.methods.auto.anderson import is_too_slow
from tightgap.methods.auto.interior.latent import LatentCones
from tightgap.methods.auto.interior.structure import StructureCones
from tightgap.methods.auto.primal_dual import Pace, primal_dual
from tightgap.methods.auto.projected import GROUP_STEPS, projected_on_groups
from tightgap.methods.options import Iterates
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.atoms.groups import Groups
from tightgap.problems.base import Problem
from tightgap.problems.point import Point
from tightgap.problems.tv import TVProblem

_USUAL_STEPS = 15
_STEP_NS = 3e6  # what an interior-point step costs in the interpreter alone
# Beyond this many columns, factorising a structure is out of reach, and even pricing it is costly.
_MOST_COLUMNS = 50_000


def _with_fallback(
    problem: Problem,
    last: Point,
    tol: float,
    first_order: Callable[[Point], Iterates],
    spent: Callable[[int], float],
    cones: Callable[[], StructureCones | LatentCones],
) -> Iterates:
    """`spent(k)` estimates the nanoseconds that the first k points took."""
    interior, gaps = None, [1.0]
    for point in first_order(last):
        yield point
        if point is None:
            continue
        last, (value, lower_bound) = point, problem.score(point)
        gaps.append(min(gaps[-1], max(1 - lower_bound / (value or 1.0), 1e-16)))
        if (so_far := spent(len(gaps) - 1)) > _USUAL_STEPS * _STEP_NS / 3:
            interior = interior or cones()
            price = _USUAL_STEPS * (_STEP_NS + interior.cost)
            if is_too_slow(gaps, tol, len(gaps) * price / so_far):
                last = yield from interior.run(last)
                break
    yield last
    yield from first_order(last)


def structured(problem: TVProblem, start: Point, tol: float) -> Iterates:
    """Total variation and its kin."""
    paces: list[Pace] = []

    def first_order(point: Point) -> Iterates:
        paces.append(Pace(problem))
        return primal_dual(problem, point, paces[-1])

    if problem.tv == 0 or problem.design.p > _MOST_COLUMNS:
        return first_order(start)
    cones = partial(StructureCones, problem)
    return _with_fallback(problem, start, tol, first_order, lambda k: paces[0].spent, cones)


def latent_groups(problem: AtomicProblem, groups: Groups, start: Point, tol: float) -> Iterates:
    """The ball of the latent group norm."""
    each = GROUP_STEPS * (0.7 * problem.design.matrix.n_entries + 20 * groups.members.size + 70_000)
    first_order = partial(projected_on_groups, problem, groups)
    cones = partial(LatentCones, problem, groups)
    return _with_fallback(problem, start, tol, first_order, lambda k: k * each, cones)
