"""Minimum cuts on a graph, against scipy."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import maximum_flow

import tightgap as tg
from tightgap.structures.cuts import Cuts


@pytest.mark.parametrize("seed", range(20))
def test_a_cut_gains_what_scipys_maximum_flow_leaves(seed):
    rng, p = np.random.default_rng(seed), 40
    edges, limits, pulls = (
        rng.integers(0, p, (60, 2)),
        rng.integers(1, 4, 60),
        rng.integers(-6, 7, p),
    )
    cuts = Cuts(tg.structure.Graph(edges, limits).bind(p), 0.0, 1.0)
    direction = cuts.directions(np.zeros(p), 1.0 * pulls)
    capacities = np.zeros((p + 2, p + 2), dtype=np.int32)
    np.add.at(capacities, tuple(edges.T), limits)
    capacities += capacities.T
    capacities[p, :p], capacities[:p, p + 1] = pulls.clip(0), (-pulls).clip(0)
    flow = maximum_flow(scipy.sparse.csr_array(capacities), p, p + 1).flow_value
    gain = pulls @ direction - limits @ np.abs(np.diff(direction[edges]))[:, 0]
    assert gain == np.abs(pulls).sum() - 2 * flow
