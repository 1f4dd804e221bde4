from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """CoSaMP (Needell and Tropp, 2009), scaled onto the ball. It does not minimise on it."""

    name = "cosamp"
    parameters = {
        "sparsity": [None],
    }
