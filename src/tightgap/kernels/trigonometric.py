"""Sums of complex exponentials at arbitrary times."""

import math

import numpy as np

from tightgap.kernels.jit import Array, kernel


@kernel
def heights(rates: Array, c: Array, starts: Array, step: float, count: int, squared: bool) -> Array:
    """Evaluate g = |q|² if `squared`, or else g = Re q, and its first two derivatives.

    Here q(f) = Σ c_t exp(-i rates_t f).

    Returns a 3 × (starts · count) array, at f = starts[k] + j · step for j < count. Terms advance
    by rotation, so keep `count` to a few dozen: each one adds a rounding.
    """
    n = rates.size
    out = np.empty((3, starts.size * count))
    re, im, cos, sin = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for t in range(n):
        cos[t], sin[t] = math.cos(rates[t] * step), -math.sin(rates[t] * step)
    for k in range(starts.size):
        for t in range(n):
            a, b = math.cos(rates[t] * starts[k]), -math.sin(rates[t] * starts[k])
            re[t], im[t] = c[t].real * a - c[t].imag * b, c[t].real * b + c[t].imag * a
        for j in range(k * count, (k + 1) * count):
            x0 = y0 = x1 = y1 = x2 = y2 = 0.0
            for t in range(n):
                x, y, rate = re[t], im[t], rates[t]
                x0, y0 = x0 + x, y0 + y
                x1, y1 = x1 + rate * y, y1 - rate * x
                x2, y2 = x2 - rate * rate * x, y2 - rate * rate * y
                re[t], im[t] = x * cos[t] - y * sin[t], x * sin[t] + y * cos[t]
            if squared:
                out[0, j] = x0 * x0 + y0 * y0
                out[1, j] = 2.0 * (x0 * x1 + y0 * y1)
                out[2, j] = 2.0 * (x1 * x1 + y1 * y1 + x0 * x2 + y0 * y2)
            else:
                out[0, j], out[1, j], out[2, j] = x0, x1, x2
    return out
