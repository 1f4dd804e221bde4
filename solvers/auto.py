from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """tightgap's fastest method for each problem."""

    name = "auto"
