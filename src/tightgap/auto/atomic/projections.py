"""Projected gradient on the balls of the latent group norm and of the nuclear norm."""

from functools import partial
from typing import cast

import numpy as np

from tightgap.auto import costs
from tightgap.auto.shared.accelerated import on_growing_ball
from tightgap.kernels.jit import Array
from tightgap.kernels.proximal import project_simplex
from tightgap.methods.options import Iterates
from tightgap.penalties.atoms.groups import Groups
from tightgap.penalties.atoms.rank_one import RankOne
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem

_GROUP_STEPS = 20  # in an iteration


def projected_on_groups(problem: AtomicProblem, start: Point, meter: costs.Meter) -> Iterates:
    """Work on each group's part of w. Only that vector is replicated, not X's columns."""
    groups = cast(Groups, problem.atoms)

    def project(v: Array, radius: float) -> Array:
        norms = groups.norms(v)
        shrunk = project_simplex(norms, radius)
        return v * (shrunk / np.where(norms > 0, norms, 1.0)).repeat(groups.sizes)

    p, latent = problem.design.p, groups.to_latent(problem.decomposition(start))
    steps = on_growing_ball(
        problem, latent, project, lambda v: groups.collapse(v, p), lambda c: c[groups.members]
    )
    each = costs.first_order_step(problem.design) + costs.LATENT_ENTRY * groups.members.size
    for k, (v, residual, _) in enumerate(steps):
        meter.spent += each
        due = (k + 1) % _GROUP_STEPS == 0
        yield problem.combination(*groups.from_latent(v, p), theta=residual) if due else None


def project_matrix(atoms: RankOne, v: Array, radius: float) -> Array:
    """Project the singular values."""
    left, values, right = np.linalg.svd(v.reshape(atoms.shape), full_matrices=False)
    values = project_simplex(values, radius)
    rank = np.count_nonzero(values)
    return ((left[:, :rank] * values[:rank]) @ right[:rank]).ravel()


def projected_on_matrices(problem: AtomicProblem, start: Point) -> Iterates:
    """An iteration is five steps."""
    atoms = cast(RankOne, problem.atoms)
    steps = on_growing_ball(problem, start.w, partial(project_matrix, atoms))
    for k, (w, residual, _) in enumerate(steps):
        yield problem.point(w, theta=residual) if k % 5 == 4 else None
