from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """Accelerated proximal gradient descent (Beck and Teboulle, 2009)."""

    name = "fista"
    parameters = {
        "restart": [False],
    }
