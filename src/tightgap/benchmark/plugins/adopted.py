"""Runs a solver file of one of the community's benchmarks, unchanged, by this benchmark's rules."""

import functools
import hashlib
import importlib.util
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from benchopt.utils.safe_import import safe_import_context

from tightgap import validate
from tightgap.benchmark.community.interfaces import INTERFACES
from tightgap.benchmark.features import refusal
from tightgap.benchmark.plugins.calls import CallSolver
from tightgap.benchmark.provenance import file_digest
from tightgap.benchmark.repeats import Row, stopwatch
from tightgap.simulate.instance import Instance

UTILITIES = "benchmark_utils"  # the package that benchopt lets a benchmark's files share
_REHEARSED_STEPS = 3


def _import(name: str, path: Path) -> Any:
    spec: Any = importlib.util.spec_from_file_location(name, path)
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@contextmanager
def _own_utilities(benchmark: Path) -> Iterator[None]:
    """Let an import see its own benchmark's utilities. Every benchmark has the same name for them."""

    def forget() -> dict[str, Any]:
        names = [name for name in sys.modules if name.partition(".")[0] == UTILITIES]
        return {name: sys.modules.pop(name) for name in names}

    others = forget()
    try:
        if (path := benchmark / UTILITIES / "__init__.py").exists():
            _import(UTILITIES, path)
        yield
    finally:
        forget()
        sys.modules.update(others)


@functools.cache
def load_solver(path: Path) -> Any:
    """Return the class `Solver` of a file. Raise an ImportError if something that it needs is missing."""
    name = f"tightgap_adopted.{hashlib.sha256(bytes(path)).hexdigest()[:8]}.{path.stem}"
    try:
        with _own_utilities(path.parents[1]):
            module = _import(name, path)
    except Exception as error:  # as benchopt does, whatever the error
        raise ImportError(f"{type(error).__name__}: {error}") from None
    for context in vars(module).values():
        if isinstance(context, safe_import_context) and context.failed_import:
            raise ImportError(context.import_error[1])
    return module.Solver


