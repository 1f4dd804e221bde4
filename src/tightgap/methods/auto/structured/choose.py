"""Which algorithm solves a problem with a structure."""

from functools import partial

from tightgap.methods.auto.costs import Meter
from tightgap.methods.auto.shared.fallback import with_fallback
from tightgap.methods.auto.structured.chain_newton import chain_newton
from tightgap.methods.auto.structured.interior import StructureCones
from tightgap.methods.auto.structured.primal_dual import primal_dual
from tightgap.methods.options import Iterates
from tightgap.problems.point import Point
from tightgap.problems.tv import TVProblem

# Newton's method on a chain keeps two dense copies of X, so not beyond this many entries.
_LARGEST_CHAIN = 3e7
# Beyond this many columns, factorising a structure is out of reach, and even pricing it is costly.
_MOST_COLUMNS = 50_000


def on_structure(problem: TVProblem, start: Point, tol: float) -> Iterates:
    """Newton's method on chains, and otherwise a primal-dual method with a fallback."""
    design = problem.design
    if problem.A.pieces is not None and design.n * design.p <= _LARGEST_CHAIN:
        return chain_newton(problem, start)
    if problem.tv == 0 or design.p > _MOST_COLUMNS:
        return primal_dual(problem, start, Meter())
    first_order, cones = partial(primal_dual, problem), partial(StructureCones, problem)
    return with_fallback(problem, start, tol, first_order, cones)
