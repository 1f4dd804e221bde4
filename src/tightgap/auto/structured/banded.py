"""Denoising with a banded structure whose groups are single rows, as in trend filtering.

This is Mehrotra's interior-point method on the dual, which is a quadratic programme on a box (Kim, Koh, Boyd
and Gorinevsky, 2009). With B = [tv A; l1 I] and the curvatures C, optimality asks for

    Cw + Bᵀα = v,   Bw = u₊ - u₋,   (1 - α) u₊ = (1 + α) u₋ = 0.

A Newton step solves with BC⁻¹Bᵀ plus a diagonal, in time linear in the length. w moves by its own steps: one
that was computed from α would have differences of the size of α's rounding, which tv magnifies.
"""

from collections.abc import Generator

import numpy as np

from tightgap.auto.structured.denoising import quadratic
from tightgap.auto.structured.interior import StackedRows
from tightgap.kernels.banded import box_centring, box_moves
from tightgap.kernels.products import inner
from tightgap.points import Point
from tightgap.problems.tv import TVProblem
from tightgap.structures.band import Band

_MOST_STEPS, _TO_THE_EDGE = 100, 0.99
_LEAST_CURVATURE = 1e-9  # over the largest
_WORTH_A_LOOK = 30  # times the tolerance: a larger gap is not certified


def banded_interior(
    problem: TVProblem, start: Point, tol: float
) -> Generator[Point | None, None, Point | None]:
    """Take steps until rounding stops the progress, and then end the run.

    Return the last point instead if the method fails, or if it has solved a slightly different problem
    because some samples have no weight.
    """
    stacked, (curvature, v) = StackedRows(problem), quadratic(problem)
    if np.ndim(curvature):  # a sample of no weight gets a faint pull towards the mean
        added = np.maximum(_LEAST_CURVATURE * curvature.max() - curvature, 0.0)
        curvature, v = curvature + added, v + added * (v.sum() / curvature.sum())
    order = np.argsort(stacked.B.indices[stacked.B.indptr[:-1]], kind="stable")
    B, inverse = stacked.B[order], np.broadcast_to(1 / curvature, v.size)
    adjoint = B.T.tocsr()
    if (band := Band.of(adjoint)) is None:
        return start
    w, m, weights = (v + stacked.push) * inverse, order.size, inverse[band.rows]
    rows = B @ w
    # The rows of `state` are 1 - α, 1 + α, u₊ and u₋.
    spare = float(np.abs(rows).mean()) or 1.0
    state = np.array(
        [np.ones(m), np.ones(m), np.maximum(rows, 0) + spare, spare - np.minimum(rows, 0)]
    )
    moves, goals, right = np.zeros((4, m)), np.zeros((2, m)), np.empty(m)
    point, value = start, problem.score(start).value
    for k in range(_MOST_STEPS):
        gap = inner(state[:2], state[2:])
        if gap <= _WORTH_A_LOOK * tol * value or k % 8 == 7:
            alpha = np.empty(m)
            alpha[order] = (state[1] - state[0]) / 2
            yield (point := stacked.point(w, alpha, gap))
            value = problem.score(point).value
            if gap < 1e-3 * min(problem.score(point).gap, problem.allowed_gap(value, tol)):
                return None if problem.penalty.is_denoising(problem.loss) else point
        yield None
        solve = band.solver(weights, state[2] / state[0] + state[3] / state[1])
        goals[:] = 0.0
        step = min(box_moves(state, solve(rows), goals, moves), 1.0)
        box_centring(state, moves, (1 - step) ** 3 * gap / (2 * m), rows, goals, right)
        step = min(_TO_THE_EDGE * box_moves(state, solve(right), goals, moves), 1.0)
        moves *= step
        state += moves
        w = w - inverse * (adjoint @ moves[1])
        rows = B @ w
    return point
