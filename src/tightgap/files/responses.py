"""y from a file of its own."""

import contextlib
import re
from dataclasses import replace

import numpy as np

from tightgap.files.archives import ARCHIVES, read_archive_responses
from tightgap.files.arrays import as_responses
from tightgap.files.cells import as_text, is_value
from tightgap.files.classes import as_target
from tightgap.files.columns import pick
from tightgap.files.formats import read_table
from tightgap.files.names import find, fold
from tightgap.files.npz import read_npy
from tightgap.files.options import Data, Options, names_among
from tightgap.files.pairing import File, check_pairing, inner_empty_rows
from tightgap.files.source import FileError, Source
from tightgap.files.table import Table, choose_columns, split_table, take_columns

_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")


def read_responses(source: Source, options: Options, origin: Source, features: Data) -> np.ndarray:
    """Return y, with a column for each task and a row for each of the features from `origin`."""
    shape = features.X.shape
    if source.format in ARCHIVES:
        return read_archive_responses(source, options.targets, shape)
    if source.format == "npy":
        y = as_target(source, "y", read_npy(source), shape)
        y = y.reshape(len(y), -1)
        return y[:, pick(source, options.targets, [], y.shape[1])[0]] if options.targets else y
    table = _read_table(source, options, shape[0])
    if options.decimal is None and _may_be_one_column(source, table):
        _check_commas(source, table, origin, features.table)
    y, table = _take_responses(source, table, options)
    for file, read in ((source, table), (origin, features.table)):
        if shape[0] not in y.shape and read and (empty := inner_empty_rows(read)):
            message = f"this row is empty, and X has {shape[0]} samples where y has {len(y)}"
            raise file.error(f"{message}. Both need one row per sample", empty[0][1])
    y = as_responses(source, "y", y, shape)
    if features.table:
        rows = table if len(table.rows) == len(y) else _transposed(table)
        check_pairing(File(origin, features.table), File(source, rows), options.row_names)
    if table.names and (shared := [n for n in map(table.name, table.taken) if n in features.names]):
        source.warn(f"X has a column {shared[0]!r} too. Pass drop={shared} to leave it out of X")
    return y


def _read_table(source: Source, options: Options, n_rows: int) -> Table:
    """Read a table that may lack a header although X has one."""
    if options.header and source.format != "parquet" and not names_among(options.targets):
        with contextlib.suppress(FileError):
            table = read_table(source, replace(options, header=False))
            if _starts_with_a_sample(source, table, n_rows):
                return table
    return read_table(source, options)


def _starts_with_a_sample(source: Source, table: Table, n_rows: int) -> bool:
    """Say if the first row is a class name that recurs, or numbers that complete the samples."""
    column, width = table.columns[-1], len(table.columns)
    first = as_text(column[:1])[0]
    recurs = bool(first) and not is_value(first) and first in as_text(column[1:])
    if len(table.rows) != n_rows and (len(table.rows), width) != (1, n_rows):
        return recurs
    # A header that passes for a sample would make up for an empty one. pandas' default is 0, 1, ...
    is_default = [as_text(cells[:1])[0] for cells in table.columns] == [*map(str, range(width))]
    # Blank lines at the end of a text are too common to count as empty samples.
    all_count = table.has_empty_cells or source.format == "xlsx"
    if (recurs or is_default) and (table.empty_rows if all_count else inner_empty_rows(table)):
        return False
    return recurs or is_value(first)


def _transposed(table: Table) -> Table:
    """Describe a y that is written in one row as if it were a column, with its empty cells."""
    empty = [j + 1 for j in range(len(table.columns)) if table.is_blank(j)]
    # Empty cells at the end of the row have been trimmed, so there may be one there too.
    return Table([], [], [j + 1 for j in table.taken], empty_rows=[*empty, len(table.columns) + 1])


def _may_be_one_column(source: Source, table: Table) -> bool:
    """Say if every row, such as `1,5`, is also one number with a decimal comma."""
    has_two_names = bool(table.names) and not table.short_header
    if (
        source.format != "text"
        or table.delimiter != ","
        or len(table.columns) != 2
        or has_two_names
    ):
        return False
    rows = map(",".join, zip(*map(as_text, table.columns), strict=True))
    return not table.quoted and all(map(_DECIMAL_COMMA.fullmatch, rows))


def _check_commas(source: Source, table: Table, origin: Source, features: Table | None) -> None:
    """Object to splitting a y that may be one column, unless X shows that commas are delimiters."""
    advice = "Pass decimal=',' if they are decimal marks, or decimal='.' if they are delimiters"
    if features and (features.decimal == "," or features.delimiter == ";"):
        raise source.error(f"the commas are ambiguous. {advice}", table.rows[0])
    is_csv = features and origin.format == "text" and features.delimiter == ","
    if (
        features
        and is_csv
        and len(features.columns) > 1
        and not _may_be_one_column(origin, features)
    ):
        return
    source.warn(f"the commas are taken to separate two columns. {advice}")


def _take_responses(source: Source, table: Table, options: Options) -> tuple[np.ndarray, Table]:
    """Return the targets, else the column "y", else all the columns; and the table as read."""
    width, targets = len(table.columns), options.targets
    if not targets and (width == 1 or find(source, "y", table.names) is not None):
        targets = [0] if width == 1 else ["y"]
    # An id that is dropped from X is no task either.
    drop = [name for name in names_among(options.drop) if fold(name) in map(fold, table.names)]
    options = replace(options, drop=drop)
    if targets:
        responses, _ = pick(source, targets, [], width, table.names, table.header_row)
    else:
        responses, _ = choose_columns(source, table, options)
    if targets or len(responses) == 1:
        data = take_columns(source, table, [], responses, options.decimal)
        return data.y, data.table or table
    data = split_table(source, table, options)
    return data.X, data.table or table
