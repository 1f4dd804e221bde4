"""The methods by name: what each applies to, and which options it takes."""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from tightgap.auto.plan import auto
from tightgap.caching import cached_property
from tightgap.methods.active_set.as_ista import active_set_ista
from tightgap.methods.active_set.roth_fischer import roth_fischer
from tightgap.methods.frank_wolfe.fully_corrective import fully_corrective_fw
from tightgap.methods.frank_wolfe.polyatomic import polyatomic_fw
from tightgap.methods.frank_wolfe.vanilla import vanilla_fw
from tightgap.methods.greedy.cosamp import cosamp
from tightgap.methods.greedy.forward_backward import forward_backward, forward_greedy
from tightgap.methods.options import Check
from tightgap.methods.proximal.coordinate_descent import coordinate_descent
from tightgap.methods.proximal.inexact_fista import inexact_fista
from tightgap.methods.proximal.ista import fista, ista
from tightgap.methods.smoothing.conesta import conesta
from tightgap.methods.smoothing.excessive_gap import excessive_gap
from tightgap.methods.smoothing.smoothed_fista import smoothed_fista
from tightgap.methods.splitting.admm import admm
from tightgap.methods.splitting.chambolle_pock import chambolle_pock
from tightgap.penalties.atoms.l1 import L1
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import Problem
from tightgap.problems.blocks import BlockProblem, LassoProblem
from tightgap.problems.tv import TVProblem

Obstacle = Callable[[Problem], str | None]


def _needs_l1_atoms(problem: Problem) -> str | None:
    other = isinstance(problem, AtomicProblem) and not isinstance(problem.atoms, L1)
    return "it needs L1 atoms" if other else None


def _needs_bounded_lift(problem: Problem) -> str | None:
    if isinstance(problem, LassoProblem) and not problem.penalty.thresholds.all():
        return "with l2 > 0 or positive=True, it needs l1 and all weights above zero"
    return None


def _needs_real_vertices(problem: Problem) -> str | None:
    if isinstance(problem, LassoProblem) and problem.is_complex:
        return "its vertices are those of a real Lasso"
    return _needs_bounded_lift(problem)


def _needs_entries(problem: Problem) -> str | None:
    why = "it factorises XXᵀ or XᵀX, which would take all the entries of the operator X"
    return None if problem.design.is_stored else why


def _needs_columns(problem: Problem) -> str | None:
    why = "each of its sweeps would read all the entries of the operator X"
    return None if problem.design.is_stored else why


def _needs_exact_solver(problem: Problem) -> str | None:
    lacks_one = isinstance(problem, BlockProblem) and problem.penalty.exact_solver is None
    return (
        "it solves each subproblem exactly, and this penalty has no such solver"
        if lacks_one
        else None
    )


def _needs_ridge_alone(problem: Problem) -> str | None:
    if isinstance(problem, TVProblem) and (problem.l2 == 0 or problem.positive):
        return "it needs l2 > 0" if problem.l2 == 0 else "its ridge step cannot keep w positive"
    return _needs_entries(problem)


@dataclass(frozen=True)
class Method:
    """A generator of points, `run(problem, start, tol, **options)`, and when it can be used.

    `long_steps` means that an iteration costs much more than its certificate. `any_loss` means that the
    method asks only for the loss's gradient. A method that `follows_paths` gets a `Path` in place of the
    problem, and may also yield the names of its algorithms, and batches of answers.
    """

    run: Callable[..., Iterator[Any]]
    kinds: tuple[str, ...]
    obstacle: Obstacle = lambda problem: None
    long_steps: bool = False
    warm_starts: bool = True
    any_loss: bool = False
    follows_paths: bool = False

    @cached_property
    def checks(self) -> dict[str, Check]:
        """The check of each option."""
        parameters = inspect.signature(self.run).parameters.values()
        return {
            p.name: p.annotation.__metadata__[0] for p in parameters if p.kind == p.KEYWORD_ONLY
        }

    def why_not(self, problem: Problem) -> str | None:
        """Say why the method cannot solve the problem, if it cannot."""
        if problem.kind not in self.kinds:
            return f"it does not apply to a {type(problem).__name__}"
        if not (self.any_loss or problem.loss.is_squared):
            return "its steps are worked out for the squared loss"
        if problem.loss.curvature == math.inf and not self.follows_paths:
            return "its fixed step needs a bound on the loss's curvature, and this loss has none"
        return self.obstacle(problem)


