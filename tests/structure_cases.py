"""One structure of each kind, all on the same P coefficients."""

import numpy as np

MASK = np.random.default_rng(0).random((4, 5, 3)) < 0.8
P = int(MASK.sum())
EDGES = np.random.default_rng(0).integers(0, P, (70, 2))
ROWS = np.random.default_rng(1).standard_normal((60, P))
ROWS *= np.abs(ROWS) > 1.7
STRUCTURES = {
    "chain": None,
    "grid": ("Grid", MASK),
    "lattice": ("Lattice", MASK),
    "image": ("Lattice", np.ones((1, P), bool)),
    "graph": ("Graph", EDGES),
    "weighted": ("Weighted", (EDGES, np.linspace(0, 3, 70))),
    "trend": ("Trend", 2),
    "spaced": ("Spaced", (MASK, [1.0, 2.0, 0.5], True)),
    "spaced-lattice": ("Spaced", (MASK, [1.0, 2.0, 0.5], False)),
    "linear": ("Linear", (ROWS, np.arange(60) // 2)),
    "implicit": ("Implicit", (ROWS, None)),
    "groups": ("Groups", [range(k, k + 5) for k in range(0, P - 5, 3)]),
}
