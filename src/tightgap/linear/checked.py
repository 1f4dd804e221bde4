"""A user's operator, whose every product is checked, and whose adjoint is tested before it is used.

For random u and v, ⟨Xu, v⟩ - ⟨u, Xᴴv⟩ is about the Frobenius norm of the adjoint's error, and ‖Xu‖
about that of X. Inner products are real, so an operator need only be linear over the reals.
"""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear import rounding
from tightgap.linear.paired import as_complex, as_pairs

# Relative to X: a larger mismatch that rounding does not explain is a wrong adjoint, and larger
# rounding is no linear map at all.
_WRONG, _NOT_LINEAR = 1e-6, 1e-4
MARGIN = 4  # over a size or an error that has been measured
_MARGIN_OF_A_MISMATCH, _PROBES = 10, 4  # over the largest of a few


def is_operator(X: Any) -> bool:
    """Say whether X is known by its products."""
    return hasattr(X, "matvec") and not scipy.sparse.issparse(X)


def discrepancy(product: Callable[[Array], Array], v: Array) -> tuple[Array, Array]:
    """Return a linear map's product with v, and a vector of about the size of its rounding error.

    That vector is how far the product is from the sum of those of two random parts of v. The parts
    have no equal entries, so they do not share an error that equal terms add up to.
    """
    part, whole = v * np.random.default_rng(0).random(v.shape), product(v)
    return whole, whole - product(part) - product(v - part)


def declares_complex(X: Any, name: str = "X") -> bool:
    """Say whether an operator is complex, by its dtype or else by a product."""
    if getattr(X, "dtype", None) is not None:
        return np.dtype(X.dtype).kind == "c"
    return np.iscomplexobj(X.matvec(np.ones(_shape(X, name)[1])))


def _shape(X: Any, name: str) -> tuple[int, int]:
    shape = getattr(X, "shape", None)
    is_pair = isinstance(shape, tuple | list) and len(shape) == 2
    if not (is_pair and all(isinstance(k, numbers.Integral) and int(k) > 0 for k in X.shape)):
        raise ValueError(
            f"{name} is an operator, so its shape must be two positive sizes, got {shape!r}"
        )
    return int(X.shape[0]), int(X.shape[1])


