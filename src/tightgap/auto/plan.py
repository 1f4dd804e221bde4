"""`auto`'s plan: which engines run on a problem, and in what order.

The first row of `PLAN` that applies runs. Its engine goes on until the driver stops it, or ends the run
by returning None, or returns a point, from which the next row that applies goes on. `Result.route` lists
the rows that ran, with any inner solvers that they name.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tightgap.auto.atomic.interior import LatentCones
from tightgap.auto.atomic.latent_newton import latent_newton
from tightgap.auto.atomic.projections import (
    project_matrix,
    projected_on_groups,
    projected_on_matrices,
)
from tightgap.auto.atomic.sliding import sliding
from tightgap.auto.blocks.complex_ball import strength_search
from tightgap.auto.blocks.elastic_net import elastic_net_newton, suits_dual_newton
from tightgap.auto.blocks.engine import path_engine
from tightgap.auto.blocks.l1_ball import active_set_on_ball
from tightgap.auto.blocks.proximal_gradient import proximal_gradient, while_quick
from tightgap.auto.costs import Meter
from tightgap.auto.primal_dual.engine import primal_dual
from tightgap.auto.shared.fallback import with_fallback
from tightgap.auto.shared.proximal_newton import proximal_newton
from tightgap.auto.shared.splitting import split_on_ball
from tightgap.auto.shared.uneven import is_uneven
from tightgap.auto.structured import conditions, denoising
from tightgap.auto.structured.banded import banded_interior
from tightgap.auto.structured.chain_newton import chain_newton
from tightgap.auto.structured.free_levels import with_free_levels
from tightgap.auto.structured.regions import cut_pursuit
from tightgap.kernels.proximal import project_l1_ball
from tightgap.methods.frank_wolfe.fully_corrective import fully_corrective_fw
from tightgap.methods.options import Steps
from tightgap.methods.proximal.ista import fista
from tightgap.penalties.atoms.frequencies import Frequencies
from tightgap.penalties.atoms.groups import Groups
from tightgap.penalties.atoms.l1 import L1
from tightgap.penalties.atoms.rank_one import RankOne
from tightgap.penalties.ball import Ball
from tightgap.penalties.blocks import BlockPenalty
from tightgap.penalties.total_variation import TotalVariation
from tightgap.points import Point
from tightgap.problems.base import Problem
from tightgap.problems.batch import Batch
from tightgap.problems.path import Path

_SMALL_BLOCKS = 1e7  # entries, in the Hessians of all blocks together


class Row(NamedTuple):
    """An engine, `run(problem, start, tol)`, for one kind of penalty or of atoms, on a condition."""

    name: str
    kind: Any
    applies: Callable[[Any], bool]
    run: Callable[[Any, Point, float], Any]
    takes_path: bool = False  # in place of the problem


def _always(problem: Problem) -> bool:
    return True


def _is_real(problem: Problem) -> bool:
    return bool(problem.dtype == np.float64)


def _is_identity(problem: Problem) -> bool:
    return problem.design.is_identity and problem.loss.is_squared


def _closed_form(problem: Any, start: Point, tol: float) -> Steps:
    y, penalty = problem.design.y.copy(), problem.penalty
    w = project_l1_ball(y, penalty.tau) if isinstance(penalty, Ball) else penalty.prox(y, 1.0)
    yield (point := problem.point(w))
    return point if y.dtype == np.float64 else None


def _needs_products(problem: Problem) -> bool:
    return problem.loss.is_squared and not (problem.design.is_stored and _is_real(problem))


def _suits_path_engine(problem: Any) -> bool:
    """The engine keeps each block's Hessian, and an operator's columns only as their Gram matrix.

    No other engine uses the multinomial loss's Hessian. For that loss, this engine therefore takes a small
    operator too, and forms the working set's columns.
    """
    design, penalty = problem.design, problem.penalty
    has_small_blocks = penalty.widest * design.p <= max(_SMALL_BLOCKS, 4 * design.n_entries)
    keeps_columns = problem.loss.couples_tasks and design.n * design.p <= _SMALL_BLOCKS
    return has_small_blocks and (design.is_stored or problem.loss.is_squared or keeps_columns)


def _has_no_descent(problem: Problem) -> bool:
    """Say whether coordinate descent is out of reach, so that only products are left to work with."""
    is_ball = problem.kind == "atomic"
    return is_ball or not (problem.design.is_stored and _suits_path_engine(problem))


def _primal_dual(problem: Any, start: Point, tol: float) -> Any:
    steps = partial(primal_dual, problem, conditions.step_factors(problem))
    return conditions.by_steps(problem, start, tol, steps)


def _dual_fista(problem: Any, start: Point, tol: float) -> Any:
    return conditions.by_steps(problem, start, tol, partial(denoising.by_dual_steps, problem, tol))


def _chain_newton(problem: Any, start: Point, tol: float) -> Any:
    return conditions.by_steps(problem, start, tol, partial(chain_newton, problem))


def _projected_on_groups(problem: Any, start: Point, tol: float) -> Any:
    steps = partial(projected_on_groups, problem)
    if not problem.design.is_stored:
        return steps(start, Meter())
    return with_fallback(problem, start, tol, steps, partial(LatentCones, problem, problem.atoms))


def _on_subproblem(problem: Problem, start: Point, tol: float, after: str | None = None) -> Steps:
    """Run the plan on a problem that an engine has derived. Its answers come as points."""
    for step in auto(Path.single(problem), start, tol, after):
        yield step.last if isinstance(step, Batch) else step


def _newton(problem: Any, start: Point, tol: float) -> Any:
    steps = partial(proximal_newton, problem, tol, _on_subproblem)
    if problem.kind == "tv":
        return conditions.by_steps(problem, start, tol, steps)
    return steps(start, Meter())


_SPARSE = (BlockPenalty, L1)
# fmt: off
PLAN = (
    Row("closed-form", _SPARSE, _is_identity, _closed_form),
    Row("proximal-gradient", _SPARSE, _needs_products, while_quick),
    Row("path-engine", BlockPenalty, _suits_path_engine, path_engine, takes_path=True),
    Row("fista", BlockPenalty, lambda p: p.loss.couples_tasks, partial(fista, restart=True)),
    Row("primal-dual", TotalVariation, conditions.suits_row_losses, _primal_dual),
    Row("proximal-newton", (BlockPenalty, TotalVariation), lambda p: not p.loss.is_squared, _newton),
    Row("dual-newton", BlockPenalty, suits_dual_newton, lambda p, start, tol: elastic_net_newton(p, start)),
    Row("active-set", L1, _is_real, active_set_on_ball),
    Row("strength-search", L1, lambda p: not _is_real(p), partial(strength_search, solve=_on_subproblem)),
    Row("douglas-rachford", L1, lambda p: p.design.is_stored and _is_real(p) and is_uneven(p),
        lambda p, start, tol: split_on_ball(p, start, project_l1_ball)),
    Row("proximal-gradient", _SPARSE, _has_no_descent,
        lambda p, start, tol: proximal_gradient(p, start)),

    Row("group-newton", Groups, is_uneven, lambda p, start, tol: latent_newton(p, start)),
    Row("projected-gradient", Groups, _always, _projected_on_groups),
    Row("douglas-rachford", RankOne, is_uneven,
        lambda p, start, tol: split_on_ball(p, start, partial(project_matrix, p.atoms))),
    Row("projected-gradient", RankOne, _always, lambda p, start, tol: projected_on_matrices(p, start)),
    Row("sliding-frank-wolfe", Frequencies, _always, lambda p, start, tol: sliding(p, p.atoms, start)),
    Row("fc-fw", Ball, _always, fully_corrective_fw),

    Row("closed-form", TotalVariation, lambda p: p.A.is_chain and conditions.suits_lines(p),
        lambda p, start, tol: denoising.on_chains(p)),
    Row("line-splitting", TotalVariation, conditions.suits_lines, denoising.by_lines),
    Row("banded-interior-point", TotalVariation, conditions.suits_band, banded_interior),
    Row("dual-fista", TotalVariation, conditions.is_even_denoising, _dual_fista),
    Row("free-levels", TotalVariation, conditions.has_faint_levels,
        partial(with_free_levels, solve=partial(_on_subproblem, after="free-levels"))),
    Row("dual-newton", TotalVariation, conditions.suits_chain_newton, _chain_newton),
    Row("cut-pursuit", TotalVariation, conditions.suits_cuts, lambda p, start, tol: cut_pursuit(p, start)),
    Row("primal-dual", TotalVariation, _always, _primal_dual),
)
# fmt: on


def auto(path: Path, start: Point, tol: float, after: str | None = None) -> Steps:
    """Run the rows of the plan that apply to the path's first problem, or those after a named row."""
    problem, names = path.first, [row.name for row in PLAN]
    kinds = problem.penalty, getattr(problem, "atoms", None)
    for row in PLAN[names.index(after) + 1 if after else 0 :] if problem.design.p else ():
        if any(isinstance(each, row.kind) for each in kinds) and row.applies(problem):
            yield row.name
            start = yield from row.run(path if row.takes_path else problem, start, tol)
            if start is None:
                return
