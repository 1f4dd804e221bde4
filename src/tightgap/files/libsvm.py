"""libsvm (SVMlight) text, read by scikit-learn, with the place of any error added."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tightgap.files.source import BYTES_PER_INDEX, LIBSVM_SUFFIXES, TABLE_SUFFIXES, Source
from tightgap.files.text import iterate_lines

_ENTRIES = re.compile(r"[-+.\d][^\s:;]*\s+(qid:\S+\s+)?-?\d+:[^\s:]*(\s+[^\s:]+:[^\s:]*)*")
_LARGEST_INDEX = 2**31 - 1
_ZERO_BASED = "# Column indices are zero-based"  # the second line, if scikit-learn adds comments


def _content(line: str) -> str:
    return line.partition("#")[0].strip()


def is_libsvm(source: Source, text: bytes) -> bool:
    """Go by the name, else by whether the first row with an entry is `label index:value ...`."""
    suffixes = {suffix.lower() for suffix in Path(source.part or source.path).suffixes[-2:]}
    if suffixes & (TABLE_SUFFIXES | LIBSVM_SUFFIXES):
        return not suffixes & TABLE_SUFFIXES
    rows = map(_content, iterate_lines(text))
    return bool(_ENTRIES.fullmatch(next((r for r in rows if len(r.split(maxsplit=1)) > 1), "")))


class _Stream:
    """What scikit-learn takes for a file; it remembers how far it was read."""

    def __init__(self, lines: list[str]) -> None:
        self.lines = lines
        self.number = 0

    def read(self) -> bytes:
        return b"\n".join(self)

    def __iter__(self) -> Iterator[bytes]:
        for self.number, line in enumerate(self.lines, 1):  # noqa: B020
            row = _content(line)
            if "_" in row:  # Python would read 1_0 as ten
                raise ValueError("an underscore is not part of a number")
            yield (row if row.isascii() else _plain(row)).encode()


def _plain(row: str) -> str:
    return " ".join(row.replace("−", "-").split())


def _is_finite(text: str) -> bool:
    try:
        return "_" not in text and math.isfinite(float(text))
    except ValueError:
        return False


def _check_row(source: Source, number: int, line: str) -> None:
    """Raise on the first fault of one line. The column in messages is the entry's index."""
    label, *entries = _plain(_content(line)).split()
    if not _is_finite(label):
        raise source.error(f"the label {label[:60]!r} is not a finite number", number)
    previous = -1
    for entry in entries:
        digits, colon, value = entry.partition(":")
        if digits == "qid":
            continue
        if not (colon and re.fullmatch("[0-9]{1,300}", digits)):
            raise source.error(f"{entry[:60]!r} is not of the form index:value", number)
        index = int(digits)
        source.require(BYTES_PER_INDEX * index, f"row {number}, column {index}: so large an index")
        if index > _LARGEST_INDEX:
            raise source.error(f"indices stop at {_LARGEST_INDEX}", number, index)
        if index <= previous:
            raise source.error(f"indices must increase, but this follows {previous}", number, index)
        if not _is_finite(value):
            problem = f"{value[:60]!r} is not a finite number" if value else "the value is missing"
            raise source.error(problem, number, index)
        previous = index


def read_libsvm(
    source: Source, lines: list[str], n_features: int | None, zero_based: bool | None
) -> tuple[Any, np.ndarray]:
    import scipy.sparse
    from sklearn.datasets import load_svmlight_file

    n_entries = sum(line.count(":") for line in lines)
    source.require(16 * n_entries, f"a matrix of {n_entries} entries")
    if zero_based is None and _ZERO_BASED in map(str.strip, lines[:2]):
        zero_based = True
    stream = _Stream(lines)
    try:
        # The result is CSR, so nothing is allocated in proportion to an index.
        X, y = load_svmlight_file(
            stream, zero_based="auto" if zero_based is None else bool(zero_based)
        )
    except (ValueError, OverflowError) as error:
        if _content(lines[stream.number - 1]):
            _check_row(source, stream.number, lines[stream.number - 1])
        advice = ". With an index of 0, pass zero_based=True" if "index 0" in str(error) else ""
        raise source.error(f"is not libsvm text ({error}){advice}", stream.number) from None
    if X.nnz == 0:
        raise source.error("there are no index:value entries")
    numbers = [number for number, line in enumerate(lines, 1) if _content(line)]
    entries = [X.indices.argmax(), np.isfinite(X.data).argmin()]
    suspects = [*(np.searchsorted(X.indptr, entries, side="right") - 1), np.isfinite(y).argmin()]
    for row in sorted(suspects):
        _check_row(source, numbers[row], lines[numbers[row] - 1])
    if n_features is not None:
        if n_features < X.shape[1]:
            message = f"this row needs {X.shape[1]} columns, but n_features={n_features}"
            raise source.error(message, numbers[suspects[0]])
        source.require(BYTES_PER_INDEX * n_features, f"n_features={n_features}")
        X.resize(X.shape[0], n_features)
    return scipy.sparse.csr_array(X), y
