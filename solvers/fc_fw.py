from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """Fully-corrective Frank-Wolfe."""

    name = "fc-fw"
