"""The rules that every solver is run by: its own inputs, a rehearsal, and repeated timings."""

import copy
import traceback
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
from benchopt import BaseSolver
from benchopt.config import get_setting

from tightgap.benchmark import drift
from tightgap.benchmark.criterion import GapCriterion
from tightgap.benchmark.plugins.base import Installable, Labelled
from tightgap.benchmark.repeats import Row, repeat_timings
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import serial_blas
from tightgap.linear.checked import is_operator
from tightgap.simulate.instance import Instance


def _checksums(X: Any) -> Array:
    """Return a random combination of X's rows. Sorting a sparse X's indices leaves it as it is."""
    if X is None or is_operator(X):
        return np.zeros(1)
    X = X if scipy.sparse.issparse(X) else np.asarray(X)
    mix = np.random.default_rng(0).standard_normal(X.shape[0], dtype=np.float32)
    with serial_blas:
        return mix @ X


class TimedSolver(Labelled, Installable, BaseSolver):
    """A solver whose curve is kept if it raises, with the error, so that pages can show the failure.

    All use benchopt's callback, the one way in which a plugin can keep a clock of its own.
    """

    sampling_strategy = "callback"
    stopping_criterion = GapCriterion(strategy="callback")
    certifies = False  # whether it stops on a certified gap, so that the time to one is of interest

    def rehearse(self) -> None:
        """Run untimed, so that nothing is compiled or imported during the timing."""
        raise NotImplementedError

    def _sample(self, callback: Any) -> None:
        """Run, with a call to `callback` for each point of the curve."""
        raise NotImplementedError

    def _retime(self, rows: list[Row]) -> list[float]:
        """Time the way to some of those points again, with no scoring in between."""
        raise NotImplementedError

    def _latest_answer(self) -> dict[str, Any] | None:
        """Return the latest answer as the keywords of `certify`, if there is one."""
        raise NotImplementedError

    def _library_version(self) -> str | None:
        """Return the version of a library that is not in this Python, and so not in `provenance`."""
        return None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What a subclass returns from `_get_state` serves only as a key of benchopt's cache."""

    def _release(self) -> None:
        """Let go of the data: benchopt keeps every solver until its last dataset."""
        del self.instance

    def set_objective(self, instance: Instance, tol: float) -> None:
        self.instance, self.tol = instance.for_solver(), tol
        self.origin = {"coef": np.zeros(instance.coef_shape)}
        self.failure: str | None = None
        self._checksums = _checksums(self.instance.X)
        self._attempt(self.rehearse)

    def _inputs(self) -> Instance:
        """Return the instance for one pass. Nothing that an earlier pass left in it is kept.

        X alone is too large to copy each time, so it is watched instead.
        """
        y, options = copy.deepcopy((self.instance.y, self.instance.options))
        return replace(self.instance, y=y, options=options)

    def _attempt(self, step: Callable[[], Any]) -> None:
        """Take a step, unless the solver has failed; record its failure if it does now."""
        try:
            if self.failure is None:
                step()
        except Exception as error:
            if get_setting("raise_on_error"):
                raise
            print(f"\n{self} FAILED:\n{traceback.format_exc()}")
            self.failure = f"{type(error).__name__}: {error}"

    def _require_same_x(self) -> None:
        before, now = self._checksums, _checksums(self.instance.X)
        rounding = 100 * np.finfo(before.dtype).eps * np.abs(before).max()
        if now.shape != before.shape or not np.abs(now - before).max() <= rounding:
            raise ValueError("it changed X in place; work on a copy")

    def run(self, callback: Any) -> None:
        self._sample(callback)
        if not isinstance(callback.stopping_criterion, GapCriterion):
            return
        rows, references = callback.curve, [drift.time_references()]
        if not rows[-1]["objective_failed"]:
            self._attempt(lambda: repeat_timings(rows, self._retime, self.certifies))
            rows[-1]["objective_failed"] = int(self.failure is not None)
            callback._last_result["failure"] = self.failure
        references.append(drift.time_references())
        shared = dict(zip(drift.COLUMNS, np.mean(references, axis=0).tolist(), strict=True))
        for row in rows:
            row.setdefault("n_timings", 1)
            row.update(shared, library_version=self._library_version())
        self._release()

    def get_result(self) -> dict[str, Any]:
        self._attempt(self._require_same_x)
        return {**(self._latest_answer() or self.origin), "failure": self.failure}


def as_answer(returned: Any) -> dict[str, Any]:
    """Turn what a plugin returned or yielded into the keywords of `certify`."""
    return dict(returned) if isinstance(returned, dict) else {"coef": np.array(returned)}
