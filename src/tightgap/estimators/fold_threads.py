"""Folds in threads: how many run at once by default, and how they are stopped."""

import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, Self

from joblib.parallel import get_active_backend

from tightgap.kernels.threads import has_spare_thread, thread_limit
from tightgap.limits import memory_limit
from tightgap.problems.base import Problem
from tightgap.problems.tv import TVProblem

# With fewer columns, a fit is mostly in the interpreter, where threads only wait for each other.
_FEWEST_COLUMNS = 4000
# A fold holds its rows of X, a second copy for the working set, and dozens of vectors the size of w or Aw.
_BYTES_PER_ENTRY, _BYTES_PER_UNKNOWN = 16, 200
_SHARE_OF_MEMORY = 0.25  # of the memory limit, for all the folds that run at once
_POLLING = 0.005  # seconds between looks at the folds that are stopping


def _is_configured() -> bool:
    """Say whether a `joblib.parallel_config` context sets n_jobs, or a backend other than threads."""
    # With `prefer`, joblib reports an n_jobs of 1 where none is set. So n_jobs needs a call of its own.
    backend, n_jobs = get_active_backend(prefer="threads")[0], get_active_backend()[1]
    return n_jobs is not None or not getattr(backend, "uses_threads", False)


def default_n_jobs(whole: Problem, scoring: Any) -> int | None:
    """Return the number of threads for the folds, or None to leave the choice to joblib.

    `whole` is the problem on all rows.

    The path of a Lasso divides its own work between threads. The steps on a structure do not, so the folds of
    a large TV problem run side by side instead. A user's scorer or operator may not be thread-safe, so with
    either one the folds run one after another.
    """
    if not isinstance(whole, TVProblem) or whole.design.p < _FEWEST_COLUMNS:
        return None
    design, A = whole.design, whole.A
    calls_user_code = not (A.is_stored and isinstance(scoring, str | None))
    if calls_user_code or _is_configured() or not has_spare_thread():
        return None
    fold_bytes = _BYTES_PER_ENTRY * design.n_entries + _BYTES_PER_UNKNOWN * (A.p + A.n_rows)
    return max(int(min(thread_limit(), _SHARE_OF_MEMORY * memory_limit() / fold_bytes)), 1)


class StopSignal:
    """Stops the folds that still run when its `with` block is left, after Ctrl-C or an error in one fold.

    joblib cannot stop a thread. Leaving the block waits for those folds, since they hold BLAS to one thread.
    The signal has no locks, so that it can be sent to joblib's other backends.
    """

    def __init__(self) -> None:
        self._is_set, self._running = False, list[Callable[[], Any]]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._is_set = True
        while self._running:
            time.sleep(_POLLING)

    def check(self) -> None:
        """Raise a CancelledError once the block is left. A fold's solves call this between steps."""
        if self._is_set:
            raise CancelledError

    def run(self, fold: Callable[[], Any]) -> Any:
        """Call a fold and return its result. The fold counts as running during the call."""
        self._running.append(fold)
        try:
            self.check()
            return fold()
        finally:
            self._running.remove(fold)
