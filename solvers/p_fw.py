from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """Polyatomic Frank-Wolfe (Jarret, Fageot and Simeoni, 2022)."""

    name = "p-fw"
    parameters = {
        "delta": [None],
        "accuracy": [None],
        "variant": ["authors"],
    }
