"""What `solve` returns."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from tightgap.kernels.jit import Array


class ConvergenceWarning(UserWarning):
    """A solve stopped before its gap reached the tolerance."""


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

    Attributes:
        coef, intercept: the answer. The intercept is zero unless the problem fits one.
        value: the objective there.
        lower_bound: a proved lower bound on the minimum.
        status: "converged", "max_iter", "max_time" or "stalled".
        n_iter: the method's iterations.
        time: seconds spent in `solve`.
        weights, atoms: for an AtomicProblem, coef = Σ weights[k] · atoms[k]. Otherwise None.
        dual: the dual point behind `lower_bound`, to be passed to `certify`. Its form may change.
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

    @property
    def gap(self) -> float:
        """`value - lower_bound`: at least the distance from `value` to the minimum."""
        return self.value - self.lower_bound

    @property
    def converged(self) -> bool:
        """Whether the gap is at most `tol * value`, or down to rounding."""
        return self.status == "converged"
