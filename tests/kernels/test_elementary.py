"""exp and log against mpmath. The certificates allow them four units in the last place."""

import mpmath
import numba
import numpy as np
import pytest

from tightgap.kernels import elementary

rng = np.random.default_rng(0)
ARGUMENTS = {
    "exp": [rng.uniform(-745, 709, 2000), rng.standard_normal(2000), [0.0, -1e-300, -745.1]],
    "log": [np.exp(rng.uniform(-744, 709, 2000)), rng.uniform(0.3, 3, 2000), [1.0, 5e-324]],
    "log1p": [np.exp(rng.uniform(-744, 0, 2000)), rng.uniform(-1, 1, 2000), [0.0, 1e-16 - 1]],
}


def in_a_loop(function, arguments):
    @numba.njit(fastmath={"reassoc", "contract", "nsz"})
    def loop(arguments, out):
        for i in range(out.size):
            out[i] = function(arguments[i])

    loop(arguments, out := np.empty(arguments.size))
    return out


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_error_is_under_two_units_in_the_last_place(name):
    arguments = np.concatenate(ARGUMENTS[name])
    with mpmath.workprec(120):
        for x, found in zip(
            arguments, in_a_loop(getattr(elementary, name), arguments), strict=True
        ):
            exact = getattr(mpmath, name)(mpmath.mpf(x))
            assert abs(found - exact) <= 2 * np.spacing(abs(float(exact))), x


def test_exp_at_the_ends_of_its_range():
    found = in_a_loop(elementary.exp, np.array([-np.inf, -1e300, -746, 710, 1e300, np.nan]))
    np.testing.assert_array_equal(found, [0, 0, 0, np.inf, np.inf, np.nan])
