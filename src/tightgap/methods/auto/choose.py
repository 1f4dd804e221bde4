"""Which of our algorithms `auto` runs."""

from tightgap.methods.auto.dual_newton import chain_newton
from tightgap.methods.auto.interior.fallback import latent_groups, structured
from tightgap.methods.auto.projected import projected_on_matrices
from tightgap.methods.auto.sliding import sliding
from tightgap.methods.auto.working_set import working_set
from tightgap.methods.frank_wolfe.fully_corrective import fully_corrective_fw
from tightgap.methods.options import Iterates
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.atoms.frequencies import Frequencies
from tightgap.problems.atoms.groups import Groups
from tightgap.problems.atoms.l1 import L1
from tightgap.problems.atoms.rank_one import RankOne
from tightgap.problems.point import Point
from tightgap.problems.separable import SeparableProblem
from tightgap.problems.tv import TVProblem

# Newton's method on a chain keeps two dense copies of X, so not beyond this many entries.
_LARGEST_CHAIN = 3e7


def auto(
    problem: SeparableProblem | AtomicProblem | TVProblem, start: Point, tol: float
) -> Iterates:
    """Our best for each problem. What an iteration is varies, and may change between releases."""
    design = problem.design
    if isinstance(problem, TVProblem):
        if problem.A.pieces is not None and design.n * design.p <= _LARGEST_CHAIN:
            return chain_newton(problem, start)
        return structured(problem, start, tol)
    if isinstance(problem, SeparableProblem) or isinstance(problem.atoms, L1):
        return working_set(problem, start, tol)
    atoms = problem.atoms
    if isinstance(atoms, Groups):
        return latent_groups(problem, atoms, start, tol)
    if isinstance(atoms, RankOne):
        return projected_on_matrices(problem, atoms, start)
    if isinstance(atoms, Frequencies):
        return sliding(problem, atoms, start)
    return fully_corrective_fw(problem, start, tol)
