"""A target of class names."""

import re
from collections.abc import Sequence

import numpy as np

from tightgap.files.arrays import as_floats, as_responses, as_strings, as_vector, decoded
from tightgap.files.cells import Column, is_fault, is_value
from tightgap.files.names import fold
from tightgap.files.source import Source

_LETTER = re.compile(r"[^\W\d_]")
_DIGITS = re.compile(r"[-+]?\d+")
_FRACTION = re.compile(r"\d[.,]\d")
_FEW_CLASSES = 20


def holds_words(column: Column) -> bool:
    """Say if a column starts with more words than numbers, so that its numbers are the strays."""
    cells = (
        [cell for cell in column[:100] if not is_fault(cell)] if isinstance(column, list) else []
    )
    return 2 * sum(map(is_value, cells)) < len(cells)


def as_classes(source: Source, cells: list[str], rows: Sequence[int], column: object) -> np.ndarray:
    """Return class names as one column of strings, and raise if they may be anything else."""
    names = list(dict.fromkeys(cells))
    advice = "A target holds either numbers or class names"
    for name in names:
        # "none" is a likely class, as in none, mild and severe. Python's None is missing.
        if is_fault(name) and name != "none":
            fault = f"the value is missing ({name!r}). Fill it in, or remove its row"
        elif is_value(name):
            fault = f"{name!r} is a number among words. {advice}"
        elif not _LETTER.search(name) or _FRACTION.search(name):
            fault = f"{name[:60]!r} is neither a finite number nor a class name. {advice}"
        else:
            continue
        raise source.error(fault, rows[cells.index(name)], column)
    if len(names) == 1:
        fault = f"every row is {names[0][:60]!r}, but two or more classes are needed"
    elif not names[0][0].isalpha() and len({_DIGITS.sub("", name) for name in names}) == 1:
        fault = f"{names[0][:60]!r} looks like a number with a unit. Remove the unit"
    elif len(names) == len(cells) > 2 or len(names) > max(_FEW_CLASSES, len(cells) / 2):
        fault = f"{len(names)} different texts in {len(cells)} rows are too many to be classes"
    else:
        if len(set(map(fold, names))) < len(names):
            source.warn(f"some class names differ only in letter case or spacing: {sorted(names)}")
        return as_strings(source, "the class names", cells)[:, None]
    raise source.error(f"{fault}. {advice}", rows[0], column)


def as_target(source: Source, name: str, array: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Return a stored array as numbers or class names, with a row for each row of X."""
    if array.dtype.kind not in "SU":
        return as_responses(source, name, as_floats(source, name, array), shape)
    texts = as_responses(source, name, as_vector(source, name, decoded(array)), shape)
    cells = [text.strip() for text in texts.tolist()]
    if not holds_words(cells):
        raise source.error(f"{name} holds text such as {cells[0]!r}. Save numbers as numbers")
    return as_classes(source, cells, range(1, len(cells) + 1), repr(name))
