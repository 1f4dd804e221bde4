import cvxpy  # noqa: F401  (without it, benchopt marks this solver "not installed")

from tightgap.benchmark.plugins import PeerSolver


class Solver(PeerSolver):
    """cvxpy with the Clarabel interior-point solver."""

    name = "cvxpy"
    requirements = ["pip::cvxpy"]
    parameters = {
        "direct_solve_method": ["auto"],
    }
