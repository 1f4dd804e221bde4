from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """Frank-Wolfe, with the exact line search or the step 2/(k+2)."""

    name = "vanilla-fw"
    parameters = {
        "line_search": [True],
    }
