"""The signed unit vectors."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.penalties.atoms.base import Atom, BuiltInSet, Decomposition


class L1(BuiltInSet):
    """The atoms ±e_j, or e_j with any phase on complex data, whose norm is ‖w‖₁."""

    ignores_signs = True

    def oracle(self, direction: Array) -> Atom:
        j = int(np.abs(direction).argmax())
        return Atom(np.sign(direction[j]).item() or 1.0, j, direction.size)

    def support(self, direction: Array) -> float:
        return float(np.abs(direction).max())

    def norm(self, w: Array) -> float:
        return float(np.abs(w).sum())

    def decompose(self, w: Array, hint: Array) -> tuple[Decomposition, float]:
        index = (w != 0).nonzero()[0]
        signs = np.sign(w[index]).tolist()
        atoms = [Atom(sign, j, w.size) for sign, j in zip(signs, index.tolist(), strict=True)]
        return Decomposition(np.abs(w[index]), atoms), self.norm(w)
