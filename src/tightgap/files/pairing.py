"""Checks that the rows of two files, which are paired by their order, are the same samples."""

import bisect
import re
from typing import NamedTuple

from tightgap.files.cells import as_text, is_value
from tightgap.files.classes import holds_words
from tightgap.files.identifiers import is_identifier
from tightgap.files.names import fold
from tightgap.files.row_names import counts_rows, is_unnamed
from tightgap.files.source import Source
from tightgap.files.table import Table

# What formats add to a name: 007 and 7.0 are 7, and a date may come with the time of midnight.
_PADDING = re.compile(r"^0+(?=\d+$)|( 00:00:00)?(\.0+)?$")
_PANDAS_INDEX = re.compile(r"__index_level_\d+__")


class File(NamedTuple):
    source: Source
    table: Table


class _Labels(NamedTuple):
    """A column that may name the rows."""

    title: str | None  # folded; empty for an index without a name, and None without a header
    cells: list[str]  # as they are written
    keys: list[str]  # as they are compared
    identifies: bool  # it is surely a set of names, one for each row
    counts: bool  # it only counts the rows, from 0 or 1


def check_pairing(features: File, responses: File, row_names: bool | None) -> None:
    """Raise unless two tables with equally many samples list them in the same order."""
    if not _names_agree(features, responses, row_names):
        _check_empty_rows(features, responses)


def _labels(table: Table, other: Table, row_names: bool | None) -> list[_Labels]:
    """Return the columns that may name the rows.

    Those are the index, the identifiers, and the unused columns that come first, hold names, or
    have a title that the other table has too.
    """
    shared = set(map(fold, other.names or ()))
    filled = [j for j in range(len(table.columns)) if not table.is_blank(j)]
    found, taken = [], set(table.taken)
    if table.range_index and row_names is not False:
        found.append(_as_labels("", list(map(str, table.range_index)), are_names=True))
    for j in filled[row_names is False :]:
        name, is_first = table.name(j), j == filled[0]
        if j in taken and not is_identifier(name):
            continue
        cells, is_index = as_text(table.columns[j]), is_unnamed(name) or _PANDAS_INDEX.match(name)
        is_key = bool(is_index) or j < table.n_index or is_identifier(name)
        is_key |= is_first and (row_names or (not table.names and "".join(cells).isdigit()))
        are_names = holds_words(cells) and len(set(cells)) == len(cells)
        if is_key or is_first or are_names or (table.names and fold(name) in shared):
            title = None if not table.names else "" if is_index else fold(name)
            found.append(_as_labels(title, cells, is_key or holds_words(cells)))
    return found


def _as_labels(title: str | None, cells: list[str], are_names: bool) -> _Labels:
    keys = [_PADDING.sub("", c) if c.strip("0") != c else c for c in map(str.casefold, cells)]
    return _Labels(title, cells, keys, are_names and len(set(keys)) == len(keys), counts_rows(keys))


def _names_agree(features: File, responses: File, row_names: bool | None) -> bool:
    """Return whether row names confirm the pairing, and raise if they contradict it."""
    theirs = _labels(responses.table, features.table, row_names)
    pairs = [(a, b) for a in _labels(features.table, responses.table, row_names) for b in theirs]
    equal = [(a, b) for a, b in pairs if a.keys == b.keys and a.identifies]
    # Two counts of the rows agree whatever the samples are, so other columns are still compared.
    if any(not a.counts for a, _ in equal):
        return True
    for a, b in pairs:
        if a.keys != b.keys and _should_match(a, b):
            i = next(i for i, key in enumerate(a.keys) if key != b.keys[i])
            raise responses.source.error(
                f"this row is {b.cells[i]!r}, where X has {a.cells[i]!r} ({features.source.path}, "
                f"row {features.table.rows[i]}). Give both files the same samples in the same "
                "order. If these are not names of samples, remove them from one file",
                responses.table.rows[i],
            )
    if equal:
        return True
    for a, b in pairs:
        if a.identifies and b.identifies and a.counts == b.counts:
            responses.source.warn(
                f"the first row is named {b.cells[0]!r} here and {a.cells[0]!r} in X. "
                "The rows are paired by their order, which the names cannot confirm"
            )
            break
    return False


def _should_match(a: _Labels, b: _Labels) -> bool:
    """Say if two columns name the same things, so that any difference between them is a fault."""
    if sorted(a.keys) == sorted(b.keys) or (a.title and a.title == b.title):
        return True
    are_indices, overlap = a.title == b.title == "", not set(a.keys).isdisjoint(b.keys)
    if a.counts or b.counts:  # pandas and R count the rows of a table that has no row names
        return are_indices and overlap and a.counts != b.counts
    return are_indices or (a.identifies and b.identifies and overlap)


def inner_empty_rows(table: Table) -> list[tuple[int, int]]:
    """For each empty row above the last sample, return the count of samples above it and its number."""
    return [(bisect.bisect(table.rows, n), n) for n in table.empty_rows if n < table.rows[-1]]


def _may_hide_a_sample(file: File) -> bool:
    """Say if a file may have held more samples than were read.

    A sheet ends in empty rows. The header may itself be a sample if it is all numbers, or if it is
    a single word under a title, which may be a stray word under the true header.
    """
    table = file.table
    if table.empty_rows or file.source.format == "xlsx":
        return True
    is_under_title = len(table.taken) == 1 and (table.header_row or 1) > 1
    return is_under_title or (bool(table.names) and all(map(is_value, table.names)))


def _check_empty_rows(features: File, responses: File) -> None:
    """Raise if an empty row may be a sample whose values are all missing.

    Empty rows are skipped. That is safe if both files have them in the same places, or if one
    file can hide no sample, since the equal numbers of samples then show that none was skipped.
    """
    if not (_may_hide_a_sample(features) and _may_hide_a_sample(responses)):
        return
    end = (len(features.table.rows), 0)
    for ours, theirs in zip(
        [*inner_empty_rows(features.table), end],
        [*inner_empty_rows(responses.table), end],
        strict=False,
    ):
        if ours[0] != theirs[0]:
            file, other = (features, responses) if ours < theirs else (responses, features)
            raise file.source.error(
                f"this row is empty, but the row in its place in {other.source.path} is not. If "
                "it is a sample with missing values, skipping it would pair the later rows "
                "wrongly. Fill it in, or remove the sample from both files. Otherwise delete the row",
                min(ours, theirs)[1],
            )
