"""What `solve` returns."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from tightgap.kernels.jit import Array


class ConvergenceWarning(UserWarning):
    """A solve stopped before its gap reached the tolerance.

    Examples
    --------
    >>> import warnings
    >>> import tightgap as tg
    >>> with warnings.catch_warnings(action="ignore", category=tg.ConvergenceWarning):
    ...     tg.solve(tg.LassoProblem(None, [3.0, 0.5], l1=1.0), max_iter=0).status
    'max_iter'
    """


warning_class: ContextVar[type[Warning]] = ContextVar("warning_class", default=ConvergenceWarning)


@contextmanager
def warn_as(category: type[ConvergenceWarning]) -> Iterator[None]:
    """Have this thread's solves issue a subclass. Catching and reissuing is not thread-safe."""
    token = warning_class.set(category)
    try:
        yield
    finally:
        warning_class.reset(token)


@dataclass(frozen=True, eq=False)
class Result:
    """The best point found, with its certificate.

    Parameters
    ----------
    coef : array of shape (p,) or (p, n_tasks)
        The coefficients.
    intercept : float or array of shape (n_tasks,)
        The intercept, which is zero unless the problem fits one.
    value : float
        The objective at those coefficients and that intercept.
    lower_bound : float
        A proved lower bound on the minimum.
    status : {"converged", "max_iter", "max_time", "stalled", "callback", "running"}
        Why the run stopped. Only a callback sees "running".
    n_iter : int
        The number of the method's iterations.
    time : float
        The seconds spent in solving. Strengths of a path that were solved together share their time.
    weights : array or None
        For an `AtomicProblem`, the weights in coef = Σ weights[k] · atoms[k].
    atoms : list or None
        For an `AtomicProblem`, the atoms in that sum.
    dual : object
        The dual point behind `lower_bound`, to be passed to `certify`. Its form may change.
    route : tuple of str
        The names of the algorithms that ran, in order. It is empty if the start needed no work.

    Examples
    --------
    >>> import tightgap as tg
    >>> result = tg.solve(tg.LassoProblem(None, [3.0, 0.5], l1=1.0))
    >>> result.coef, result.converged, result.route
    (array([2., 0.]), True, ('closed-form',))
    """

    coef: Array = field(repr=False)
    intercept: Any = field(repr=False)
    value: float
    lower_bound: float
    status: str
    n_iter: int
    time: float
    weights: Array | None = field(default=None, repr=False)
    atoms: list[Any] | None = field(default=None, repr=False)
    dual: Any = field(default=None, repr=False)
    route: tuple[str, ...] = ()

    @property
    def gap(self) -> float:
        """`value - lower_bound`: at least the distance from `value` to the minimum."""
        return self.value - self.lower_bound

    @property
    def converged(self) -> bool:
        """Whether the gap is at most `tol * value`, or down to rounding."""
        return self.status == "converged"
