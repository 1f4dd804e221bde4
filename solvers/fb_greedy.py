from tightgap.benchmark.plugins import MethodSolver


class Solver(MethodSolver):
    """Forward-backward greedy selection of atoms (Rao et al., 2013)."""

    name = "fb-greedy"
    parameters = {
        "eta": [0.5],
        "n_forward_steps": [0],
        "n_backward_steps": [10],
        "grid_size": [None],
        "seed": [0],
    }
