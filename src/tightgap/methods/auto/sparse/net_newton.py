"""Semismooth Newton on the dual of the elastic net."""

from tightgap.kernels.jit import Array
from tightgap.linear.matrix import nonzero_rows
from tightgap.methods.auto.shared.dual_newton import dual_newton
from tightgap.methods.options import Iterates
from tightgap.problems.point import Point
from tightgap.problems.separable import SeparableProblem


def elastic_net_newton(problem: SeparableProblem, start: Point) -> Iterates:
    """The elastic net, once its support is far larger than n."""

    def prox(v: Array) -> Array:
        return problem.prox(v.copy(), 1.0) * (1 + problem.l2)

    def linearise(w: Array) -> tuple[Array, Array]:
        support = nonzero_rows(w)
        features = problem.design.take(support)
        return features, w[support] @ features

    return dual_newton(problem, start, prox, linearise, lambda: None)
