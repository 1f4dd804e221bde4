from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """The first-order primal-dual method (Chambolle and Pock, 2011)."""

    name = "chambolle-pock"
    parameters = {
        "ratio": [3.0],
    }
