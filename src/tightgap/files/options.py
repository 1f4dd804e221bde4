"""What the caller of `load` asked for, and what a reader gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tightgap.files.source import Source

if TYPE_CHECKING:
    from tightgap.files.table import Table

Key = str | int  # a name, or a position from 0

# Scripts pass these for files of every format, so where they cannot apply they only warn.
_HINTS = ("encoding", "decimal", "row_names")
_LIBSVM_ONLY = ("n_features", "zero_based")


class Data(NamedTuple):
    X: Any
    y: np.ndarray  # a column for each target, so perhaps none
    names: list[str]  # of the columns of X
    table: "Table | None" = None  # the table that was read, if the file holds one


@dataclass(frozen=True)
class Options:
    """The arguments of `load`. `targets` is empty for a file that is to give X alone."""

    targets: Sequence[Key]
    drop: Sequence[Key]
    header: bool
    encoding: str | None
    decimal: str | None
    row_names: bool | None
    n_features: int | None
    zero_based: bool | None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', got {self.decimal!r}")
        for name in ("row_names", "zero_based"):
            if (value := getattr(self, name)) not in (None, True, False):
                raise ValueError(f"{name} must be True, False or None, got {value!r}")
        # To pandas, header=0 means that there is one, so numbers are not taken for booleans.
        if not isinstance(self.header, bool | np.bool_):
            raise ValueError(f"header must be True or False, got {self.header!r}")
        if (count := self.n_features) is not None and not (_is_integer(count) and count > 0):
            raise ValueError(f"n_features must be a positive integer, got {count!r}")

    def check_use(self, source: Source, used: set[str]) -> None:
        """Object to each option that was given although no file has a use for it."""
        for name in (*_LIBSVM_ONLY, *_HINTS):
            if getattr(self, name) is None or name in used:
                continue
            if name in _LIBSVM_ONLY:
                raise source.error(f"{name} applies only to libsvm text, so leave it out")
            source.warn(f"{name} has no effect on a file of this format")


def _is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def as_keys(argument: str, value: Any, *, may_be_empty: bool = False) -> list[Key]:
    """Return a name, a position or several of them as a list. None gives an empty one."""
    if value is None:
        return []
    keys = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    valid = all(_is_integer(key) or (isinstance(key, str) and key.strip()) for key in keys)
    if not valid or not (keys or may_be_empty):
        raise ValueError(f"{argument} must be a name, a position or a list of them, got {value!r}")
    return [str(key) if isinstance(key, str) else int(key) for key in keys]


def names_among(keys: Sequence[Key]) -> list[str]:
    return [key for key in keys if isinstance(key, str)]
