"""Anisotropic total variation on a mask, as a graph."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.structure import Graph


class Lattice(Graph):
    """The graph of the neighbours along each axis of a mask. It keeps the mask, for pictures."""

    def __init__(self, mask: Array) -> None:
        numbers = np.full(mask.shape, -1)
        numbers[mask] = np.arange(np.count_nonzero(mask))
        lines = [np.moveaxis(numbers, axis, 0) for axis in range(mask.ndim)]
        pairs = np.vstack([np.column_stack([a[:-1].ravel(), a[1:].ravel()]) for a in lines])
        super().__init__(pairs[(pairs >= 0).all(axis=1)])
        self.mask = mask
