"""A bad structure raises a ValueError that names the argument."""

import numpy as np
import pytest
from structure_cases import EDGES, MASK

import tightgap as tg


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: tg.structure.Graph(EDGES, np.ones(3)), "weights"),
        (lambda: tg.structure.Graph([[0, 1]], [-1.0]), "weights"),
        (lambda: tg.structure.Grid(MASK, isotropic="no"), "isotropic"),
    ],
)
def test_bad_structures(build, name):
    with pytest.raises(ValueError, match=name):
        build()
