"""Converts between the arrays that users give or get, and those that a problem works on."""

import math
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.linear.data import Data
from tightgap.linear.matrix import scale_rows
from tightgap.linear.paired import as_pairs
from tightgap.structures.definitions import Grid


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


class FlatShapes(Shapes):
    """The data is a real vector, where the user's coefficients are complex or have several channels.

    The parts of a complex number alternate. Any intercept follows the coefficients, as one more row.
    """

    def __init__(
        self,
        data: Data,
        fit_intercept: bool,
        dtype: Any = np.complex128,
        channels: tuple[int, ...] = (),
    ) -> None:
        self.data, self.fit_intercept, self.dtype, self.channels = (
            data,
            fit_intercept,
            dtype,
            channels,
        )
        self.width = math.prod(channels) * np.dtype(dtype).itemsize // 8
        self.p = data.X.shape[1] // self.width - fit_intercept

    def _rows(self, v: Array) -> Array:
        return np.ascontiguousarray(v).view(self.dtype).reshape(-1, *self.channels)

    def coefficients(self, name: str, coef: Any) -> Array:
        coef = validate.finite(name, coef, (self.p, *self.channels), self.dtype)
        return np.append(as_pairs(coef), np.zeros(self.width * self.fit_intercept))

    def answer(self, coef: Any, intercept: Any) -> tuple[Array, Any]:
        data, coef = self.data, self.coefficients("coef", coef)
        if intercept is not None:
            given = _intercept(intercept, self.channels, self.fit_intercept, self.dtype)
            self._rows(coef)[self.p :] = given
        elif self.fit_intercept:
            ones = data.ones[:: self.width]
            for _ in range(2):
                self._rows(coef)[-1] += ones @ self._rows(data.residual(coef)) / (ones @ ones)
        return coef, 0.0

    def residual(self, theta: Any) -> Array:
        """A result's dual vector is flat already."""
        n = len(self.data.y)
        if np.shape(theta) != (n,):
            shape = n // self.width, *self.channels
            theta = as_pairs(validate.finite("dual", theta, shape, self.dtype)).ravel()
        return super().residual(theta)

    def outward(self, coef: Array, intercept: Any) -> tuple[Array, Any]:
        coef = self._rows(coef)
        if self.channels:
            return coef[: self.p], coef[-1] if self.fit_intercept else np.zeros(self.channels)
        return coef[: self.p], complex(coef[-1]) if self.fit_intercept else 0.0


class ImageShapes(Shapes):
    """The user's y and coefficients are images, whose cells within a `mask` have the `flat` shapes."""

    def __init__(self, flat: Shapes, mask: Array) -> None:
        self.flat, self.mask, self.data, self.width = flat, mask, flat.data, flat.width

    def coefficients(self, name: str, coef: Any) -> Array:
        return self.flat.coefficients(name, within(self.mask, name, coef))

    def answer(self, coef: Any, intercept: Any) -> tuple[Array, Any]:
        return self.flat.answer(within(self.mask, "coef", coef), intercept)

    def residual(self, theta: Any) -> Array:
        return self.flat.residual(within(self.mask, "dual", theta))

    def outward(self, coef: Array, intercept: Any) -> tuple[Array, Any]:
        coef, intercept = self.flat.outward(coef, intercept)
        image = np.zeros(self.mask.shape + coef.shape[1:], coef.dtype)
        image[self.mask] = coef
        return image, intercept


def is_image(mask: Array, values: Any) -> bool:
    """Say whether the first axes of the values have the mask's shape."""
    return np.shape(values)[: mask.ndim] == mask.shape


def image_mask(X: Any, y: Any, structure: Any) -> Array | None:
    """Return the grid's mask, if y is an image on that grid and not just a list of the mask's cells."""
    if X is not None or not isinstance(structure, Grid):
        return None
    is_chain = structure.mask.ndim == 1 and structure.mask.all()
    return structure.mask if is_image(structure.mask, y) and not is_chain else None


def within(mask: Array, name: str, value: Any) -> Any:
    """Return the cells of an image that lie within a mask. Any other array is returned whole."""
    if value is None:
        return None
    array = validate.numeric(name, value, allow_complex=True)
    return array[mask] if is_image(mask, array) else array
