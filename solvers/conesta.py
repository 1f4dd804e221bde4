from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """Continuation with Nesterov smoothing (Hadj-Selem et al.)."""

    name = "conesta"
    parameters = {
        "tau": [0.5],
    }
