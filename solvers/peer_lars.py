from tightgap.benchmark.plugins import PeerSolver


class Solver(PeerSolver):
    """scikit-learn's LARS homotopy."""

    name = "lars"
