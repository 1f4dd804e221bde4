"""`solve` and `path`. They validate their arguments, and hand a `Path` to the driver."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.driver import Driver, describe
from tightgap.kernels.threads import serial_blas
from tightgap.linear.tiled.sources import showing_passes
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import Problem
from tightgap.problems.path import Path
from tightgap.registry import select
from tightgap.result import Result

DEFAULT_MAX_ITER = 1_000_000


def _checked_driver(
    method: str, options: dict[str, Any], tol: Any, max_iter: Any, max_time: Any
) -> Driver:
    limit = DEFAULT_MAX_ITER if max_iter is None else validate.integer("max_iter", max_iter)
    unlimited = max_time is None or (isinstance(max_time, float) and max_time == math.inf)
    seconds = math.inf if unlimited else validate.number("max_time", max_time)
    return Driver(method, options, validate.number("tol", tol), limit, seconds)


@contextmanager
def _bar_with_passes(**settings: Any) -> Iterator[Any]:
    from tqdm.auto import tqdm

    with tqdm(**settings) as bar, showing_passes(True):
        yield bar


def _progress_bar(progress: Any, **settings: Any) -> Any:
    return _bar_with_passes(**settings) if validate.flag("progress", progress) else nullcontext()


def _only_result(driver: Driver, problem: Problem, start: Any) -> Result:
    """This frame stands where `follow` does on a path, so that warnings point at the user's line."""
    return next(driver.results(Path.single(problem), start))


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
    max_time: float | None = None,
    start: Any = None,
    progress: bool = False,
    callback: Callable[[Result], Any] | None = None,
    **method_options: Any,
) -> Result:
    """Solve a problem until its gap is at most `tol` times its value.

    A run that stops short returns its best point with a true gap, and issues a `ConvergenceWarning`.

    Parameters
    ----------
    problem : LassoProblem, GroupLassoProblem, AtomicProblem or TVProblem
        The problem.
    method : str, default="auto"
        One of `methods(problem)`.
    tol : float, default=1e-6
        The relative gap to reach.
    max_iter : int, default=None
        A limit on the method's iterations. None means a million.
    max_time : float, default=None
        A limit in seconds.
    start : Result or array, default=None
        A result or coefficients to start from. They need not be feasible.
    progress : bool, default=False
        Whether to show a progress bar with the gap.
    callback : callable, default=None
        Called with a `Result` for the best point so far, each time that a point is certified. If it
        returns True, the run stops with the status "callback", and without a warning.
    **method_options : dict
        The method's own options.

    Returns
    -------
    Result
        The best point, with its certificate.

    Examples
    --------
    >>> import numpy as np
    >>> import tightgap as tg
    >>> X = np.random.default_rng(0).standard_normal((50, 200))
    >>> result = tg.solve(tg.LassoProblem(X, X[:, 3] - X[:, 7], l1=5.0))
    >>> result.converged, np.flatnonzero(result.coef)
    (True, array([3, 7]))
    """
    driver = _checked_driver(method, method_options, tol, max_iter, max_time)
    select(problem, method, method_options)
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function of a Result, or None, got {callback!r}")
    with _progress_bar(progress, desc=str(method), total=max_iter) as bar:
        driver.callback, driver.bar = callback, bar
        return _only_result(driver, problem, start)


def follow(
    path: Path,
    method: str,
    tol: float,
    max_iter: int | None,
    max_time: float | None = None,
    start: Any = None,
    progress: bool = False,
    options: dict[str, Any] | None = None,
    keep: Callable[[Result], Any] = lambda result: result,
    checkpoint: Callable[[], None] | None = None,
) -> list[Any]:
    """Return `keep(result)` for each strength of a path, in order. The estimators call this too."""
    driver, results = _checked_driver(method, options or {}, tol, max_iter, max_time), []
    driver.checkpoint = checkpoint
    with _progress_bar(progress, desc=method, total=len(path)) as bar, serial_blas:
        for result in driver.results(path, start):
            results.append(keep(result))
            if bar is not None:
                bar.set_postfix_str(describe(result.gap, result.value), refresh=False)
                bar.update()
            del result  # its coefficients are a view, which would keep a whole batch in memory
    return results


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
    """Solve a problem at each of several strengths.

    The solves go from the sparsest answer to the densest, and each starts from its neighbour's answer.

    Parameters
    ----------
    problem : LassoProblem, GroupLassoProblem, AtomicProblem or TVProblem
        The problem.
    strengths : sequence of float
        Each replaces `l1`, or `tau` for an `AtomicProblem`. For a `TVProblem` it replaces the first
        non-zero of `l1`, `tv`, `l2` and `smoothness`, and the others keep their ratios to it. The same holds
        for `l1` and `l1_within` in a `GroupLassoProblem`.
    method : str, default="auto"
        One of `methods(problem)`.
    tol : float, default=1e-6
        The relative gap to reach at each strength.
    max_iter : int, default=None
        A limit on the iterations for each strength. None means a million.
    max_time : float, default=None
        A limit in seconds for each strength.
    progress : bool, default=False
        Whether to show a progress bar over the strengths.
    **method_options : dict
        The method's own options.

    Returns
    -------
    list of Result
        A result for each strength, in the order given.

    Examples
    --------
    >>> import tightgap as tg
    >>> results = tg.path(tg.LassoProblem(None, [3.0, 0.5], l1=1.0), [2.0, 0.25])
    >>> [result.coef.tolist() for result in results]
    [[1.0, 0.0], [2.75, 0.25]]
    """
    select(problem, method, method_options)
    try:
        listed = list(strengths)
    except TypeError:
        raise ValueError(f"strengths must be a sequence of numbers, got {strengths!r}") from None
    values = validate.non_negative("strengths", listed, len(listed))
    order = np.argsort(values if isinstance(problem, AtomicProblem) else -values, kind="stable")
    limits = tol, max_iter, max_time
    results = follow(
        Path.replacing(problem, values[order]), method, *limits, None, progress, method_options
    )
    return [results[k] for k in np.argsort(order).tolist()]
