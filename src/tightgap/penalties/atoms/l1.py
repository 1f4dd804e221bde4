"""The signed unit vectors."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.penalties.atoms.base import Atom, BuiltInSet, Decomposition


class L1(BuiltInSet):
    """The signed unit vectors ±e_j, whose atomic norm is the ℓ1 norm.

    On complex data, the atoms are the unit vectors with any phase, and the norm sums the moduli
    of the coefficients. This set is the default of `AtomicProblem`.

    Examples
    --------
    Project a vector onto the ℓ1 ball of radius 3.

    >>> import numpy as np
    >>> import tightgap as tg
    >>> problem = tg.AtomicProblem(None, [3.0, 0.5, -2.0], tau=3.0, atoms=tg.atoms.L1())
    >>> tg.solve(problem).coef.round(2).tolist()
    [2.0, 0.0, -1.0]
    """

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
