"""The decorators that compile kernels, with a disk cache that cannot go stale."""

import functools
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic, lower_builtin, type_callable
from numpy.typing import NDArray

Array = NDArray[Any]

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning: the first
# product with X doubles as its validation.
_OPTIONS: Any = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "nogil": True}

EPS = float(np.finfo(np.float64).eps)


_PACKAGE = Path(__file__).parents[1]


@functools.cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@functools.cache
def _digest(module: str) -> str:
    """Hash a kernel module with all the code that it may call.

    That is the kernel modules that it imports and, for an `interface`, every file with a variant.
    """
    found, waiting = set(), [_PACKAGE / "kernels" / f"{module}.py"]
    while waiting:
        if (path := waiting.pop()) in found:
            continue
        found.add(path)
        imports = re.findall(r"^from tightgap\.kernels\.(\w+) import", _source(path), re.MULTILINE)
        waiting += [_PACKAGE / "kernels" / f"{name}.py" for name in imports]
        if "\n@interface(" in _source(path):
            folders = (_PACKAGE / name for name in ("kernels", "losses", "penalties"))
            files = (file for folder in folders for file in folder.glob("*.py"))
            waiting += [file for file in files if ".register(" in _source(file)]
    return hashlib.sha256("".join(map(_source, sorted(found))).encode()).hexdigest()[:12]


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile `function` on first use and keep the machine code on disk.

    numba checks only the function's own file before it reuses cached code, and so misses an edited
    callee. It names cache files after `__qualname__`, which therefore gets a digest of both.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return np.errstate(all="ignore")(function)  # as silent on infinities as compiled code is
    function.__qualname__ += "_" + _digest(function.__module__.rpartition(".")[2])
    options = {"no_cfunc_wrapper": True, **_OPTIONS, **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable folder anywhere: compile once per process
        return numba.njit(**options)(function)


def in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `kernel`, for a function that allocates nothing. Its slices then count no references."""
    return kernel(function, _nrt=False)


def helper(function: Callable[..., Any], **changes: Any) -> Callable[..., Any]:
    """As `in_place`, for a function that only kernels call. It needs no entry from Python."""
    options: Any = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True, "_nrt": False, **_OPTIONS}
    return numba.njit(**options | changes)(function)


def allocating_helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `helper`, for a function that allocates arrays."""
    return helper(function, _nrt=True)


@intrinsic
def _mark_for_size(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for attribute in ("optsize", "minsize", "noinline"):
            builder.function.attributes.add(attribute)

    return numba.types.void(), generate


# A kernel calls this to keep LLVM from vectorising and unrolling its loops. That suits a function whose
# time goes to BLAS or to other kernels. numba compiles a function again inside each of its callers, so
# small code shortens the first call by seconds.
keep_code_small: Any = (lambda: None) if numba.config.DISABLE_JIT else _mark_for_size  # type: ignore[attr-defined]


def scalar_helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `helper`, with sums kept in order, and therefore not vectorised."""
    return helper(function, fastmath={"contract"}, forceinline=True)


def strict(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `in_place`, with each operation rounded exactly as it is written."""
    return kernel(function, fastmath=False, _nrt=False)


def strict_helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `helper`, for `strict` kernels."""
    return helper(function, fastmath=False, forceinline=True)


def by_type(
    variants: dict[type, Any], allocates: bool = False, stub: Any = None, **changes: Any
) -> Callable[..., Any]:
    """Return a function for kernels that picks a variant by its first argument's NamedTuple class.

    The choice is made at compile time and, unlike a function-valued argument, can be cached. Each variant
    becomes one `helper`. numba's `overload` would compile the variant again for each caller's options.
    """

    def generic(*args: Any) -> Any:
        return variants[type(args[0])](*args)  # under NUMBA_DISABLE_JIT

    @functools.cache
    def compiled(kind: type) -> Any:
        return helper(variants[kind], **{"_nrt": allocates, "forceinline": False} | changes)

    def chosen(args: Any) -> Any:
        return numba.typeof(compiled(args[0].instance_class))

    @type_callable(generic)
    def infer(context: Any) -> Any:
        @functools.wraps(stub or next(iter(variants.values())))  # numba reads the parameters' names
        def signature_for(*args: Any) -> Any:
            return chosen(args).get_call_type(context, args, {})

        return signature_for

    @lower_builtin(generic, numba.types.VarArg(numba.types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_function(chosen(signature.args), signature)(builder, args)

    return generic


def interface(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Declare a `by_type` function by a stub. Other modules add variants with `@name.register(Class)`."""

    def declare(stub: Callable[..., Any]) -> Any:
        variants: dict[type, Any] = {}
        generic: Any = by_type(variants, stub=stub, **options)
        generic.register = lambda kind: functools.partial(variants.setdefault, kind)
        return generic

    return declare


@contextmanager
def compile_clock() -> Iterator[Callable[[], float]]:
    """Give a function that returns the seconds that numba has spent compiling or loading since."""
    listener = event.TimingListener()
    with event.install_listener("numba:compiler_lock", listener):
        yield lambda: listener.duration if listener.done else 0.0


def frozen(array: Array) -> Array:
    """Return a read-only view, so that writable and read-only inputs share one compilation."""
    view = array.view()
    view.flags.writeable = False
    return view
