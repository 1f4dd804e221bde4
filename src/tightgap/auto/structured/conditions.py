"""When each engine for a structure applies."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tightgap.auto.costs import Meter
from tightgap.auto.shared.fallback import with_fallback
from tightgap.auto.shared.uneven import UNEVEN, evening_factors, is_uneven
from tightgap.auto.structured.interior import StructureCones
from tightgap.kernels.jit import Array
from tightgap.methods.options import Iterates
from tightgap.points import Point
from tightgap.problems.scales import unevenness
from tightgap.problems.tv import TVProblem

# Newton's method on a chain keeps two dense copies of X, so not beyond this many entries.
_LARGEST_CHAIN = 3e7
# Beyond this many columns, factorising a structure is out of reach, and even pricing it is costly.
_MOST_COLUMNS = 50_000
# Where a piece's columns cancel by this factor, as after normalising rows, steps never find its level.
_FAINT_LEVEL = 1e2


def has_faint_levels(problem: TVProblem) -> bool:
    """Say whether TV is alone, and X hardly sees the level of some piece."""
    # Projecting a piece's sum off a column that dominates it would leave only rounding.
    is_alone_and_even = problem.l1 == problem.l2 == 0 and unevenness(problem.design.sizes) <= UNEVEN
    return (
        is_alone_and_even and not problem.positive and problem.penalty.levels.gain() > _FAINT_LEVEL
    )


def suits_gradient_steps(problem: TVProblem) -> bool:
    """Say whether the loss is robust, and X an operator or the identity.

    Such a loss has its full curvature on most rows, so a fixed step is a long one. Newton's model would
    weight the outliers' rows down, and only a factorisation of X could make up for that.
    """
    return problem.loss.is_robust and (problem.design.is_identity or not problem.design.is_stored)


def suits_chain_newton(problem: TVProblem) -> bool:
    """Say whether the structure is made of chains, on an X that can be copied."""
    is_small = problem.design.n * problem.design.p <= _LARGEST_CHAIN
    return problem.A.pieces is not None and is_small and not is_uneven(problem)


def suits_cuts(problem: TVProblem) -> bool:
    """Say whether the structure is a graph whose cuts are quick. Without l1, each cut has every cell."""
    has_quick_cuts = problem.l1 > 0 or problem.design.p <= _MOST_COLUMNS
    is_graph = problem.A.is_graph and problem.tv > 0 and not problem.positive
    return is_graph and has_quick_cuts and not is_uneven(problem)


def step_factors(problem: TVProblem) -> Array | None:
    """Return the factors that shorten the steps of large columns, if the columns are uneven."""
    return evening_factors(problem) if is_uneven(problem) else None


def by_steps(
    problem: TVProblem, start: Point, tol: float, first_order: Callable[[Point, Meter], Iterates]
) -> Any:
    """Run a first-order method, with an interior-point method to fall back on where that is affordable."""
    if problem.design.p > _MOST_COLUMNS or (problem.tv == 0 and not is_uneven(problem)):
        return first_order(start, Meter())
    return with_fallback(problem, start, tol, first_order, partial(StructureCones, problem))
