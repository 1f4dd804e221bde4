"""The ball of the latent group norm, for columns of very uneven size.

Its solution is that of the penalised problem at the right strength λ. On a working set of groups,
`group_newton` solves that problem, whatever the scales, and a search finds λ.
"""

import math
from collections.abc import Generator
from typing import cast

import numpy as np

from tightgap.auto import costs
from tightgap.kernels.group_newton import GroupProblem, group_newton
from tightgap.kernels.jit import Array
from tightgap.kernels.products import largest
from tightgap.kernels.programs import exact_solver
from tightgap.kernels.quadratic import Exact
from tightgap.penalties.atoms.groups import Groups
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem

_FEWEST_ADDED = 30  # groups
_STRIDE = 30  # by which λ changes, until the right one is bracketed
_MOST_TRIALS = 80
_MOST_NEWTON_STEPS = 60
_IDLE_ROUNDS = 2


def _at_radius(
    inner: GroupProblem, strength: float, shares: Array, tau: float, weakest: float
) -> Generator[None, None, tuple[float, Array, Array]]:
    """Find the λ at which the groups' norms, λd, add up to tau. Return λ, d and the correlations.

    This is regula falsi on the reciprocal of that sum, in its Illinois form. Below the `weakest`
    strength, the ball may as well be inactive.
    """
    ends: dict[bool, list[float]] = {}  # by whether the sum is too large: λ, and its error
    last, (W, C) = None, np.empty((2, *inner.linear.shape))
    for _ in range(_MOST_TRIALS):
        inner.thresholds[:], found = strength, (strength, shares)
        group_newton(inner, shares, W, C, 0.0, _MOST_NEWTON_STEPS)
        yield None
        total = strength * float(shares.sum())
        error, is_over = (total - tau) / (total + tau), total > tau
        if abs(error) <= 1e-13 or (not is_over and strength <= weakest):
            break
        ends[is_over] = [strength, error]
        if len(ends) < 2:
            following = strength * (_STRIDE if is_over else 1 / _STRIDE)
        else:
            ends[not is_over][1] *= 0.5 if is_over == last else 1.0
            (low, over), (high, under) = ends[True], ends[False]
            if not low < (following := low + (high - low) * over / (over - under)) < high:
                break
        strength, shares, last = following, shares * (strength / following), is_over
    return *found, C[:, 0]


def latent_newton(problem: AtomicProblem, point: Point) -> Generator[Point | None, None, Point]:
    """An iteration adds the most correlated groups. Return once none is left, or they are too many."""
    design, tau, groups = problem.design, problem.tau, cast(Groups, problem.atoms)
    norms = groups.norms(groups.to_latent(problem.decomposition(point)))
    is_chosen, strength, idle = norms > 0, math.inf, 0
    while idle < _IDLE_ROUNDS:
        reaches = groups.norms(point.residual.correlation[groups.members])
        strength = strength if strength < math.inf else 0.5 * float(reaches.max())
        scores = (reaches - 0.5 * strength) * ~is_chosen
        added = largest(scores, max(_FEWEST_ADDED, int(np.count_nonzero(norms))))
        is_chosen[added], idle = True, 0 if added.size else idle + 1
        in_set = is_chosen.repeat(groups.sizes)
        columns, members = np.unique(groups.members[in_set], return_inverse=True)
        if not (columns.size and costs.gram_fits(members.size)):
            break
        gram, linear = design.column_gram(columns), design.correlation[columns, None]
        sizes = groups.sizes[is_chosen]
        bounds, thresholds = np.append(0, sizes.cumsum()), np.empty(sizes.size)
        inner = GroupProblem(
            exact_solver(gram, kind=Exact),
            0.0,
            linear,
            members,
            bounds,
            thresholds,
            np.empty(0),
            False,
        )
        start, weakest = norms[is_chosen] / strength, 1e-3 * design.resolution / tau
        strength, shares, correlations = yield from _at_radius(inner, strength, start, tau, weakest)
        latent, target = np.zeros(groups.members.size), np.zeros(design.p)
        latent[in_set], target[columns] = correlations[members] * shares.repeat(sizes), correlations
        norms = groups.norms(latent)
        yield (point := problem.combination(*groups.from_latent(latent, design.p), target=target))
    return point
