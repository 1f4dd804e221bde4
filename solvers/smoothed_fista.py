from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """FISTA with one fixed Nesterov smoothing (Chen et al., 2012)."""

    name = "smoothed-fista"
    parameters = {
        "mu": ["chen"],
        "precision": [None],
    }
