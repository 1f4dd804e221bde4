from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """An active set that gains one block at a time, solved exactly (Roth and Fischer, 2008)."""

    name = "roth-fischer"
