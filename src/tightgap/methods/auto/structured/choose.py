"""Which algorithm solves a problem with a structure."""

import copy
from collections.abc import Callable
from functools import partial

from tightgap.methods.auto.costs import Meter
from tightgap.methods.auto.shared.fallback import with_fallback
from tightgap.methods.auto.shared.uneven import UNEVEN, evening_factors, is_uneven
from tightgap.methods.auto.structured import denoising
from tightgap.methods.auto.structured.by_products import by_products
from tightgap.methods.auto.structured.chain_newton import chain_newton
from tightgap.methods.auto.structured.interior import StructureCones
from tightgap.methods.auto.structured.primal_dual import primal_dual
from tightgap.methods.auto.structured.regions import cut_pursuit
from tightgap.methods.options import Iterates
from tightgap.problems.point import Point, Residual
from tightgap.problems.scales import unevenness
from tightgap.problems.tv import TVProblem

# Newton's method on a chain keeps two dense copies of X, so not beyond this many entries.
_LARGEST_CHAIN = 3e7
# Beyond this many columns, factorising a structure is out of reach, and even pricing it is costly.
_MOST_COLUMNS = 50_000
# Where a piece's columns cancel by this factor, as after normalising rows, steps never find its level.
_FAINT_LEVEL = 1e2


def _with_free_levels(problem: TVProblem, start: Point, tol: float) -> Iterates:
    """Solve without the levels, and fit them by least squares."""
    inner, levels = copy.copy(problem), problem.levels  # it keeps the levels, which stay free
    inner.design = problem.design.freed(levels.span)
    inner.loss = problem.loss.on(inner.design)
    w = start.w - problem.A.null_part(start.w)
    for point in _on_structure(inner, inner.point(w, alpha=start.alpha), tol):
        if point is not None:
            theta = Residual(problem.design, point.dual_residual.vector)
            point = problem.point(levels.fitted(point.w), theta=theta, alpha=point.alpha)
        yield point


def _by_steps(
    problem: TVProblem, start: Point, tol: float, first_order: Callable[[Point, Meter], Iterates]
) -> Iterates:
    if problem.design.p > _MOST_COLUMNS or (problem.tv == 0 and not is_uneven(problem)):
        return first_order(start, Meter())
    return with_fallback(problem, start, tol, first_order, partial(StructureCones, problem))


def _on_structure(problem: TVProblem, start: Point, tol: float) -> Iterates:
    design = problem.design
    factors = evening_factors(problem) if is_uneven(problem) else None
    if not design.is_stored:
        yield from by_products(problem, start)
        return
    if problem.A.pieces is not None and design.n * design.p <= _LARGEST_CHAIN and factors is None:
        yield from chain_newton(problem, start)
    # Without l1, every cell takes part in every cut.
    has_quick_cuts = problem.l1 > 0 or design.p <= _MOST_COLUMNS
    is_graph = problem.A.is_graph and problem.tv > 0 and not problem.positive
    if is_graph and has_quick_cuts and factors is None:
        start = yield from cut_pursuit(problem, start)
    yield from _by_steps(problem, start, tol, partial(primal_dual, problem, factors))


def _denoise(problem: TVProblem, start: Point, tol: float) -> Iterates:
    if problem.A.pieces is not None:
        return denoising.on_chains(problem)
    if problem.A.lines:
        return denoising.by_lines(problem, start, tol)
    return _by_steps(problem, start, tol, partial(denoising.by_dual_steps, problem, tol))


def on_structure(problem: TVProblem, start: Point, tol: float) -> Iterates:
    """Newton's method on chains, cuts on graphs, and a primal-dual method for all that is left."""
    if problem.design.is_identity:
        return _denoise(problem, start, tol)
    # Projecting a piece's sum off a column that dominates it would leave only rounding.
    is_alone_and_even = problem.l1 == problem.l2 == 0 and unevenness(problem.design.sizes) <= UNEVEN
    if is_alone_and_even and not problem.positive and problem.levels.gain() > _FAINT_LEVEL:
        return _with_free_levels(problem, start, tol)
    return _on_structure(problem, start, tol)
