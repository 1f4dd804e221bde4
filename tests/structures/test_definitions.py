"""A bad structure raises a ValueError that names the argument."""

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator
from structure_cases import EDGES, MASK

import tightgap as tg


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: tg.structure.Graph(EDGES, np.ones(3)), "weights"),
        (lambda: tg.structure.Graph([[0, 1]], [-1.0]), "weights"),
        (lambda: tg.structure.Grid(MASK, isotropic="no"), "isotropic"),
        (lambda: tg.structure.Grid(MASK, spacing=[1, 2]), "spacing"),
        (lambda: tg.structure.Grid(MASK, spacing=0), "spacing"),
        (lambda: tg.structure.Trend(0), "order"),
        (lambda: tg.structure.Trend(2, [0, 1, 1, 2]), "positions must be strictly increasing"),
        (lambda: tg.structure.Trend(2, [0, 1, 2]).bind(4), "3 positions"),
        (lambda: tg.structure.Mesh(np.eye(3), [[0, 1, 3]]), "faces"),
        (lambda: tg.structure.Mesh(np.eye(4), [[0, 1, 2]]), "vertices"),
        (lambda: tg.structure.Linear([[1.0, np.nan]]), "A must be finite"),
        (lambda: tg.structure.Linear([1.0, 2.0]), "A must have two dimensions"),
        (lambda: tg.structure.Linear(np.eye(2) * 1j), "A is complex"),
        (lambda: tg.structure.Linear(np.eye(2), [0]), "groups"),
        (lambda: tg.structure.Linear(np.eye(2)).bind(3), "2 columns in A"),
        (lambda: tg.structure.Linear(LinearOperator((3, 3), np.cumsum, np.cumsum)), "A.rmatvec"),
    ],
)
def test_bad_structures(build, name):
    with pytest.raises(ValueError, match=name):
        build()
