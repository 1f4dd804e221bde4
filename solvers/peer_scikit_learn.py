from tightgap.benchmark.plugins import PeerSolver


class Solver(PeerSolver):
    """scikit-learn's coordinate descent."""

    name = "scikit-learn"
    parameters = {
        "precompute": [False],
    }
