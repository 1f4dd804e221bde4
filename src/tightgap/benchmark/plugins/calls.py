"""Solvers that are one call, made afresh at each tolerance: other libraries, and `auto`."""

import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

from benchopt.stopping_criterion import INFINITY
from threadpoolctl import ThreadpoolController

from tightgap.benchmark import template
from tightgap.benchmark.criterion import next_tolerance
from tightgap.benchmark.features import features
from tightgap.benchmark.plugins.timed import TimedSolver, as_answer
from tightgap.benchmark.repeats import Row, stopwatch
from tightgap.simulate.instance import Instance
from tightgap.solve import DEFAULT_MAX_ITER


class CallSolver(TimedSolver):
    """Define `solve(instance, tol)`, which returns the coefficients or the keywords of `certify`.

    The whole call is timed. Among the keywords, `iterations` is kept for plots and the gate, and
    `exhausted=True` says that no tighter tolerance would help. A parameter named `threads` limits
    BLAS and OpenMP.
    """

    iteration_limit, time_limit = None, None  # the run's, for a call that can honour them
    _libraries: ThreadpoolController | None = None
    called_at = INFINITY  # the tolerance of the latest call

    def solve(self, instance: Instance, tol: float) -> Any:
        """Call the library."""
        raise NotImplementedError

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        """Put groups or a structure into the library's format, and keep that on `self`.

        This is off the clock, as making ours is. It therefore sees neither X nor y.
        """

    def _thread_limits(self) -> AbstractContextManager[Any]:
        """Looking for libraries empties the processor's caches, so that is done once."""
        if (threads := self._parameters.get("threads")) is None:
            return nullcontext()
        self._libraries = self._libraries or ThreadpoolController()
        return self._libraries.limit(limits=threads)

    def _timed(self, tol: float) -> tuple[dict[str, Any], float]:
        """Return the answer of one call, and its seconds."""
        instance = self._inputs()
        with warnings.catch_warnings(), self._thread_limits():
            warnings.simplefilter("ignore")  # the objective judges convergence
            with stopwatch() as elapsed:
                returned = self.solve(instance, tol)
                seconds = elapsed()
        return as_answer(returned), seconds

    def rehearse(self) -> None:
        self.latest: dict[str, Any] | None = None
        self.translate(self._inputs().options, self.instance.coef_shape[0])
        self._timed(next_tolerance(INFINITY))
        self._libraries = None  # the call may have loaded more

    def _sample(self, callback: Any) -> None:
        """Log a row for each call, as benchopt's own sampling by tolerance would."""
        self.called_at, self.exhausted = INFINITY, False
        self.time_limit = callback.stopping_criterion.timeout
        columns: Row = {"sampling_strategy": "Tolerance", "time": 0.0}

        def call() -> None:
            self.latest, columns["time"] = self._timed(self.called_at)
            columns["iterations"] = self.latest.pop("iterations", None)
            self.exhausted = self.latest.pop("exhausted", False)

        while True:
            callback.time_iter, callback.next_stopval = columns["time"], callback.it
            callback.start()
            goes_on = callback()
            callback.curve[-1].update(columns, stop_val=self.called_at)
            if not goes_on:
                return
            self.iteration_limit = int(callback.curve[-1].get("p_obj_max_iter", DEFAULT_MAX_ITER))
            self.called_at = next_tolerance(self.called_at)
            self._attempt(call)

    def _retime(self, rows: list[Row]) -> list[float]:
        return [self._timed(row["stop_val"])[1] for row in rows]

    def _release(self) -> None:
        super()._release()
        self._libraries = None

    def _latest_answer(self) -> dict[str, Any] | None:
        return self.latest


class PeerSolver(CallSolver):
    """Another library. Set `name` and `handles`, and define `solve(instance, tol)`.

    `handles` lists the sets of `features` that it can take together. It skips other instances.
    """

    handles: ClassVar[Sequence[set[str]]] = ({"lasso"},)

    def __init_subclass__(cls) -> None:
        """Give a plugin that holds only the name of one of our peers that peer's call.

        Folders from the first release of `tightgap init` have such plugins.
        """
        super().__init_subclass__()
        has_no_call = cls.solve is CallSolver.solve and cls._timed is CallSolver._timed
        if has_no_call and vars(cls).get("name") in template.peer_files():
            shipped = template.peer(cls.name)
            cls.parameters = shipped.parameters | cls.parameters
            for key, value in vars(shipped).items():
                if not key.startswith("_") and key not in vars(cls):
                    setattr(cls, key, value)

    def obstacle(self, instance: Instance) -> str | None:
        """Say why it cannot solve an instance whose features it handles, if it cannot."""
        return None

    def skip(self, instance: Instance, tol: float) -> tuple[bool, str | None]:
        needed = features(instance)
        lacking = [needed - able for able in self.handles if instance.kind in able]
        if not lacking:
            return True, None
        if fewest := min(lacking, key=len):
            return True, f"it does not handle: {', '.join(sorted(fewest))}"
        return (why := self.obstacle(instance)) is not None, why
