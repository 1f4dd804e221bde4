"""The one driver of all methods: starting, stopping, limits, callbacks, warnings and results."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from tightgap.best import Best
from tightgap.kernels.threads import streaming
from tightgap.methods.options import Iterates
from tightgap.points import Dual, Point
from tightgap.problems.base import Problem
from tightgap.problems.batch import Batch, allows_batches
from tightgap.problems.diagnosis import has_severe_obstacle, likely_cause, require_workable_scale
from tightgap.problems.path import Path
from tightgap.registry import Method, select
from tightgap.result import Result, warning_class
from tightgap.stopping import Stall

_OWN_RESIDUAL = Dual(None)  # the dual point of an answer in a batch
_CALLERS_DEPTH = 6  # of the user's call of `solve` or `path`, as seen from the warning


def _run_method(
    path: Path,
    method: Method,
    options: dict[str, Any],
    tol: float,
    start: Point | None,
    certifies_start: bool,
) -> tuple[Point, Iterator[Any]]:
    """Return the starting point and the method's steps. There are no steps if zero is the answer."""
    problem = path.first
    zero = problem.zero() if certifies_start or start is None else start
    is_trivial = certifies_start and problem.is_solved_by(zero)
    if not is_trivial:
        require_workable_scale(problem)
    first = zero if is_trivial or start is None else start
    # The method is called in any case, so that it can refuse its options.
    steps = method.run(path if method.follows_paths else problem, first, tol, **options)
    return first, iter(()) if is_trivial else steps


def iterates(problem: Problem, method: Method, options: dict[str, Any], tol: float) -> Iterates:
    """Yield the origin and then a method's points, for a caller that scores them. Use `streaming`."""
    first, steps = _run_method(Path.single(problem), method, options, tol, None, True)
    yield first
    for step in steps:
        if not isinstance(step, str):
            yield step.last if isinstance(step, Batch) else step


def _starting_point(problem: Problem, start: Any) -> Point | None:
    if start is None:
        return None
    if isinstance(start, Point):
        return problem.resume(start)
    if isinstance(start, Result):
        return problem.warm_start(start.coef, start.dual, (start.weights, start.atoms))
    return problem.warm_start(start, None, None)


def describe(gap: float, value: float) -> str:
    """Return a gap in words, for a progress bar or a warning."""
    return f"gap {gap:.2e}, relative {gap / value if value else 0.0:.2e}"


