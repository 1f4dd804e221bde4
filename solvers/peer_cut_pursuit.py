from typing import Any

import numpy as np
import scipy.sparse

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.linear.identity import is_identity
from tightgap.simulate.instance import Instance
from tightgap.structures.definitions import chains

_MOST_COLUMNS_WITH_L2 = 20_000  # it has no l2 term, so that goes into a p × p Gram matrix


class Solver(PeerSolver):
    """Cut-pursuit (Raguet and Landrieu, 2018): l1 and TV on a chain or a graph."""

    name = "cut-pursuit"
    needs = ("pycut_pursuit.cp_d1_ql1b",)
    # Its wheels, and an isolated build, are for numpy 1.
    install_line = (
        "pip install setuptools wheel && pip install --force-reinstall --no-deps "
        "--no-build-isolation --no-binary pycut-pursuit pycut-pursuit"
    )
    requirements = ["pip::pycut-pursuit"]
    parameters = {"pfdr_rho": [1.0], "threads": [None]}
    handles = (
        {"tv", "l2", "fit_intercept", "sparse X", "Graph structure", "edge weights", "unpenalized"},
    )

    def obstacle(self, instance: Instance) -> str | None:
        if is_identity(instance.X):
            is_plain = not (instance.options["l2"] or instance.options.get("fit_intercept"))
            return None if is_plain else "it denoises only without l2 and an intercept"
        if scipy.sparse.issparse(instance.X):
            return "it does not handle: sparse X"
        if instance.options["l2"] and instance.X.shape[1] > _MOST_COLUMNS_WITH_L2:
            return "with l2 it needs a Gram matrix, which would be too large"
        return None

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        """Write the edges as a forward star: sorted by their first end, with where each begins."""
        self.penalised = np.ones(n_columns)
        self.penalised[list(options.get("unpenalized", ()))] = 0.0
        columns = self.penalised.nonzero()[0]
        structure = options.get("structure")
        A = chains(columns.size) if structure is None else structure.bind(columns.size)
        edges = columns[np.column_stack(A.ends[::-1])]
        order = np.argsort(edges[:, 0], kind="stable")
        order = order[np.not_equal(*edges[order].T)]
        edges, self.scales = edges[order], A.scales[order]
        self.first_edge = np.searchsorted(edges[:, 0], np.arange(n_columns + 1)).astype(np.uint32)
        self.adjacent = edges[:, 1].astype(np.uint32)

    def solve(self, instance: Instance, tol: float) -> Any:
        from pycut_pursuit.cp_d1_ql1b import cp_d1_ql1b

        options, denoises = instance.options, not isinstance(instance.X, np.ndarray)
        A: Any
        A, y = (1.0, instance.y) if denoises else peers.centred(instance)
        if options["l2"]:
            A, y = (A.T @ A).T, A.T @ y
            A[np.diag_indices_from(A)] += options["l2"] * self.penalised
        components, values = cp_d1_ql1b(
            np.asarray(y, dtype=float),
            A if denoises else np.asfortranarray(A, dtype=float),
            self.first_edge,
            self.adjacent,
            edge_weights=options["tv"] * self.scales,
            l1_weights=options["l1"] * self.penalised if options["l1"] else None,
            Gram_if_square=denoises or bool(options["l2"]),
            cp_dif_tol=tol,
            cp_it_max=1000,
            pfdr_rho=self.pfdr_rho,
            pfdr_it_max=100_000,
            max_num_threads=self.threads or 0,
            verbose=0,
        )
        return values.ravel()[components]