_BLOCKS, _ATOMIC, _TV = ("lasso", "group"), ("atomic",), ("tv",)

METHODS = {
    "auto": Method(
        auto, _BLOCKS + _ATOMIC + _TV, long_steps=True, any_loss=True, follows_paths=True
    ),
    "ista": Method(ista, _BLOCKS + _ATOMIC, _needs_l1_atoms, any_loss=True),
    "fista": Method(fista, _BLOCKS + _ATOMIC, _needs_l1_atoms, any_loss=True),
    "as-ista": Method(partial(active_set_ista, False), _BLOCKS, long_steps=True, any_loss=True),
    "as-fista": Method(partial(active_set_ista, True), _BLOCKS, long_steps=True, any_loss=True),
    "roth-fischer": Method(roth_fischer, _BLOCKS, _needs_exact_solver, long_steps=True),
    "vanilla-fw": Method(vanilla_fw, ("lasso", "atomic"), _needs_real_vertices),
    "fc-fw": Method(fully_corrective_fw, ("lasso", "atomic"), _needs_bounded_lift, long_steps=True),
    "p-fw": Method(polyatomic_fw, ("lasso",), _needs_real_vertices),
    "forward-greedy": Method(forward_greedy, _ATOMIC),
    "fb-greedy": Method(forward_backward, _ATOMIC),
    "cosamp": Method(cosamp, _ATOMIC, _needs_l1_atoms, long_steps=True),
    "conesta": Method(conesta, _TV, any_loss=True),
    "smoothed-fista": Method(smoothed_fista, _TV, any_loss=True),
    "inexact-fista": Method(inexact_fista, _TV, any_loss=True),
    "admm": Method(admm, _BLOCKS + _TV, _needs_entries),
    "excessive-gap": Method(excessive_gap, _TV, _needs_ridge_alone, warm_starts=False),
    "cd": Method(coordinate_descent, _BLOCKS, _needs_columns),
    "chambolle-pock": Method(chambolle_pock, _TV),
}


def methods(problem: Problem) -> list[str]:
    """Return the names of the methods that can solve a problem.

    Parameters
    ----------
    problem : LassoProblem, GroupLassoProblem, AtomicProblem or TVProblem
        The problem.

    Returns
    -------
    list of str
        The names that `solve` accepts as its `method`.

    Examples
    --------
    >>> import tightgap as tg
    >>> tg.methods(tg.LassoProblem(None, [3.0, 0.5], l1=1.0))[:3]
    ['auto', 'ista', 'fista']
    """
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem must be one of tightgap's problems, got {type(problem).__name__}"
        )
    return [name for name, method in METHODS.items() if method.why_not(problem) is None]


def select(problem: Problem, name: str, options: dict[str, Any]) -> tuple[Method, dict[str, Any]]:
    """Return a method and its validated options, or raise a ValueError that says what is wrong."""
    method = METHODS.get(name) if isinstance(name, str) else None
    if method is None or not isinstance(problem, Problem) or method.why_not(problem):
        choices = ", ".join(methods(problem))
        why = "is unknown" if method is None else f"cannot be used: {method.why_not(problem)}"
        raise ValueError(f"method={name!r} {why}. For this problem, choose from: {choices}")
    for option in options:
        if option not in method.checks:
            known = ", ".join(method.checks) or "none"
            raise ValueError(f"{option} is not an option of method={name!r}; its options: {known}")
    return method, {key: method.checks[key](key, value) for key, value in options.items()}
