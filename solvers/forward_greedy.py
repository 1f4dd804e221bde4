from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """Forward greedy selection of atoms (Tewari, Ravikumar and Dhillon, 2011)."""

    name = "forward-greedy"
    parameters = {
        "grid_size": [None],
        "seed": [0],
    }
