"""The one driver of all methods: starting, stopping, time limits, progress and the result."""

import math
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.best import Best
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import serial_blas, streaming
from tightgap.linear.moments import intercepts
from tightgap.methods.auto.sparse.choose import along_path, is_plain_lasso, is_tall_lasso
from tightgap.methods.options import Iterates
from tightgap.methods.registry import Method, select
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import Problem
from tightgap.problems.diagnosis import likely_cause, require_workable_scale
from tightgap.problems.point import Dual, Point
from tightgap.problems.separable import LassoProblem
from tightgap.result import Result, warning_class
from tightgap.stopping import Stall

DEFAULT_MAX_ITER = 1_000_000


def iterates(
    problem: Problem,
    method: Method,
    options: dict[str, Any],
    tol: float,
    start: Point | None = None,
) -> Iterates:
    """Yield the starting point, then the method's points. Consume this within `streaming`."""
    zero = problem.zero()
    trivial = problem.is_solved_by(zero)
    if not trivial:
        require_workable_scale(problem)
    first = zero if trivial or start is None else start
    points = method.run(problem, first, tol, **options)  # first, so that it can refuse its options
    yield first
    if not trivial:
        yield from points


@dataclass
class _Run:
    """Validated settings, which `path` uses for many solves."""

    name: str
    tol: float
    max_iter: int
    max_time: float
    options: dict[str, Any]
    depth: int = 4  # of the user's call, for warnings

    @classmethod
    def checked(cls, name: str, tol: Any, max_iter: Any, max_time: Any, options: Any) -> "_Run":
        limit = DEFAULT_MAX_ITER if max_iter is None else validate.integer("max_iter", max_iter)
        unlimited = max_time is None or (isinstance(max_time, float) and max_time == math.inf)
        seconds = math.inf if unlimited else validate.number("max_time", max_time)
        return cls(name, validate.number("tol", tol), limit, seconds, options)

    @property
    def allows_stretches(self) -> bool:
        """Whether `auto` may solve several strengths together, with no look at the limits."""
        return self.name == "auto" and self.max_iter > 0 and self.max_time == math.inf

    def __call__(self, problem: Problem, start: Any, bar: Any = None) -> tuple[Result, Point]:
        method, options = select(problem, self.name, self.options)
        with streaming(not method.long_steps, problem.design.is_tiny):
            return self._drive(problem, method, options, start, bar)

    def _drive(
        self, problem: Problem, method: Method, options: dict[str, Any], start: Any, bar: Any
    ) -> tuple[Result, Point]:
        began = time.perf_counter()
        if start is not None and not method.warm_starts:
            raise ValueError(f"start cannot be honoured: method={self.name!r} has no warm start")
        best = Best(problem, self.tol)
        stall = Stall(method.long_steps, lambda: getattr(likely_cause(problem), "is_severe", False))
        n_iter, due, status = -1, 0, "stalled"
        for point in iterates(problem, method, options, self.tol, _starting_point(problem, start)):
            late = time.perf_counter() - began >= self.max_time
            if point is not None:
                n_iter, last = n_iter + 1, point
            limit = "max_iter" if n_iter >= self.max_iter else "max_time" if late else None
            if limit or (point is not None and (n_iter >= due or point.certificate is not None)):
                # Certificates cost about an iteration: spend a few percent on them.
                best.consider(last)
                due = n_iter + 1 + (0 if method.long_steps else min(n_iter // 12, 200))
                if bar is not None:
                    bar.set_postfix_str(_describe(best.gap, best.value), refresh=False)
                    bar.update(n_iter - bar.n)
                if best.is_done():
                    break
                if limit or stall.update(n_iter, best.gap):
                    status = limit or "stalled"
                    break
        if not best.is_closed:
            best.consider(last, is_last=True)
        if best.has_converged():
            return best.result("converged", n_iter, began), last
        found, cause = best.answer[2], likely_cause(problem, best.value, best.is_closed)
        warnings.warn(
            f"method={self.name!r} stopped short of tol={self.tol:g} ({status}) after {n_iter} "
            f"iterations: {_describe(found.gap, found.value)}"
            + (f". The likely cause is that {cause.text}." if cause else ""),
            warning_class.get(),
            stacklevel=self.depth,
        )
        return best.result(status, n_iter, began), last


def _in_stretches(problem: LassoProblem, strengths: Array, tol: float) -> Iterator[Result]:
    """Yield results for as many of the leading strengths as `auto` can solve together."""
    began, own = time.perf_counter(), Dual(None)  # the dual point is each answer's residual
    for W, values, bounds in along_path(problem, strengths, tol):
        each = (time.perf_counter() - began) / max(len(W), 1)
        numbers = np.array([intercepts(problem.design.means, W), values, bounds]).T.tolist()
        steps = np.count_nonzero(W, axis=1).clip(max=1).tolist()
        for coef, (intercept, value, bound), n_iter in zip(W, numbers, steps, strict=True):
            yield Result(coef, intercept, value, bound, "converged", n_iter, each, dual=own)
        began = time.perf_counter() if len(W) else began


def _along(problem: Problem, strengths: Array, run: _Run) -> Iterator[Result]:
    warm = select(problem, run.name, run.options)[0].warm_starts
    start: Any = None
    done = 0
    if run.allows_stretches and strengths.size > 1:
        first = problem.with_strength(float(strengths[0]))
        if is_plain_lasso(first):
            for result in _in_stretches(first, strengths[strengths > 0], run.tol):
                start, done = result.coef, done + 1
                yield result
    for strength in strengths[done:].tolist():
        result, last = run(problem.with_strength(strength), start)
        start = last if warm else None
        yield result


def _describe(gap: float, value: float) -> str:
    return f"gap {gap:.2e}, relative {gap / value if value else 0.0:.2e}"


def _starting_point(problem: Problem, start: Any) -> Point | None:
    if start is None:
        return None
    if isinstance(start, Point):
        return problem.resume(start)
    if isinstance(start, Result):
        return problem.warm_start(start.coef, start.dual, (start.weights, start.atoms))
    return problem.warm_start(start, None, None)


def _progress_bar(progress: Any, **settings: Any) -> Any:
    if not validate.flag("progress", progress):
        return nullcontext()
    from tqdm.auto import tqdm

    return tqdm(**settings)


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
    max_time: float | None = None,
    start: Any = None,
    progress: bool = False,
    **method_options: Any,
) -> Result:
    """Solve a problem until its gap is at most `tol` times its value.

    A run that stops short returns its best point with a true gap, and issues a ConvergenceWarning.

    Args:
        problem: a LassoProblem, GroupLassoProblem, AtomicProblem or TVProblem.
        method: one of `methods(problem)`.
        tol: the relative gap to reach.
        max_iter: a limit on the method's iterations. None means a million.
        max_time: a limit in seconds.
        start: a result or coefficients to start from. They need not be feasible.
        progress: show a progress bar with the gap.
        **method_options: the method's own options.
    """
    run = _Run.checked(method, tol, max_iter, max_time, method_options)
    with _progress_bar(progress, desc=str(method), total=max_iter) as bar:
        is_bare = run.allows_stretches and start is None and bar is None and not method_options
        if is_bare and is_tall_lasso(problem):  # it is a path of one strength
            with streaming(False, problem.design.is_tiny):
                for result in _in_stretches(problem, np.array([problem.l1]), run.tol):
                    return result
        return run(problem, start, bar)[0]


def path(
    problem: Problem,
    strengths: Iterable[float],
    method: str = "auto",
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
    max_time: float | None = None,
    progress: bool = False,
    **method_options: Any,
) -> list[Result]:
    """Solve a problem at each strength, starting each solve from its neighbour's answer.

    A strength replaces `l1`, or `tau` for an AtomicProblem. For a TVProblem it replaces the first
    non-zero of `l1`, `tv` and `l2`, and the others keep their ratios to that one. The solves go
    from the sparsest answer to the densest; the results come in the order given. The other
    arguments are those of `solve`, and limits hold for each strength.
    """
    run = _Run.checked(method, tol, max_iter, max_time, method_options)
    run.depth += 1
    select(problem, method, method_options)
    try:
        listed = list(strengths)
    except TypeError:
        raise ValueError(f"strengths must be a sequence of numbers, got {strengths!r}") from None
    values = validate.non_negative("strengths", listed, len(listed))
    order = np.argsort(values if isinstance(problem, AtomicProblem) else -values, kind="stable")
    results = {}
    with _progress_bar(progress, desc=method, total=len(values)) as bar, serial_blas:
        for k, result in zip(order.tolist(), _along(problem, values[order], run), strict=True):
            results[k] = result
            if bar is not None:
                bar.set_postfix_str(_describe(results[k].gap, results[k].value), refresh=False)
                bar.update()
    return [results[k] for k in range(len(values))]
