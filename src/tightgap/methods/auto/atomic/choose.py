"""Which algorithm solves a problem on an atomic ball."""

from functools import partial

from tightgap.methods.auto.atomic.interior import LatentCones
from tightgap.methods.auto.atomic.latent_newton import latent_newton
from tightgap.methods.auto.atomic.projections import (
    project_matrix,
    projected_on_groups,
    projected_on_matrices,
)
from tightgap.methods.auto.atomic.sliding import sliding
from tightgap.methods.auto.costs import Meter
from tightgap.methods.auto.shared.fallback import with_fallback
from tightgap.methods.auto.shared.splitting import split_on_ball
from tightgap.methods.auto.shared.uneven import is_uneven
from tightgap.methods.frank_wolfe.fully_corrective import fully_corrective_fw
from tightgap.methods.options import Iterates
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.atoms.frequencies import Frequencies
from tightgap.problems.atoms.groups import Groups
from tightgap.problems.atoms.rank_one import RankOne
from tightgap.problems.point import Point


def _on_groups(problem: AtomicProblem, groups: Groups, start: Point, tol: float) -> Iterates:
    if is_uneven(problem):
        start = yield from latent_newton(problem, groups, start)
    first_order, cones = (
        partial(projected_on_groups, problem, groups),
        partial(LatentCones, problem, groups),
    )
    if problem.design.is_stored:
        yield from with_fallback(problem, start, tol, first_order, cones)
    else:
        yield from first_order(start, Meter())


def on_atoms(problem: AtomicProblem, start: Point, tol: float) -> Iterates:
    """Each built-in set has an algorithm of its own. Any other has only its oracle."""
    atoms = problem.atoms
    if isinstance(atoms, Groups):
        return _on_groups(problem, atoms, start, tol)
    if isinstance(atoms, RankOne):
        if is_uneven(problem):
            return split_on_ball(problem, start, partial(project_matrix, atoms))
        return projected_on_matrices(problem, atoms, start)
    if isinstance(atoms, Frequencies):
        return sliding(problem, atoms, start)
    return fully_corrective_fw(problem, start, tol)
