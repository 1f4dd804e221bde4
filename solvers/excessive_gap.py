from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """Nesterov's excessive gap method (2005)."""

    name = "excessive-gap"