@dataclass
class Driver:
    """Runs the method `name` along a path. The limits hold for each strength, and never change the route."""

    name: str
    options: dict[str, Any]
    tol: float
    max_iter: int
    max_time: float
    callback: Callable[[Result], Any] | None = None
    bar: Any = None  # a progress bar for the iterations
    # The driver calls this between steps. It may raise an error to end the run.
    checkpoint: Callable[[], None] | None = None

    def results(self, path: Path, start: Any = None) -> Iterator[Result]:
        """Yield a result for each strength. Each solve starts from the answer before it."""
        while len(path):
            method, options = select(path.first, self.name, self.options)
            if start is not None and not method.warm_starts:
                raise ValueError(
                    f"start cannot be honoured: method={self.name!r} has no warm start"
                )
            with streaming(not method.long_steps, path.first.design.is_tiny):
                results, last = self._solve_leading(path, method, options, start)
            path, start = path.after(len(results)), last if method.warm_starts else None
            yield from results
            del results  # frees the batch's coefficients, unless the caller has kept them

    def _solve_leading(
        self, path: Path, method: Method, options: dict[str, Any], start: Any
    ) -> tuple[list[Result], Point]:
        """Solve the first strength, and any others that come with it. Return their results and last point."""
        problem, began = path.first, time.perf_counter()
        # The path engine's first round gets a certificate anyway. So a start at zero, or at the previous
        # answer, needs none of its own.
        is_own = start is None or isinstance(start, Point)
        certifies_start = not (method.follows_paths and is_own and allows_batches(problem))
        start = _starting_point(problem, start)
        first, steps = _run_method(path, method, options, self.tol, start, certifies_start)
        best, last = Best(problem, self.tol), first
        route: dict[str, None] = {}  # an ordered set
        stall = Stall(method.long_steps, lambda: has_severe_obstacle(problem))
        n_iter, next_check, status = 0, 0 if certifies_start else 1, "stalled"
        step: Any = first
        while True:
            if self.checkpoint is not None:
                self.checkpoint()
            if isinstance(step, Batch):
                return self._from_batch(problem, step, n_iter + 1, began, tuple(route)), step.last
            is_point = isinstance(step, Point)
            is_late = time.perf_counter() - began >= self.max_time
            limit = "max_iter" if n_iter >= self.max_iter else "max_time" if is_late else None
            if limit or (is_point and (n_iter >= next_check or last.certificate is not None)):
                # A certificate costs about an iteration, so short steps get one only now and then.
                best.consider(last, n_iter)
                next_check = n_iter + 1 + (0 if method.long_steps else min(n_iter // 12, 200))
                is_stopped = self._report(best, n_iter, began, tuple(route))
                if best.is_done():
                    break
                if is_stopped or limit or stall.update(n_iter, best.gap):
                    status = "callback" if is_stopped else limit or "stalled"
                    break
            if not method.follows_paths:
                route[self.name] = None
            while isinstance(step := next(steps, StopIteration), str):
                route[step] = None
            if step is StopIteration:
                break
            if isinstance(step, Point):
                n_iter, last = n_iter + 1, step
        if not best.is_closed:
            if not certifies_start:
                best.consider(first, 0)
            best.consider(last, n_iter, is_last=True)
        # A huge strength magnifies the rounding of every iterate, so a fit in the null space may be better.
        has_auto_stalled = self.name == "auto" and status == "stalled" and not best.is_closed
        if has_auto_stalled and (candidate := problem.point_at_infinite_strength()) is not None:
            best.consider(candidate, n_iter, is_last=True)
        if best.has_converged():
            status = "converged"
        elif status != "callback":
            self._warn(best, status, n_iter)
        return [best.result(status, n_iter, began, tuple(route))], last

    def _report(self, best: Best, n_iter: int, began: float, route: tuple[str, ...]) -> bool:
        """Show the best point so far to the progress bar and the callback. Return True to stop the run."""
        if self.bar is not None:
            self.bar.set_postfix_str(describe(best.gap, best.value), refresh=False)
            self.bar.update(n_iter - self.bar.n)
        if self.callback is None:
            return False
        status = "converged" if best.has_converged() else "running"
        return bool(self.callback(best.result(status, n_iter, began, route)))

    def _from_batch(
        self, problem: Problem, batch: Batch, n_iter: int, began: float, route: tuple[str, ...]
    ) -> list[Result]:
        """Return the results of a batch. Each strength after the first took one iteration."""
        results, seconds = [], (time.perf_counter() - began) / len(batch.values)
        intercepts = batch.intercepts.tolist() if batch.intercepts.ndim == 1 else batch.intercepts
        numbers = batch.values.tolist(), batch.lower_bounds.tolist(), batch.is_zero.tolist()
        for coef, intercept, value, bound, is_zero in zip(
            batch.coefs, intercepts, *numbers, strict=True
        ):
            coef, intercept = problem.shapes.outward(coef, intercept)
            outcome = value, bound, "converged", 0 if is_zero else n_iter, seconds
            results.append(Result(coef, intercept, *outcome, dual=_OWN_RESIDUAL, route=route))
            n_iter = 1
        if self.bar is not None:
            self.bar.set_postfix_str(describe(results[0].gap, results[0].value), refresh=False)
            self.bar.update(results[0].n_iter - self.bar.n)
        if self.callback is not None:
            self.callback(results[0])
        return results

    def _warn(self, best: Best, status: str, n_iter: int) -> None:
        found, cause = best.answer[2], likely_cause(best.problem, best.value, best.is_closed)
        warnings.warn(
            f"method={self.name!r} stopped short of tol={self.tol:g} ({status}) after {n_iter} "
            f"iterations: {describe(found.gap, found.value)}"
            + (f". The likely cause is that {cause.text}." if cause else ""),
            warning_class.get(),
            stacklevel=_CALLERS_DEPTH,
        )
