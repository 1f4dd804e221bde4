import spgl1  # noqa: F401  (without it, benchopt marks this solver "not installed")

from tightgap.benchmark.plugins import PeerSolver


class Solver(PeerSolver):
    """spgl1: spectral projected gradient on the l1 ball."""

    name = "spgl1"
    requirements = ["pip::spgl1"]
