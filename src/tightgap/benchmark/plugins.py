"""Base classes that keep benchopt plugins short, and every comparison on equal terms."""

import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
from benchopt import BaseDataset, BaseSolver
from benchopt.config import get_setting

from tightgap.benchmark.criterion import GapCriterion
from tightgap.benchmark.names import label
from tightgap.benchmark.peers import PEERS
from tightgap.kernels.jit import compile_clock
from tightgap.kernels.threads import streaming
from tightgap.methods.registry import METHODS, select
from tightgap.problems.atoms.frequencies import Frequencies
from tightgap.simulate.instance import Instance
from tightgap.solve import iterates


class Labelled:
    """Names a plugin by its parameters that differ from the defaults, safely for benchopt's pages."""

    def __repr__(self: Any) -> str:
        return label(self.name, self._parameters, self.parameters)


class InstanceDataset(Labelled, BaseDataset):
    """A dataset. Define `build(seed)`, which returns an `Instance`; each repetition has its seed."""

    def build(self, seed: int) -> Instance | None:
        """Return the instance."""
        raise NotImplementedError

    def get_data(self) -> dict[str, Any]:
        return {"instance": self.build(self.get_seed(use_repetition=True))}


def unusable_options(instance: Instance) -> list[str]:
    """Name the methods' options that make no sense for an instance."""
    return [] if isinstance(instance.options.get("atoms"), Frequencies) else ["grid_size"]


class _Solver(Labelled, BaseSolver):
    """Keeps the curve of a solver that raises, with the error, so that pages can show the failure."""

    def set_objective(self, instance: Instance, tol: float) -> None:
        self.instance, self.tol = instance, tol
        self.origin = {"coef": np.zeros(instance.coef_shape)}
        self.failure: str | None = None
        self._attempt(self.rehearse)

    def rehearse(self) -> None:
        """Run untimed, so that nothing is compiled or imported during the timing."""
        raise NotImplementedError

    def _attempt(self, step: Callable[[], Any]) -> None:
        try:
            if self.failure is None:
                step()
        except (
            MemoryError
        ):  # says more about the machine than the solver: leave it out of the cache
            raise
        except Exception as error:
            if get_setting("raise_on_error"):
                raise
            print(f"\n{self} FAILED:\n{traceback.format_exc()}")
            self.failure = f"{type(error).__name__}: {error}"


class IterativeSolver(_Solver):
    """A solver that is a generator. Set `name` and `kinds`, and define `iterate(instance)`.

    `iterate` yields, after each iteration, the coefficients or the keywords of `certify`. All that
    it does is timed.
    """

    kinds: ClassVar[tuple[str, ...]] = ("lasso", "group", "atomic", "tv")
    sampling_strategy = "callback"
    stopping_criterion = GapCriterion(strategy="callback")
    long_steps = False

    def iterate(self, instance: Instance) -> Iterator[Any]:
        """Yield the iterates."""
        raise NotImplementedError

    def skip(self, instance: Instance, tol: float) -> tuple[bool, str | None]:
        return instance.kind not in self.kinds, None

    def rehearse(self) -> None:
        with compile_clock() as compiling:
            began = time.perf_counter()
            for k, latest in enumerate(self.iterate(self.instance)):
                if self._has_rehearsed(k, latest, time.perf_counter() - began - compiling()):
                    break

    def _has_rehearsed(self, k: int, latest: Any, seconds: float) -> bool:
        return k >= 20 or seconds > 1

    def run(self, callback: Any) -> None:
        self.latest, self.exhausted = None, False
        points = self.iterate(self.instance)
        with compile_clock() as compiling:

            def step() -> None:
                latest = next(points, None)
                self.exhausted = latest is None
                self.latest = self.latest if latest is None else latest

            while callback():
                counted = compiling()
                self._attempt(step)
                # Should the rehearsal have missed a kernel, take its compilation off the clock.
                callback.time_callback += compiling() - counted
                if self.exhausted or self.failure:
                    callback.next_stopval = callback.it

    def _answer(self, latest: Any) -> dict[str, Any]:
        return latest if isinstance(latest, dict) else {"coef": np.array(latest)}

    def get_result(self) -> dict[str, Any]:
        answer = self.origin if self.latest is None else self._answer(self.latest)
        return {**answer, "failure": self.failure}


class MethodSolver(IterativeSolver):
    """The method of `tightgap.solve` that has the plugin's name. Parameters are its options.

    It builds and validates the problem on the clock, as the peers do.
    """

    @property
    def long_steps(self) -> bool:  # type: ignore[override]
        return METHODS[self.name].long_steps

    def skip(self, instance: Instance, tol: float) -> tuple[bool, str | None]:
        method = METHODS[self.name]
        if instance.kind not in method.kinds:
            return True, None
        unusable = [key for key in unusable_options(instance) if self._parameters.get(key)]
        why = f"{unusable[0]} does not apply" if unusable else method.why_not(instance.problem())
        return why is not None, why

    def iterate(self, instance: Instance) -> Iterator[Any]:
        self.problem = instance.problem()
        method, options = select(self.problem, self.name, self._parameters)
        points = iterates(self.problem, method, options, self.tol)
        next(points)  # the origin, which is logged already
        return (point for point in points if point is not None)

    def rehearse(self) -> None:
        with streaming(not self.long_steps):
            super().rehearse()

    def _has_rehearsed(self, k: int, latest: Any, seconds: float) -> bool:
        if not self.long_steps:
            return super()._has_rehearsed(k, latest, seconds)
        certificate = self.problem.score(latest)  # these switch kernels on the way: go to the end
        done = certificate.gap <= max(self.tol * certificate.value, self.problem.design.floor)
        return done or k >= 100 or seconds > 1

    def run(self, callback: Any) -> None:
        with streaming(not self.long_steps):
            super().run(callback)

    def _answer(self, latest: Any) -> dict[str, Any]:
        return self.problem.answer(latest)


class PeerSolver(_Solver):
    """The library in `PEERS` that has the plugin's name, called afresh at each tolerance."""

    sampling_strategy = "tolerance"
    stopping_criterion = GapCriterion(strategy="tolerance")

    def skip(self, instance: Instance, tol: float) -> tuple[bool, str | None]:
        peer = PEERS[self.name]
        if not any(instance.kind in features for features in peer.handles):
            return True, None
        return (why := peer.why_not(instance)) is not None, why

    def rehearse(self) -> None:
        PEERS[self.name](self.instance, 1e-2, **self._parameters)

    def run(self, tolerance: float) -> None:
        def call() -> None:
            self.answer = PEERS[self.name](self.instance, tolerance, **self._parameters)

        self.answer = self.origin
        if tolerance <= 1:
            self._attempt(call)

    def get_result(self) -> dict[str, Any]:
        return {**self.answer, "failure": self.failure}
