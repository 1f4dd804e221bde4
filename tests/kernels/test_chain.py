"""The proximal operator of total variation on a chain."""

import numpy as np
import pytest

from tightgap.kernels import chain, threads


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


@pytest.mark.parametrize("tv", [1e-3, 0.5, 30.0, 1e9])
@pytest.mark.parametrize("kind", ["noise", "ties", "smooth in parts"])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_long_chain_is_divided_without_changing_its_prox(kind, tv, is_weighted, monkeypatch):
    rng, cells = np.random.default_rng(0), np.arange(40_000)
    v = {
        "noise": rng.standard_normal(cells.size) + 3 * np.sin(cells / 100),
        "ties": rng.integers(0, 3, cells.size) * 1.0,
        "smooth in parts": np.sqrt(cells) / 50 + (cells % 6667 < 500) * np.sin(cells / 9) * 20,
    }[kind]
    masses = np.exp(is_weighted * np.sin(cells**2.0))

    def solve():
        alpha, pieces = np.full(v.size - 1, np.nan), np.array([0, v.size])
        return chain.prox(masses * v, pieces, 0.0, tv, alpha, *[masses] * is_weighted), alpha

    whole, stretches, original = solve()[0], [], chain._prox_of_stretch
    monkeypatch.setattr(chain, "_LONG_CHAIN", v.size)
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(threads, "thread_limit", lambda: 2)
    monkeypatch.setattr(chain, "_prox_of_stretch", lambda *a: stretches.append(original(*a)))
    w, alpha = solve()
    is_flat = tv == 1e9 or (tv == 30.0 and kind == "ties")  # then no flow can be known in advance
    assert (len(stretches) == 1) == is_flat
    np.testing.assert_allclose(w, whole, atol=1e-9)
    flows = tv * np.diff(alpha, prepend=0, append=0)
    np.testing.assert_allclose(masses * (w - v), flows, atol=1e-7)
