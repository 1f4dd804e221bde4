from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """The alternating direction method of multipliers."""

    name = "admm"
    parameters = {
        "rho": [None],
        "adaptive": [True],
    }
