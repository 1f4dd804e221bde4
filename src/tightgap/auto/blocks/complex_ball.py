"""The complex ℓ1 ball, by a search for the Lasso that has the same answer.

The norm of a Lasso's answer falls as its strength rises (van den Berg and Friedlander, 2008). Once two
answers lie on either side of the ball's edge, a point between them is feasible, with a second-order error.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from tightgap.linear.inputs import in_pairs
from tightgap.linear.paired import as_complex, as_pairs
from tightgap.losses.squared import Squared
from tightgap.methods.options import Steps
from tightgap.penalties.group import GroupNorm
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import Problem
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.shapes import FlatShapes
from tightgap.stopping import Stall

_MOST_ROUNDS = 60
_FALL = 0.4  # of the strength, while every answer is inside the ball
_NEAREST_END = 0.02  # a new strength keeps this share of the bracket between itself and each end
# A share of the largest strength. If so weak a Lasso is still inside the ball, X fits y exactly there.
_EXACT_FIT = 1e-8
_SHARE = 0.02  # of the ball's gap: what a Lasso may leave


class _Answer(NamedTuple):
    """A Lasso's point, with its strength and its norm."""

    strength: float
    point: Point
    norm: float


def _solved(
    lasso: Problem, point: Point, accuracy: float, solve: Callable[[Problem, Point, float], Steps]
) -> Generator[str | None, None, _Answer]:
    point, stall = lasso.resume(point), Stall(long_steps=True)
    for count, step in enumerate(solve(lasso, point, accuracy / lasso.value(point))):
        yield step if isinstance(step, str) else None
        if isinstance(step, Point):
            gap = lasso.score(point := step).gap
            if gap <= accuracy or stall.update(count / 8, gap):
                break
    return _Answer(lasso.l1, point, float(np.abs(as_complex(point.w)).sum()))


def strength_search(
    problem: AtomicProblem,
    point: Point,
    tol: float,
    solve: Callable[[Problem, Point, float], Steps],
) -> Steps:
    """An iteration is one Lasso, which `solve` gets as a group Lasso on pairs of reals.

    An exact fit is returned for gradient steps to finish, since no strength has that answer.
    """
    design, tau, top = problem.design, problem.tau, float(np.abs(problem.design.correlation).max())
    shapes, labels = FlatShapes(in_pairs(design.data), False), np.arange(design.p).repeat(2)
    lasso = BlockProblem(shapes, Squared, GroupNorm, labels, np.ones(design.p), top, 0.0, False)
    inside, outside, last = _Answer(top, lasso.zero(), 0.0), None, lasso.point(as_pairs(point.w))
    strength = min(float(np.abs(point.residual.correlation).max()) or top, _FALL * top)
    for _ in range(_MOST_ROUNDS):
        value, lower_bound = problem.score(point)
        accuracy = _SHARE * max(value - lower_bound, problem.allowed_gap(value, tol))
        found = yield from _solved(lasso.with_strength(strength), last, accuracy, solve)
        inside, outside = (found, outside) if found.norm <= tau else (inside, found)
        w, last, strength = inside.point.w, found.point, _FALL * inside.strength
        if outside is not None:
            share = (tau - inside.norm) / (outside.norm - inside.norm)
            w = w + share * (outside.point.w - w)
            share = min(max(share, _NEAREST_END), 1 - _NEAREST_END)
            strength = inside.strength + share * (outside.strength - inside.strength)
        yield (point := problem.point(as_complex(w)))
        if outside is None and strength < _EXACT_FIT * top:
            break
    return point