class AdoptedSolver(CallSolver):
    """The base class of the plugins that `tightgap adopt` writes.

    benchopt does not time `set_objective`, where solvers copy X, centre it or find their step. Here such
    work is on the clock for every solver, so each timing covers `set_objective` and `run`. Calls of `run`
    from `set_objective` only serve to compile, and are left out once the rehearsal has done that. With the
    parameter `free_setup=True`, the solver is set up once, off the clock, as in its own benchmark.
    """

    interface: ClassVar[str]  # a key of `INTERFACES`
    source: ClassVar[str]  # the solver's file, from the benchmark folder
    free_setup: bool  # a parameter of every such plugin

    @classmethod
    def _path(cls) -> Path:
        return cls._benchmark_dir / cls.source

    @classmethod
    def _probe(cls) -> None:
        cls.install_line = f"see the requirements in {cls.source}"
        load_solver(cls._path())

    def _get_state(self) -> dict[str, Any]:
        """Put the adopted code into benchopt's cache key, so that an edit forces a new run."""
        every = sorted(self._path().parents[1].rglob("*"))
        files = [file for file in every if file.is_file() and "__pycache__" not in file.parts]
        return {"digests": [file_digest(file) for file in files]}

    def _new_solver(self) -> Any:
        own = {key: value for key, value in self._parameters.items() if key != "free_setup"}
        return load_solver(self._path()).get_instance(**own)

    @property
    def _strategy(self) -> str:
        """How the solver is sampled. Before benchopt 1.4, the attribute was `stopping_strategy`."""
        solver = load_solver(self._path())
        return getattr(solver, "stopping_strategy", None) or solver._solver_strategy

    def skip(self, instance: Instance, tol: float) -> tuple[bool, str | None]:
        interface = INTERFACES[self.interface]
        is_refused, why = refusal(instance, interface.handles)
        if is_refused or (why := interface.obstacle(instance)):
            return True, why
        return self._new_solver().skip(**interface.arguments(instance)) or (False, None)

    def _set_up(self, instance: Instance) -> None:
        self.solver.set_objective(**INTERFACES[self.interface].arguments(instance))

    def _run(
        self, stop: Any, on_start: Callable[[Callable[[], float]], Any] | None = None
    ) -> float:
        """Set the solver up again, run it to a stop, and return the seconds that count.

        `on_start` gets the clock, for a callback that reads it.
        """
        instance, solver = self._inputs(), self.solver
        with warnings.catch_warnings(), stopwatch() as elapsed:
            warnings.simplefilter("ignore")  # the objective judges convergence
            if not self.free_setup:
                solver.run = solver.run_once = lambda *args, **kwargs: None
                self._set_up(instance)
                del solver.run, solver.run_once
            set_up = elapsed()
            solver.pre_run_hook(stop)
            untimed = elapsed() - set_up
            if on_start is not None:
                on_start(lambda: elapsed() - untimed)
            solver.run(stop)
            return elapsed() - untimed

    def _answer(self) -> dict[str, Any]:
        return INTERFACES[self.interface].answer(self.instance, self.solver.get_result())

    def _timed(self, tol: float) -> tuple[dict[str, Any], float]:
        seconds = self._run(tol)
        return {**self._answer(), "exhausted": self._strategy == "run_once"}, seconds

    def _with_callback(self, visit: Callable[[int, float], bool]) -> tuple[int, float]:
        """Run a solver that takes a callback. Return its steps and its seconds, for when it ends by itself.

        After each step, `visit` gets the steps and the seconds so far, and says whether to go on. Its own
        time is left out.
        """
        clocks: list[Callable[[], float]] = []
        n_steps, paused = -1, 0.0  # the first call comes before any step

        def callback() -> bool:
            nonlocal n_steps, paused
            n_steps, now = n_steps + 1, clocks[0]()
            goes_on = n_steps == 0 or visit(n_steps, now - paused)
            paused += clocks[0]() - now
            return goes_on

        seconds = self._run(callback, clocks.append)
        return n_steps + 1, seconds - paused

    def rehearse(self) -> None:
        validate.flag("free_setup", self.free_setup)
        self.latest, self.solver = None, self._new_solver()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._set_up(self._inputs())
            self.solver.warm_up()
        if self._strategy == "callback":
            self._with_callback(lambda n_steps, seconds: n_steps < _REHEARSED_STEPS)
        else:
            self._run(_REHEARSED_STEPS if self._strategy == "iteration" else 0.1)

    def _sample(self, callback: Any) -> None:
        """Record a row at each count of steps that the stopping criterion asks for.

        benchopt's callback counts its own calls and keeps its own clock, and neither suits a solver that
        is restarted or set up on the clock. So `log` tells it both, which makes it record exactly one row
        and set `next_stopval`. `goes_on` is its latest answer.
        """
        if self._strategy not in ("iteration", "callback"):
            return super()._sample(callback)
        self.called_at, self.exhausted, goes_on = None, False, True

        def log(n_steps: int, seconds: float) -> bool:
            nonlocal goes_on
            callback.it = callback.next_stopval = n_steps
            callback.time_iter = seconds
            callback.start()
            goes_on = callback()
            return goes_on

        def visit(n_steps: int, seconds: float) -> bool:
            if n_steps < callback.next_stopval:
                return True
            self.latest = self._answer()
            return log(n_steps, seconds)

        def to_the_end() -> None:
            while goes_on and self._strategy == "iteration":
                visit(callback.next_stopval, self._run(callback.next_stopval))
            if goes_on:
                ending = self._with_callback(visit)
                if goes_on:  # the solver has ended by itself
                    self.latest, self.exhausted = self._answer(), True
                    log(*ending)

        log(0, 0.0)
        self._attempt(to_the_end)
        if goes_on:  # the solver has failed, which one more row records
            log(callback.next_stopval, callback.time_iter)

    def _retime(self, rows: list[Row]) -> list[float]:
        if self._strategy != "callback":
            return [self._run(row["stop_val"]) for row in rows]
        counts, times = [row["stop_val"] for row in rows], []

        def visit(n_steps: int, seconds: float) -> bool:
            if n_steps in counts:
                times.append(seconds)
            return n_steps < counts[-1]

        at_the_end = self._with_callback(visit)[1]
        return times + [at_the_end] * (len(counts) - len(times))

    def _release(self) -> None:
        super()._release()
        self.solver = None
