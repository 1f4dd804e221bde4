"""Semismooth Newton on the dual of the elastic net."""

from tightgap.auto import costs
from tightgap.auto.shared.dual_newton import dual_newton
from tightgap.auto.shared.uneven import is_uneven
from tightgap.kernels.jit import Array
from tightgap.linear.matrix import nonzero_rows
from tightgap.methods.options import Iterates
from tightgap.penalties.l1 import L1Norm
from tightgap.points import Point
from tightgap.problems.base import Problem
from tightgap.problems.blocks import BlockProblem


def suits_dual_newton(problem: Problem) -> bool:
    """Say whether the problem is an elastic net, on columns that are stored and of like sizes."""
    is_net = isinstance(problem.penalty, L1Norm) and problem.loss.is_squared and problem.l2 > 0
    design = problem.design
    return is_net and design.is_stored and costs.gram_fits(design.n) and not is_uneven(problem)


def elastic_net_newton(problem: BlockProblem, start: Point) -> Iterates:
    """Solve an elastic net whose support is far larger than n."""

    def prox(v: Array) -> Array:
        return problem.penalty.prox(v.copy(), 1.0) * (1 + problem.l2)

    def linearise(w: Array) -> tuple[Array, Array]:
        support = nonzero_rows(w)
        features = problem.design.take(support)
        return features, w[support] @ features

    return dual_newton(problem, start, prox, linearise, lambda: None)
