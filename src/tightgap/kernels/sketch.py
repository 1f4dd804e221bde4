"""An 8-bit sketch of X's columns, with a bound on the error of each."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from tightgap.kernels.jit import Array, in_place


@intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Ask the processor for array[index] ahead of time. Beyond the array's end, it is harmless."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        address = builder.bitcast(builder.gep(data, [args[1]]), byte)
        builder.call(hint, [address, word(0), word(3), word(1)])  # to read, to keep, as data

    return types.void(array, index), generate


@in_place
def dot_and_sketch(
    rows: Array, v: Array, out: Array, codes: Array, legend: Array, start: int, stop: int
) -> None:
    """out[j] = rows[j] · v, and rows[j] ≈ mean + step · codes[j], while the row is in the cache.

    `legend[:, j]` gets the mean, the step, and a bound on ‖error‖ that also covers the rounding of
    a float32 product with the codes.
    """
    n, top = v.size, np.float32(127.0)
    mean = step = 0.0
    # One loop measures the next row, from memory, while it encodes this one, from the cache.
    for j in range(start - 1, stop):
        now, following = max(j, start), min(j + 1, stop - 1)
        row, code, ahead = rows[now], codes[now], rows[following]
        inverse, origin = 1.0 / step if step > 1e-150 else 0.0, np.float64(ahead[0])
        total = linear = squares = 0.0
        missed = np.float32(0.0)
        for first in range(0, n, 256):
            for i in range(first + 1024, first + 1280, 8):
                _prefetch(ahead, i)  # type: ignore[call-arg]
            for i in range(np.uint64(first), np.uint64(min(first + 256, n))):
                total += ahead[i] * v[i]
                linear += ahead[i] - origin
                squares += (ahead[i] - origin) ** 2
                exact = np.float32((row[i] - mean) * inverse)
                level = np.rint(min(top, max(-top, exact)))
                code[i] = np.int8(np.int32(level))
                missed += (exact - level) * (exact - level)
        rounding = (n + 200) * math.sqrt(n) * (6e-8 * 127 * step + 3e-16 * abs(mean) + 1e-148)
        error = (1 + 1e-7 * n) * step * math.sqrt(missed) + rounding
        legend[0, now], legend[1, now], legend[2, now] = mean, step, error
        out[following], mean = total, origin + linear / n
        step = math.sqrt(max(squares / n - (linear / n) ** 2, 0.0)) / 34  # clips at 3.7 deviations


@in_place
def dot_codes(codes: Array, v: Array, out: Array, start: int, stop: int) -> None:
    """out[j] = codes[j] · v, for v in float32."""
    last = stop - 1
    for j in range(start, stop, 4):  # four streams keep more memory requests in flight
        j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        a, b, c, d = codes[j], codes[j1], codes[j2], codes[j3]
        sa = sb = sc = sd = np.float32(0.0)
        for i in range(v.size):
            sa += np.float32(a[i]) * v[i]
            sb += np.float32(b[i]) * v[i]
            sc += np.float32(c[i]) * v[i]
            sd += np.float32(d[i]) * v[i]
        out[j], out[j1], out[j2], out[j3] = sa, sb, sc, sd
