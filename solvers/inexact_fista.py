from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """FISTA with an iterative prox (Schmidt, Le Roux and Bach, 2011)."""

    name = "inexact-fista"
    parameters = {
        "delta": [0.01],
    }
