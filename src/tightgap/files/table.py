"""A table of any format to X and y: its row names, its targets and its features."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tightgap.files.cells import Column, as_text, explain, is_value, settle_decimal, to_floats
from tightgap.files.classes import as_classes, holds_words
from tightgap.files.columns import default_name, pick, require_features
from tightgap.files.identifiers import warn_if_identifier
from tightgap.files.options import Data, Options
from tightgap.files.row_names import check_summaries, holds_row_names, is_unnamed
from tightgap.files.source import Source


class Table(NamedTuple):
    names: list[str]  # empty if there is no header
    columns: list[Column]
    rows: Sequence[int]  # the number by which messages know each row
    header_row: int | None = None
    delimiter: str = ","
    decimal: str | None = None  # the mark, if it is known already
    short_header: bool = False  # the header leaves out the first column
    quoted: bool = False  # the first column is in quotes, unlike the last
    n_index: int = 0  # how many leading columns the file itself declares to be row names
    range_index: range | None = None  # row names that the file declares without storing a column
    empty_rows: Sequence[int] = ()  # the numbers of the skipped rows that lie under the header
    has_empty_cells: bool = False  # one of those rows is more than a blank line
    taken: Sequence[int] = ()  # once the table is read: the columns that gave X and y

    def name(self, j: int) -> str:
        return self.names[j] if self.names else default_name(j)

    def is_blank(self, j: int) -> bool:
        """Say if a column is a spreadsheet's margin, with neither name nor values."""
        column = self.columns[j]
        return not (self.names and self.names[j]) and isinstance(column, list) and not any(column)


def label(names: Sequence[str], j: int) -> str:
    """Name a column in a message."""
    return f"{j + 1} ({names[j]!r})" if names and names[j] else str(j + 1)


def split_table(source: Source, table: Table, options: Options) -> Data:
    """Return the features in the file's order, and the targets in the order asked for."""
    features, responses = choose_columns(source, table, options)
    data = take_columns(source, table, features, responses, options.decimal)
    for j, values in zip(features, data.X.T, strict=True):
        if options.row_names is None or not all(map(table.is_blank, range(j))):
            warn_if_identifier(source, table.name(j), values)
    return data


def choose_columns(source: Source, table: Table, options: Options) -> tuple[list[int], list[int]]:
    """Return the positions of the features and of the targets."""
    width, header_row = len(table.columns), table.header_row
    responses, dropped = pick(source, options.targets, options.drop, width, table.names, header_row)
    filled = [j for j in range(width) if j in responses or not table.is_blank(j)]
    require_features(source, len(filled), header_row)
    dropped |= _row_name_columns(source, table, filled, responses, dropped, options.row_names)
    kept = [j for j in filled if j not in dropped]
    for j in kept[1:]:
        if table.names and not table.names[j]:
            message = f"this column has values but no name. Name it, or pass drop=[{j}]"
            raise source.error(message, header_row, j + 1)
    features = [j for j in kept if j not in responses]
    require_features(source, len(features), header_row)
    return features, responses


def _row_name_columns(
    source: Source,
    table: Table,
    filled: list[int],
    responses: list[int],
    dropped: set[int],
    row_names: bool | None,
) -> set[int]:
    """Return the leading columns that name the rows."""
    if table.n_index:
        return set(range(table.n_index)) - set(responses) if row_names in (None, True) else set()

    def names_rows(j: int, name: str | None, quoted: bool = False) -> bool:
        return holds_row_names(source, name, as_text(table.columns[j]), (table.rows[0], j), quoted)

    first, *rest = filled
    if row_names and first in responses:
        raise source.error("row_names=True would drop the target", table.header_row, first + 1)
    if row_names is None and first not in {*responses, *dropped}:
        name = None if table.short_header else table.name(first)
        row_names = names_rows(first, name, table.quoted)
    elif table.short_header and not row_names and first not in dropped:
        message = "the header is one field short, which row_names=False does not allow"
        raise source.error(message, table.header_row)
    if row_names or first in dropped:
        names = as_text(table.columns[first])
        if row_names or (names[-1] and len(set(names)) == len(names)):
            check_summaries(source, names, table.rows, first)
        elif names[-1]:  # In a column of categories, only the last cell can mark a summary.
            check_summaries(source, names[-1:], table.rows[-1:], first)
    if not row_names:
        return set()
    # Each further level of an index, and each further round trip, adds an unnamed column.
    levels = itertools.takewhile(lambda j: is_unnamed(table.name(j)) and j not in responses, rest)
    named = itertools.takewhile(lambda j: j in dropped or names_rows(j, table.name(j)), levels)
    return {first, *named}


def take_columns(
    source: Source, table: Table, features: list[int], responses: list[int], decimal: str | None
) -> Data:
    """Convert these columns to X and y, or raise on the first cell that is not a number."""
    has_classes = len(responses) == 1 and holds_words(table.columns[responses[0]])
    positions = features if has_classes else features + responses
    decimal, witness = table.decimal or decimal, ""
    if decimal is None:
        columns = {label(table.names, j): table.columns[j] for j in sorted(positions)}
        decimal, witness = settle_decimal(source, columns, table.rows, table.delimiter)
    matrix = np.empty((len(table.rows), len(positions)), order="F")
    faults = []
    for j, values in zip(positions, matrix.T, strict=True):
        values[:] = to_floats(table.columns[j], decimal)
        if not (finite := np.isfinite(values)).all():
            faults.append((int(finite.argmin()), j))
    if faults:
        i, j = min(faults)
        fault = explain(as_text(table.columns[j][i : i + 1])[0], decimal, witness)
        message = f"{fault}. {_way_out(table, i, j, j in responses)}"
        raise source.error(message, table.rows[i], label(table.names, j))
    X, y = matrix[:, : len(features)], matrix[:, len(features) :].copy()
    if has_classes:
        j = responses[0]
        y = as_classes(source, as_text(table.columns[j]), table.rows, label(table.names, j))
    table = table._replace(decimal=decimal, taken=features + responses)
    return Data(X, y, [table.name(j) for j in features], table)


def _way_out(table: Table, i: int, j: int, is_target: bool) -> str:
    """Say what to do about the cell in row i and column j."""
    has_values = any(map(is_value, as_text(table.columns[j])))
    if has_values:
        advice = "Fill in or correct the cell, or remove its row"
        if i == 0 and not table.names:
            advice += " (if it is a header, leave header=False out)"
    else:
        advice = "Code the column as numbers"
        if is_target and holds_words(table.columns[j]):
            advice += ", or make it the only target"
    if not is_target:
        key = table.names[j] if table.names and table.names[j] else j
        advice += f", or leave the column out with drop=[{key!r}]"
        if j == 0 and not has_values:
            advice += ". If it names the rows, pass row_names=True"
    return advice
