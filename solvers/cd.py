from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """Cyclic coordinate descent (Friedman et al., 2007)."""

    name = "cd"
