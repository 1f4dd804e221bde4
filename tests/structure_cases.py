"""One structure of each kind, all on the same P coefficients."""

import numpy as np

MASK = np.random.default_rng(0).random((4, 5, 3)) < 0.8
P = int(MASK.sum())
EDGES = np.random.default_rng(0).integers(0, P, (70, 2))
STRUCTURES = {
    "chain": None,
    "grid": ("Grid", MASK),
    "lattice": ("Lattice", MASK),
    "image": ("Lattice", np.ones((1, P), bool)),
    "graph": ("Graph", EDGES),
    "weighted": ("Weighted", (EDGES, np.linspace(0, 3, 70))),
    "groups": ("Groups", [range(k, k + 5) for k in range(0, P - 5, 3)]),
}
