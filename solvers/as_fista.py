from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """FISTA on an active set (Kowalski et al., 2011)."""

    name = "as-fista"
    parameters = {
        "n_inner": [None],
        "inner_gap": [None],
        "n_added": [None],
        "strategy": ["top"],
    }
