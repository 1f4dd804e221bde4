import skglm  # noqa: F401  (without it, benchopt marks this solver "not installed")

from tightgap.benchmark.plugins import PeerSolver


class Solver(PeerSolver):
    """skglm: working sets and Anderson-accelerated coordinate descent."""

    name = "skglm"
    requirements = ["pip::skglm"]
    parameters = {
        "p0": [10],
    }
