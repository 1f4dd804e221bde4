from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """Proximal gradient descent; projected, on the l1 ball."""

    name = "ista"
