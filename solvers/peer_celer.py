from tightgap.benchmark.plugins import PeerSolver


class Solver(PeerSolver):
    """celer: working sets and dual extrapolation."""

    name = "celer"
    parameters = {
        "p0": [10],
    }