class CheckedOperator:
    """Products on vectors of one `dtype`. Errors call the operator by its `name`.

    Attributes:
        size: an estimate from above of its largest column's norm.
        error: likewise, of an entry's error in Xᴴv, over `size` · ‖v‖. Zero at float64's accuracy.
        forward_error: likewise, of the error of Xu over its norm.
        has_real_model: whether it maps real vectors to complex data, so that its adjoint is real.
        is_complex_linear: whether X(iw) = iXw, which the mismatch's imaginary part shows.
    """

    def __init__(self, X: Any, dtype: Any, name: str = "X") -> None:
        self.X, self.dtype, self.shape, self.name = X, dtype, _shape(X, name), name
        if not hasattr(X, "rmatvec"):
            raise ValueError(f"{name} has matvec but no rmatvec. The gap's proof needs the adjoint")
        self._takes_reals = dtype == np.complex128 and not declares_complex(X)
        self._by_parts = self._takes_reals and not np.iscomplexobj(X.matvec(np.ones(self.shape[1])))
        self.has_real_model = False
        rng = np.random.default_rng(0)
        mismatch, scale, largest = self._probe(rng)
        self.size, self.error, self.forward_error = MARGIN * largest, 0.0, 0.0
        self.is_complex_linear = dtype == np.complex128 and abs(mismatch.imag) <= _WRONG * scale
        if abs(mismatch.real) > MARGIN * rounding.typical(sum(self.shape)) * scale:
            self.error = self._measure_error(rng, abs(mismatch.real), scale) / (self.size or 1.0)
            image, errors = discrepancy(self.matvec, self._random(rng, self.shape[1]))
            self.forward_error = (inner(errors, errors) / (inner(image, image) or 1.0)) ** 0.5

    def _call(self, name: str, v: Array, size: int) -> Array:
        """It gets a copy and we keep one, since operators may work in place or reuse a buffer."""
        try:
            out = getattr(self.X, name)(np.array(v))
        except NotImplementedError:
            raise ValueError(
                f"{self.name}.{name} is not defined. The gap's proof needs it"
            ) from None
        if np.iscomplexobj(out) and self.dtype != np.complex128:
            raise ValueError(
                f"{self.name}.{name} returned complex numbers, but the problem is real. "
                "Give X a complex dtype for a Lasso, TV or the ℓ1 ball. For real coefficients, stack the "
                "real and imaginary parts"
            )
        out = validate.numeric(f"{self.name}.{name}'s result", out, allow_complex=True)
        if out.size != size:
            raise ValueError(
                f"{self.name}.{name} must return {size} numbers, got shape {out.shape}"
            )
        out = np.array(out, dtype=self.dtype, order="C").reshape(size)
        if not np.isfinite(inner(out, out)):
            validate.require_finite(f"{self.name}.{name}'s result", out)
        return out

    def _apply(self, name: str, v: Array, size: int) -> Array:
        if self._by_parts:  # a real operator might drop an imaginary part
            return self._call(name, v.real, size) + 1j * self._call(name, v.imag, size)
        return self._call(name, v.astype(self.dtype, copy=False), size)

    def matvec(self, w: Array) -> Array:
        """Return Xw. A real model does not see the imaginary part of w."""
        if self.has_real_model:
            w = w.real if self._takes_reals else w.real.astype(self.dtype)
            return self._call("matvec", w, self.shape[0])
        return self._apply("matvec", w, self.shape[0])

    def rmatvec(self, r: Array) -> Array:
        """Return Xᴴr."""
        return self._apply("rmatvec", r, self.shape[1])

    def _random(self, rng: np.random.Generator, size: int) -> Array:
        """Return entries of unit variance. An entry near zero would hide its column, so none is."""
        entries = rng.uniform(-0.96, 0.96, size * np.dtype(self.dtype).itemsize // 8)
        return (entries + np.copysign(0.48, entries)).view(self.dtype)

    def _probe(self, rng: np.random.Generator) -> tuple[complex, float, float]:
        """Return the mismatch, X's size on the same scale, and an estimate of its largest column.

        The estimate is the largest entry of Xᴴv, or more where Xu shows a dominant column that v missed.
        """
        v, u = (self._random(rng, size) for size in self.shape)
        correlation = self.rmatvec(v)
        self.has_real_model = self.dtype == np.complex128 and not correlation.imag.any()
        image = self.matvec(u)
        forward, backward = inner(image, image), inner(correlation, correlation)
        largest = max(float(np.abs(correlation).max()), max(forward - 2 * backward, 0.0) ** 0.5)
        mismatch = complex(np.vdot(image, v)) - complex(np.vdot(u, correlation))
        return mismatch, max(forward, backward) ** 0.5, largest

    def _measure_error(self, rng: np.random.Generator, mismatch: float, scale: float) -> float:
        """Rounding shows entry by entry, as a failure to be linear. The rest may lie in one column."""
        first, second = (self._random(rng, self.shape[0]) for _ in range(2))
        noise = self.rmatvec(first + second) - self.rmatvec(first) - self.rmatvec(second)
        if (rounded := inner(noise, noise) ** 0.5) > _NOT_LINEAR * scale:
            raise ValueError(
                f"{self.name}.rmatvec is not linear: on a sum, it is off by {rounded / scale:.1e} of its size"
            )
        error = MARGIN * float(np.abs(noise).max()) / inner(first, first) ** 0.5
        mismatch = max(mismatch, *(abs(self._probe(rng)[0].real) for _ in range(_PROBES - 1)))
        if mismatch <= _MARGIN_OF_A_MISMATCH * rounded:
            return error
        if mismatch > _WRONG * scale:
            X = self.name
            raise ValueError(
                f"{X}.rmatvec is not the adjoint of {X}.matvec: on random u and v, ⟨{X}u, v⟩ and ⟨u, {X}ᴴv⟩ "
                f"differ by {mismatch / scale:.1e} of {X}'s size. Check scale factors, conjugates, "
                "boundaries and offsets"
            )
        return error + _MARGIN_OF_A_MISMATCH * mismatch


class StackedOperator:
    """An operator from a real model to complex data, with the two parts of each sample as two rows."""

    def __init__(self, X: CheckedOperator) -> None:
        self.X, self.shape = X, (2 * X.shape[0], X.shape[1])

    def matvec(self, w: Array) -> Array:
        """Return Xw, with its real and imaginary parts in turn."""
        return as_pairs(self.X.matvec(w))

    def rmatvec(self, r: Array) -> Array:
        """Apply the adjoint of `matvec`."""
        return self.X.rmatvec(as_complex(r)).real.copy()
