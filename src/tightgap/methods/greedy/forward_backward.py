"""Forward-backward greedy: Rao, Shah, Wright and Nowak, "A greedy forward-backward algorithm for
atomic norm constrained minimization" (2013), Algorithm 1. Without its backward step it is the
forward greedy method of Tewari, Ravikumar and Dhillon (2011), which is Frank-Wolfe.

Φ is X, τ is tau, η is `eta` and c are the weights. Lines 14 to 20 are read as: if the test holds,
drop the atom and keep the re-optimised point; otherwise keep the forward point. The gradient in (5)
is at the forward point. We start from the given point, by default zero, rather than from τ times an
arbitrary atom. An atom whose weight reaches zero leaves at once, so that the backward step is not
spent on it. The gap replaces the paper's stopping rule.
"""

from collections.abc import Callable

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.methods.greedy.active_atoms import ActiveAtoms
from tightgap.methods.options import Fraction, Iterates, Natural, OptionalCount
from tightgap.penalties.atoms.base import Atom
from tightgap.penalties.atoms.frequencies import Frequencies
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem

Oracle = Callable[[Array], Atom]


def _oracle(problem: AtomicProblem, grid_size: int | None, seed: int) -> Oracle:
    atoms = problem.atoms
    if grid_size is None:
        return atoms.oracle
    if not isinstance(atoms, Frequencies):
        raise ValueError("grid_size applies to Frequencies atoms only")
    rng = np.random.default_rng(seed)
    return lambda direction: atoms.best_among(direction, rng.random(grid_size))


def forward_only(
    problem: AtomicProblem, point: Point, line_search: bool, oracle: Oracle | None = None
) -> Iterates:
    """Move towards the best atom, by the exact line search or else by 2 / (k + 2)."""
    active, k = ActiveAtoms(problem, point, with_images=False), 0
    while True:
        atom = (oracle or problem.atoms.oracle)(point.dual_residual.correlation)
        active.move_towards(atom, None if line_search else 2 / (k + 2))
        active.prune()
        point, k = active.point(), k + 1
        yield point


def forward_greedy(
    problem: AtomicProblem,
    start: Point,
    tol: float,
    *,
    grid_size: OptionalCount = None,
    seed: Natural = 0,
) -> Iterates:
    """Forward steps alone. The options are those of `forward_backward`."""
    return forward_only(problem, start, True, _oracle(problem, grid_size, seed))


def forward_backward(
    problem: AtomicProblem,
    start: Point,
    tol: float,
    *,
    eta: Fraction = 0.5,
    n_forward_steps: Natural = 0,
    n_backward_steps: Natural = 10,
    grid_size: OptionalCount = None,
    seed: Natural = 0,
) -> Iterates:
    """Add the best atom, then try to do without the least useful one.

    Args:
        eta: a backward step may give back this fraction of the forward step's gain.
        n_forward_steps: projected gradient steps in the optional step 9.
        n_backward_steps: projected gradient steps in step 13.
        grid_size: for Frequencies, choose among this many fresh random frequencies each time, as
            the paper does, instead of over all of them.
        seed: of that random gridding.
    """
    oracle = _oracle(problem, grid_size, seed)

    def iterates() -> Iterates:
        point, active = start, ActiveAtoms(problem, start)
        while True:
            before = active.residual
            active.move_towards(oracle(point.dual_residual.correlation))
            if n_forward_steps:
                active.descend(n_forward_steps)
            active.prune()
            if k := (weights := active.weights).size:
                forward, gram = active.residual, active.gram[:k, :k]
                correlation = active.linear - gram @ weights
                damage = weights * (correlation + 0.5 * weights * gram.diagonal())
                active.descend(n_backward_steps, without=int(damage.argmin()))
                if _rise(forward, active.residual) > eta * _rise(forward, before):
                    active.weights, active.residual = weights, forward
                active.prune()
            point = active.point()
            yield point

    return iterates()


def _rise(start: Array, end: Array) -> float:
    """Return the change in loss between two residuals."""
    return 0.5 * float((end - start) @ (end + start))
