"""Simulated genotypes: counts of alleles in int8, with a trait that a few of them explain in part."""

from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array

_LINKED = 200  # out of 256: the chance that a haplotype keeps its draw from the marker before
_CHROMOSOME = 1024  # markers, which are simulated at a time


def _chromosome(rng: np.random.Generator, n: int, width: int) -> Array:
    """Return markers × n counts. Minor alleles have frequencies from 5 % to a half."""
    counts = np.empty((width, n), np.int8)
    draws = rng.integers(0, 256, (2, n), np.uint8)
    for row, frequency in zip(counts, rng.integers(13, 128, width, np.uint8), strict=True):
        fresh, chance = np.frombuffer(rng.bytes(4 * n), np.uint8).reshape(2, 2, n)
        draws += (fresh - draws) * (chance >= _LINKED)
        (draws < frequency).sum(axis=0, dtype=np.int8, out=row)
    return counts


def fill_genotypes(X: Any, k: int, seed: int) -> Array:
    """Write genotypes into any array, in memory or on disk. Return a trait, half of it from k markers."""
    (n, p), rng = X.shape, np.random.default_rng(seed)
    if validate.integer("k", k, 1) > p:
        raise ValueError(f"k must be at most p={p}, got {k}")
    effects, signal = np.zeros(p), np.zeros(n)
    effects[rng.choice(p, k, replace=False)] = rng.standard_normal(k)
    for first in range(0, p, _CHROMOSOME):
        own = effects[first : first + _CHROMOSOME]
        counts = _chromosome(rng, n, own.size)
        X[:, first : first + own.size] = counts.T
        signal += own[own != 0] @ counts[own != 0]
    return signal + signal.std() * rng.standard_normal(n)


def genotypes(n: int, p: int, k: int, seed: int) -> tuple[Array, Array]:
    """Return genotypes that are stored by marker, as PLINK stores them, and a trait."""
    X = np.empty((validate.integer("n", n, 2), validate.integer("p", p, 1)), np.int8, order="F")
    return X, fill_genotypes(X, k, seed)
