"""One pool of threads for kernels and BLAS alike.

numpy and scipy each bring a BLAS whose idle threads spin. Alternating between them on few cores
turns a 0.2 ms factorisation into tens of milliseconds, and numba's threading layers would add a
third pool that is either not thread-safe or not fork-safe. So while tightgap computes, BLAS is held
to one thread, and large jobs are split over plain Python threads, which sleep when idle.
Long runs of products with X, and large Gram matrices, have no such conflict, and lend numpy's BLAS
its threads back: threads that spin answer far sooner than threads that sleep.
"""

import functools
import os
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

import numba
import scipy.linalg  # noqa: F401  (loads scipy's BLAS, so that it is found below)
from threadpoolctl import ThreadpoolController

# Waking a thread takes about as long as streaming this many numbers from memory a few times.
_WORTH_A_THREAD = 3e6
_CORES = os.cpu_count() or 1


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@functools.cache
def _no_library() -> ThreadpoolController:
    return _blas().select(user_api=[])


def _blas_limits() -> list[int]:
    return [library.num_threads for library in _blas().lib_controllers]


def _set_blas_limits(old: list[int], new: list[int]) -> None:
    """threadpoolctl 3.8 lets only one thread set limits, until that leaves a `limit` context.

    So leave one at once. Any thread can then restore the limits, and the user's can set their own.
    """
    if old != new:
        for library, count in zip(_blas().lib_controllers, new, strict=True):
            library.set_num_threads(count)
        with _no_library().limit(limits=None):
            pass


def _numba_limit() -> int:
    try:
        numba.threading_layer()
    except ValueError:  # it has not started, so the user has set no limit; asking would start it
        return numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return numba.get_num_threads()


class _SerialBlas:
    """A re-entrant, thread-safe context in which BLAS has one thread. The last to leave restores."""

    def __init__(self) -> None:
        self.users: Counter[int] = Counter()  # how deep each thread is inside
        self.saved: list[int] = []
        self.lock = threading.RLock()
        self.pool = ThreadPoolExecutor(_CORES, thread_name_prefix="tightgap")

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.saved = _blas_limits()
                _set_blas_limits(self.saved, [1] * len(self.saved))
            self.users[threading.get_ident()] += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            me = threading.get_ident()
            self.users[me] -= 1
            if self.users[me] == 0:
                del self.users[me]
            if not self.users:
                self._restore()

    def _restore(self) -> None:
        """A limit that the user has changed meanwhile is theirs."""
        now = _blas_limits()
        _set_blas_limits(now, [a if b == 1 else b for a, b in zip(self.saved, now, strict=True)])

    def after_fork(self) -> None:
        """Only the forking thread lives on in a child: leave for the others."""
        others = self.users.keys() - {threading.get_ident()}
        for thread in others:
            del self.users[thread]
        if others and not self.users:
            self._restore()
        self.lock = threading.RLock()
        self.pool = ThreadPoolExecutor(_CORES, thread_name_prefix="tightgap")

    @property
    def is_shared(self) -> bool:
        """Whether several threads are within the context, so that their solves already share the cores."""
        return len(self.users) > 1

    def threaded_product(self, a: Any, b: Any) -> Any:
        """Return a @ b with the user's BLAS threads. Call it within the context."""
        if self.is_shared:
            return a @ b
        with self.lock:
            before, limit = _blas_limits(), _numba_limit()
            lent = [max(min(a, limit), b) for a, b in zip(self.saved, before, strict=True)]
            _set_blas_limits(before, lent)
            try:
                return a @ b
            finally:
                _set_blas_limits(lent, before)


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):  # with the lock, so that no limit is half changed
    os.register_at_fork(
        before=lambda: serial_blas.lock.acquire(),
        after_in_parent=lambda: serial_blas.lock.release(),
        after_in_child=serial_blas.after_fork,
    )


_streaming = ContextVar("streaming", default=False)


@contextmanager
def streaming(wanted: bool, is_tiny: bool = False) -> Iterator[None]:
    """Enter `serial_blas`, and say whether what follows is a long run of products with X.

    For a problem that `is_tiny`, BLAS starts no threads, so its limits are left alone.
    """
    token = _streaming.set(wanted and not is_tiny)
    try:
        with nullcontext() if is_tiny else serial_blas:
            yield
    finally:
        _streaming.reset(token)


def is_streaming() -> bool:
    """Say whether products should go to `threaded_product`."""
    return _streaming.get()


def thread_limit() -> int:
    """Return the lower of the user's BLAS and numba limits."""
    with serial_blas:
        # The largest, since some packages bring a BLAS that was built without threads.
        return min(max(serial_blas.saved, default=_CORES), _numba_limit())


def has_spare_thread() -> bool:
    """Say whether the limits allow a second thread, and no other solve is using the cores."""
    return not serial_blas.is_shared and thread_limit() > 1


def split(work: Callable[[int, int], object], count: int, cost: float, align: int = 8) -> None:
    """Call `work(start, stop)` on ranges that cover `range(count)`, in threads if that pays.

    `cost` is the whole job's, in numbers streamed from memory. The caller works too and takes
    whatever is left, so a busy machine costs no waiting for a thread that has not started.
    """
    n_threads = thread_limit() if cost >= _WORTH_A_THREAD else 1
    if n_threads == 1:
        work(0, count)
        return
    size = align * -(-count // (align * 3 * n_threads))
    starts = list(range(0, count, size))[::-1]

    def drain() -> None:
        while True:
            try:
                start = starts.pop()
            except IndexError:
                return
            work(start, min(start + size, count))

    helpers = [serial_blas.pool.submit(drain) for _ in range(min(n_threads, len(starts)) - 1)]
    try:
        drain()
    finally:
        starts.clear()
        for future in helpers:
            if not future.cancel():
                future.result()
