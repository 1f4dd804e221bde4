"""Runs a plugin's `solve(data, tol)` on request. It needs only numpy and scipy, in any version."""

import runpy
import sys
import time
from typing import Any

import numpy as np
import scipy.sparse


def load(names: list[str]) -> dict[str, Any]:
    """Read the arrays, and put a sparse X together."""
    data = {name: np.load(f"{name}.npy")[()] for name in names}
    if "X_data" in data:
        parts = data["X_data"], data["X_indices"], data["X_indptr"]
        data["X"] = scipy.sparse.csc_matrix(parts, tuple(data["X_shape"]))
    return data


def main() -> None:
    """Answer a line at a time."""
    plugin = runpy.run_path("source")
    solve = plugin["solve"]
    for line in sys.stdin:
        request, *words = line.split()
        if request == "version":
            print(f"\ntightgap:{plugin.get('version', '')}", flush=True)
            continue
        began = time.perf_counter()
        if request == "load":
            data = load(words)
        else:
            coef = solve(data, float(words[0]))
        seconds = time.perf_counter() - began
        if request == "solve":
            np.asarray(coef, dtype=float).ravel(order="F").tofile("coef")
        print(f"\ntightgap:{seconds!r}", flush=True)


if __name__ == "__main__":
    main()
