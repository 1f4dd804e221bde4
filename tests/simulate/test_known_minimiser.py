"""The simulated problem whose minimiser is known."""

import numpy as np
import pytest

import tightgap as tg
from tightgap.simulate.known_minimiser import known_minimiser

pytestmark = pytest.mark.filterwarnings("ignore::tightgap.ConvergenceWarning")


@pytest.mark.parametrize("l2", [0.382, 0.0])
@pytest.mark.parametrize("method", ["auto", "admm"])
def test_finds_a_known_minimiser(method, l2):
    instance = known_minimiser(60, 40, l2=l2, snr=5.0, seed=3)
    assert np.linalg.norm(instance.X @ instance.truth) == pytest.approx(5.0)
    result = tg.solve(instance.problem(), method, tol=1e-10)
    assert result.lower_bound <= instance.minimum <= result.value * (1 + 1e-14)
    assert result.converged
    np.testing.assert_allclose(result.coef, instance.truth, atol=1e-5)
