"""Solvers that are generators. They run once, and are scored on the way."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import Any, ClassVar

from tightgap.benchmark.features import departures, extensions, refusal, unusable_options
from tightgap.benchmark.plugins.timed import TimedSolver, as_answer
from tightgap.benchmark.repeats import Row, stopwatch
from tightgap.driver import iterates
from tightgap.kernels.jit import compile_clock
from tightgap.kernels.threads import streaming
from tightgap.registry import METHODS, select
from tightgap.simulate.instance import Instance


class IterativeSolver(TimedSolver):
    """A solver that is a generator. Set `name` and `handles`, and define `iterate`.

    All that `iterate` does is timed.

    Parameters
    ----------
    **parameters : dict
        One value for each name in the class's `parameters`. benchopt passes them, and sets each as an
        attribute.

    Attributes
    ----------
    handles : sequence of set of str
        The sets of features that the solver supports together, as for a `PeerSolver`. The solver gets no
        other instance. With `[{"lasso"}]` it gets a plain Lasso on a dense X.
    kinds : tuple of str, default=("lasso", "group", "atomic", "tv")
        The older way to choose instances. Without `handles`, the solver gets every single least-squares
        solve of these kinds on a real matrix, whatever its options, except the TV problems that
        `also` must ask for.
    also : collection of str, default=()
        Without `handles`, which other losses, and which of "offset", "l1_within", "operator" and
        "complex", the solver takes as well. For TV, the same goes for "smoothness", "spacing",
        "channels", "image y", and any structure but a `Grid`, `Graph` or `Groups`, such as
        "Trend structure".

    Examples
    --------
    >>> from tightgap.benchmark.plugins import IterativeSolver
    >>> class Solver(IterativeSolver):
    ...     name, handles = "zero", [{"lasso"}]
    ...
    ...     def iterate(self, instance):
    ...         yield [0.0] * instance.X.shape[1]
    >>> Solver.handles
    [{'lasso'}]
    """

    handles: ClassVar[Sequence[set[str]] | None] = None
    kinds: ClassVar[tuple[str, ...]] = ("lasso", "group", "atomic", "tv")
    also: ClassVar[Collection[str]] = ()
    long_steps = False

    def iterate(self, instance: Instance) -> Iterator[Any]:
        """Solve an instance, and yield the answer after each iteration.

        Parameters
        ----------
        instance : Instance
            The solver's own copy of the problem's arguments.

        Yields
        ------
        array or dict
            The coefficients, or the keywords of `certify`.
        """
        raise NotImplementedError

    def skip(self, instance: Instance, tol: float) -> tuple[bool, str | None]:
        """Say whether to skip an instance. Override this method to refuse more.

        Parameters
        ----------
        instance : Instance
            The problem's arguments.
        tol : float
            The relative gap at which the run stops.

        Returns
        -------
        tuple of bool and str or None
            Whether to skip, and a reason to print.
        """
        if self.handles is not None and instance.kind in self.kinds:
            return refusal(instance, self.handles)
        unusual = departures(instance) | extensions(instance)
        is_known = instance.kind in self.kinds and unusual <= set(self.also)
        return not (is_known and instance.is_one_solve), None

    def rehearse(self) -> None:
        with stopwatch() as elapsed:
            for k, latest in enumerate(self.iterate(self._inputs())):
                if self._has_rehearsed(k, latest, elapsed()):
                    break

    def _has_rehearsed(self, k: int, latest: Any, seconds: float) -> bool:
        return k >= 20 or seconds > 1

    def _points(self, instance: Instance) -> Iterator[Any]:
        """As `iterate`, but nothing runs or raises before the first step, even in a plain function."""
        yield from self.iterate(instance)

    def _sample(self, callback: Any) -> None:
        self.latest: list[Any] = []
        self.exhausted = False
        points = self._points(self._inputs())

        def step() -> None:
            following = list(itertools.islice(points, 1))
            self.latest, self.exhausted = following or self.latest, not following

        with compile_clock() as compiling:
            callback.start()
            while callback():
                counted = compiling()
                self._attempt(step)
                # Should the rehearsal have missed a kernel, take its compilation off the clock.
                callback.time_callback += compiling() - counted
                if self.exhausted or self.failure:
                    callback.next_stopval = callback.it

    def _retime(self, rows: list[Row]) -> list[float]:
        points, done, times = self._points(self._inputs()), 0, []
        with stopwatch() as elapsed:
            for row in rows:
                for _ in itertools.islice(points, row["stop_val"] - done):
                    pass
                done = row["stop_val"]
                times.append(elapsed())
        return times

    def _latest_answer(self) -> dict[str, Any] | None:
        return self._answer(self.latest[0]) if self.latest else None

    def _answer(self, latest: Any) -> dict[str, Any]:
        return as_answer(latest)

    def _release(self) -> None:
        super()._release()
        self.latest = []


class MethodSolver(IterativeSolver):
    """The method of `tightgap.solve` that has the plugin's name. Parameters are its options.

    It builds and validates the problem on the clock, as the peers do.
    """

    @property
    def long_steps(self) -> bool:  # type: ignore[override]
        return METHODS[self.name].long_steps

    def skip(self, instance: Instance, tol: float) -> tuple[bool, str | None]:
        method = METHODS[self.name]
        if instance.kind not in method.kinds or not instance.is_one_solve:
            return True, None
        unusable = [key for key in unusable_options(instance) if self._parameters.get(key)]
        why = f"{unusable[0]} does not apply" if unusable else method.why_not(instance.problem())
        return why is not None, why

    def options(self) -> dict[str, Any]:
        """Return the parameters that are the method's."""
        return self._parameters

    def iterate(self, instance: Instance) -> Iterator[Any]:
        self.problem = instance.problem()
        method, options = select(self.problem, self.name, self.options())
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
        done = certificate.gap <= self.problem.allowed_gap(certificate.value, self.tol)
        return done or k >= 100 or seconds > 1

    def run(self, callback: Any) -> None:
        with streaming(not self.long_steps):
            super().run(callback)

    def _answer(self, latest: Any) -> dict[str, Any]:
        return self.problem.answer(latest)

    def _release(self) -> None:
        super()._release()
        self.__dict__.pop("problem", None)
