"""y from a file of its own."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tightgap.files.archives import ARCHIVES, read_archive_responses
from tightgap.files.arrays import as_floats, as_responses
from tightgap.files.cells import as_text, is_value
from tightgap.files.columns import pick
from tightgap.files.formats import read_table
from tightgap.files.names import find, fold
from tightgap.files.npz import read_npy
from tightgap.files.options import Data, Key, Options, names_among
from tightgap.files.source import FileError, Source
from tightgap.files.table import Table, split_table, to_matrix


def read_responses(source: Source, options: Options, features: Data) -> np.ndarray:
    """Return y, with a column for each task and a row for each row of the features."""
    shape = features.X.shape
    if source.format in ARCHIVES:
        return read_archive_responses(source, options.targets, shape)
    if source.format == "npy":
        y = as_responses(source, "y", as_floats(source, "y", read_npy(source)), shape)
        y = y.reshape(len(y), -1)
        return y[:, pick(source, options.targets, [], y.shape[1])[0]] if options.targets else y
    table = _read_table(source, options, shape[0])
    y, names, row_names = _take_responses(source, table, options)
    y = as_responses(source, "y", y, shape)
    ours, theirs = list(row_names), list(features.row_names)
    if ours != theirs and sorted(ours) == sorted(theirs):
        i = next(i for i, name in enumerate(ours) if name != theirs[i])
        message = f"this row is {ours[i]!r}, where X has {theirs[i]!r}. Sort both files alike"
        raise source.error(message, table.rows[i])
    if table.names and (shared := [name for name in names if name in features.names]):
        source.warn(f"X has a column {shared[0]!r} too. Pass drop={shared} to leave it out of X")
    return y


def _read_table(source: Source, options: Options, n_rows: int) -> Table:
    """Read a table that may lack a header although X has one: the count of its rows tells."""
    if options.header and source.format != "parquet" and not names_among(options.targets):
        with contextlib.suppress(FileError):
            table = read_table(source, replace(options, header=False))
            fits = len(table.rows) == n_rows or (len(table.rows), len(table.columns)) == (1, n_rows)
            if fits and is_value(as_text(table.columns[-1][:1])[0]):
                return table
    return read_table(source, options)


def _take_responses(
    source: Source, table: Table, options: Options
) -> tuple[np.ndarray, list[str], Sequence[str]]:
    """Return the targets, else the column "y", else all; their names; and those of the rows."""
    width = len(table.columns)
    default: Sequence[Key] = (
        [0] if width == 1 else ["y"] if find(source, "y", table.names) is not None else []
    )
    if targets := options.targets or default:
        responses, _ = pick(source, targets, [], width, table.names, table.header_row)
        y = to_matrix(source, table, [], responses, options.decimal)
        row_names = [] if 0 in responses else as_text(table.columns[0])
        return y, [table.name(j) for j in responses], row_names
    # An id that is dropped from X is no task either.
    drop = [name for name in names_among(options.drop) if fold(name) in map(fold, table.names)]
    data = split_table(source, table, replace(options, drop=drop))
    return data.X, data.names, data.row_names
