"""The prox of a row's loss, against the root of its equation as scipy finds it."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

from tightgap.kernels.rows import prox_rows
from tightgap.losses.huber import ClippedSquare
from tightgap.losses.logistic import Softplus
from tightgap.losses.poisson import Deviance

# Each loss with a row's target, and its slope -ℓ′.
SLOPES = {
    "huber": (ClippedSquare(0.3), 1.0, lambda m: -np.clip(m, -0.3, 0.3)),
    "logistic": (Softplus(), 1.0, lambda m: expit(-m)),
    "count": (Deviance(), 4.0, lambda m: 4 * np.expm1(min(-m, 200))),
    "zero count": (Deviance(), 0.0, lambda m: np.exp(min(-m, 200))),
}


@pytest.mark.parametrize("name", SLOPES)
@pytest.mark.parametrize("step", [1e-6, 1.0, 1e6])
def test_the_prox_is_found_from_any_start(name, step):
    (function, target, slope), rng = SLOPES[name], np.random.default_rng(0)
    margins, centres = rng.standard_normal((2, 200)) * 10 ** rng.uniform(-3, 4, (2, 200))
    roots = [
        brentq(lambda m, c=c: m - c - step * slope(m), -1e7, 1e7, xtol=1e-18, maxiter=2000)
        for c in centres
    ]
    prox_rows(function, step, np.full(200, target), centres, margins, slopes := np.empty(200))
    np.testing.assert_allclose(margins, roots, rtol=1e-10, atol=1e-13)
    np.testing.assert_allclose(slopes, list(map(slope, roots)), rtol=1e-9, atol=1e-13)
