from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """ISTA on an active set (Kowalski et al., 2011)."""

    name = "as-ista"
    parameters = {
        "n_inner": [None],
        "inner_gap": [None],
        "n_added": [None],
        "strategy": ["top"],
    }
