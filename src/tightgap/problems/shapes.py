"""Converts between the arrays that users give or get, and those that a problem works on."""

from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.linear.data import Data
from tightgap.linear.matrix import scale_rows
from tightgap.linear.paired import as_complex, as_pairs


def _intercept(value: Any, shape: tuple[int, ...], is_fitted: bool, dtype: Any) -> Array:
    value = validate.finite("intercept", value, dtype=dtype)
    if value.shape not in ((), shape):
        raise ValueError(f"intercept must be one number per task, got {value.shape}")
    if value.any() and not is_fitted:
        raise ValueError("intercept must be zero or None, since the problem fits none")
    return np.broadcast_to(value, shape)


class Shapes:
    """The usual case, in which a user's arrays only need validating.

    `width` is the number of the data's columns that stand for one column of the user's X.
    """

    width = 1

    def __init__(self, data: Data) -> None:
        self.data = data

    def coefficients(self, name: str, coef: Any) -> Array:
        """Validate a user's coefficients, and return one for each column of the data."""
        X, y = self.data.X, self.data.y
        return validate.finite(name, coef, (X.shape[1], *y.shape[1:]), y.dtype)

    def answer(self, coef: Any, intercept: Any) -> tuple[Array, Any]:
        """Validate a user's coefficients and intercept, and return them in the solver's layout.

        An intercept of None stands for the best one.
        """
        if intercept is not None:
            y = self.data.y
            intercept = _intercept(intercept, y.shape[1:], self.data.fit_intercept, y.dtype)
        return self.coefficients("coef", coef), intercept

    def residual(self, theta: Any) -> Array:
        """Validate a user's dual vector, and return it in the solver's layout."""
        return validate.finite("dual", theta, self.data.y.shape, self.data.y.dtype)

    def outward(self, coef: Array, intercept: Any) -> tuple[Array, Any]:
        """Return coefficients and an intercept in the user's layout."""
        return coef, intercept


class MagnifiedShapes(Shapes):
    """The data's columns are the user's times `factors`, which are powers of two and so exact."""

    def __init__(self, data: Data, factors: Array) -> None:
        self.data, self.factors = data, factors

    def coefficients(self, name: str, coef: Any) -> Array:
        return scale_rows(1 / self.factors, super().coefficients(name, coef))

    def outward(self, coef: Array, intercept: Any) -> tuple[Array, Any]:
        return scale_rows(self.factors, coef), intercept


class PairedShapes(Shapes):
    """Each complex number is two real ones, and any intercept follows the coefficients."""

    width = 2

    def __init__(self, data: Data, fit_intercept: bool) -> None:
        self.data, self.fit_intercept = data, fit_intercept
        self.p = data.X.shape[1] // 2 - fit_intercept

    def coefficients(self, name: str, coef: Any) -> Array:
        coef = validate.finite(name, coef, (self.p,), np.complex128)
        return as_pairs(np.append(coef, np.zeros(int(self.fit_intercept))))

    def answer(self, coef: Any, intercept: Any) -> tuple[Array, Any]:
        data, coef = self.data, self.coefficients("coef", coef)
        if intercept is not None:
            as_complex(coef)[self.p :] = _intercept(
                intercept, (), self.fit_intercept, np.complex128
            )
        elif self.fit_intercept:
            ones = data.ones[::2]
            for _ in range(2):
                as_complex(coef)[-1] += ones @ as_complex(data.residual(coef)) / (ones @ ones)
        return coef, 0.0

    def residual(self, theta: Any) -> Array:
        """A result's dual vector is in pairs already."""
        n = len(self.data.y)
        if np.shape(theta) != (n,):
            theta = as_pairs(validate.finite("dual", theta, (n // 2,), np.complex128))
        return super().residual(theta)

    def outward(self, coef: Array, intercept: Any) -> tuple[Array, Any]:
        coef = as_complex(coef)
        return coef[: self.p], complex(coef[-1]) if self.fit_intercept else 0.0
