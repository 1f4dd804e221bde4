"""The proximal operator of total variation on a chain."""

import numpy as np
import pytest

from tightgap.kernels import chain


@pytest.mark.parametrize("tv", [0.0, 1e-3, 1.0, 30.0, 1e9])
@pytest.mark.parametrize(
    "v",
    [
        np.random.default_rng(0).standard_normal(500),
        np.random.default_rng(0).integers(0, 3, 500) * 1.0,  # full of ties
        np.sqrt(np.arange(4000.0)) / 50,  # the direct scan gives up on this
        np.ones(1),
    ],
)
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_chains_prox_meets_its_optimality_conditions(v, tv, is_weighted):
    alpha, masses = np.empty(v.size - 1), np.exp(is_weighted * np.sin(np.arange(v.size) ** 2.0))
    w = chain.prox(masses * v, np.array([0, v.size]), 0.0, tv, alpha, *[masses] * is_weighted)
    np.testing.assert_allclose(
        masses * (w - v), tv * np.diff(alpha, prepend=0, append=0), atol=1e-9
    )
    jumps = np.abs(np.diff(w)) > 1e-9
    assert (np.abs(alpha) <= 1).all()
    assert tv == 0 or np.allclose(alpha[jumps], np.sign(np.diff(w))[jumps])
