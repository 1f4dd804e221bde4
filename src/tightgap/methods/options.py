"""The types of methods' options. Each carries the check that `solve` applies to it."""

from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Annotated, Any

from tightgap import validate
from tightgap.points import Point

Check = Callable[[str, Any], Any]

# A method yields a point per iteration. During a long one it yields None now and then, so that
# the driver can look at the clock. It returns when it can do no better.
Iterates = Iterator[Point | None]
# `auto` also yields the name of each algorithm as it starts, and a `Batch` when it has solved the leading
# strengths of a path. One of its engines may return a point, for the next engine to go on from.
Steps = Generator[Any, None, Any]


def optional(check: Check) -> Check:
    """Allow None as well."""
    return lambda name, value: None if value is None else check(name, value)


def one_of(*choices: str, otherwise: Check | None = None) -> Check:
    """Allow some words and, with `otherwise`, whatever else passes that check."""

    def check(name: str, value: Any) -> Any:
        if otherwise is None or isinstance(value, str):
            return validate.one_of(name, value, choices)
        return otherwise(name, value)

    return check


def _fraction(name: str, value: Any) -> float:
    if (number := validate.number(name, value, positive=True)) >= 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {value!r}")
    return number


count = partial(validate.integer, minimum=1)
positive = partial(validate.number, positive=True)

Flag = Annotated[bool, validate.flag]
Natural = Annotated[int, validate.integer]
OptionalCount = Annotated[int | None, optional(count)]
Positive = Annotated[float, positive]
OptionalPositive = Annotated[float | None, optional(positive)]
Fraction = Annotated[float, _fraction]
