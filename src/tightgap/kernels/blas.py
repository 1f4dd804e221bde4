"""BLAS and LAPACK for kernels, from the library that scipy uses.

numba's own `np.dot` and `np.linalg` take seconds to compile, and cannot work in place. Here a routine
takes one tuple, with its Fortran arguments in their usual order. Fortran reads a C-ordered matrix as
its transpose. A routine returns its last argument, which is LAPACK's `info`.
"""

import ctypes
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

# Letters and integers are passed in 64 bits. On the little-endian processors that numba supports, a
# routine that reads fewer bits finds the same value.
LEFT, LOWER, PLAIN, TRANSPOSED = map(ord, "LLNT")


def _interpreted(address: int) -> Any:
    """Return the routine for NUMBA_DISABLE_JIT."""

    def call(arguments: tuple[Any, ...]) -> Any:
        arrays = [np.asarray(argument) for argument in arguments]
        ctypes.CFUNCTYPE(None)(address)(*(ctypes.c_void_p(each.ctypes.data) for each in arrays))
        return arrays[-1][()]

    return call


def _routine(library: str, name: str) -> Any:
    """Link a routine by name. Unlike with its address, the machine code can then be cached."""
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _interpreted(address)
    llvmlite.binding.add_symbol(symbol := f"tightgap_{name}", address)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else cgutils.alloca_once_value(builder, value)
            for kind, value in zip(
                *signature.args, cgutils.unpack_tuple(builder, *args), strict=True
            )  # type: ignore[call-overload]
        ]
        function = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        routine = cgutils.get_or_insert_function(builder.module, function, symbol)
        builder.call(routine, [builder.bitcast(each, cgutils.voidptr_t) for each in pointers])
        return builder.load(pointers[-1])

    return intrinsic(lambda typing_context, arguments: (types.int64(arguments), generate))


daxpy, dcopy, dgemm, dsymv, dsyrk, dtrsm, dtrsv = (
    _routine("blas", name)
    for name in ("daxpy", "dcopy", "dgemm", "dsymv", "dsyrk", "dtrsm", "dtrsv")
)
dpotrf, dpotrs = _routine("lapack", "dpotrf"), _routine("lapack", "dpotrs")
