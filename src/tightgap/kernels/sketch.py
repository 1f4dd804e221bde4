"""An 8-bit sketch of X's columns, with a bound on the error of each."""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from tightgap.kernels.elementary import ROUNDER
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


@intrinsic
def _larger(typing_context: Any, a: Any, b: Any) -> Any:
    """The maximum of two numbers that are not NaN. Unlike with `max`, a loop over it vectorises."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = "nnan", "nsz"
        return builder.select(builder.fcmp_ordered(">", *args, flags=flags), *args, flags=flags)

    return types.float64(types.float64, types.float64), generate


if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    _prefetch, _larger = (lambda array, index: None), max  # type: ignore[assignment]


@in_place
def dot_and_sketch(
    rows: Array, v: Array, out: Array, codes: Array, legend: Array, start: int, stop: int
) -> None:
    """out[j] = rows[j] · v, and rows[j] ≈ middle + step · codes[j], while the row is in the cache.

    `legend[:, j]` gets the middle, the step, and a bound on ‖error‖: half a step in each entry, and
    the rounding of a float32 product with the codes.
    """
    n = v.size
    error = math.sqrt(n) * (0.51 + (n + 200) * 127 * 6e-8)
    step, level = 1.0, 0.0
    # One loop measures the next row, from memory, while it encodes this one, from the cache.
    for j in range(start - 1, stop):
        now, following = max(j, start), min(j + 1, stop - 1)
        row, code, ahead = rows[now], codes[now], rows[following]
        inverse, offset = 1.0 / step, ROUNDER - level
        total, high, low = 0.0, np.float64(ahead[0]), -np.float64(ahead[0])
        for first in range(0, n, 128):
            for i in range(first + 512, first + 640, 8):
                _prefetch(ahead, i)  # type: ignore[call-arg]
            for i in range(np.uint64(first), np.uint64(min(first + 128, n))):
                x = np.float64(ahead[i])
                total += x * v[i]
                high, low = _larger(high, x), _larger(low, -x)  # type: ignore[call-arg]
                code[i] = np.int8(np.float64(row[i] * inverse + offset).view(np.int64))
        legend[0, now], legend[1, now], legend[2, now] = level * step, step, error * step
        out[following] = total
        step = max((high + low) / 253, 1e-7 * abs(high), 1e-290)
        level = np.rint(0.5 * (high - low) / step)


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
