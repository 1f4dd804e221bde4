"""Handing a file to the reader of its format."""

import itertools
from dataclasses import replace

import numpy as np

from tightgap.files.archives import ARCHIVES, read_archive
from tightgap.files.arrays import as_design, decoded
from tightgap.files.cells import Column
from tightgap.files.columns import split_matrix
from tightgap.files.delimited import read_delimited
from tightgap.files.excel import read_sheet
from tightgap.files.libsvm import is_libsvm, read_libsvm
from tightgap.files.npz import read_npy
from tightgap.files.options import Data, Options, names_among
from tightgap.files.parquet import read_parquet
from tightgap.files.source import Source
from tightgap.files.table import Table, split_table
from tightgap.files.text import lines_of, readings


def read_data(source: Source, options: Options) -> Data:
    """Read X, and the targets that the options ask for."""
    if source.format in ARCHIVES:
        return read_archive(source, options)
    if source.format == "npy":
        array = read_npy(source)
        if array.dtype.names:
            return split_table(source, _from_records(source, array), options)
        if names_among(options.targets):
            raise source.error(
                "holds a single array. Pass the file with the response as y=, or the position "
                "of its column as target="
            )
        X = as_design(source, "the array", array)
        return split_matrix(source, X, options.targets, options.drop)
    if source.format != "text":
        return split_table(source, read_table(source, options), options)
    texts = readings(source, options.encoding)
    text = next(texts)
    if not is_libsvm(source, text):
        source.used |= {"decimal", "row_names"}
        table = read_delimited(source, itertools.chain([text], texts), options)
        return split_table(source, table, options)
    if list(options.targets) != ["y"]:
        raise source.error("libsvm text holds its own labels, so leave target and y out")
    source.used |= {"n_features", "zero_based"}
    X, y = read_libsvm(source, lines_of(text), options.n_features, options.zero_based)
    return split_matrix(source, X, [], options.drop)._replace(y=y)


def read_table(source: Source, options: Options) -> Table:
    """Read a Parquet file, a workbook or delimited text."""
    source.used.add("row_names")
    if source.format == "parquet":
        if not options.header:
            raise source.error("a Parquet file always names its columns, so leave header out")
        return read_parquet(source)
    if source.format == "xlsx":
        text = read_sheet(source, names_among(options.targets))
        # The numbers of a workbook are stored with a point, however they are shown.
        return read_delimited(source, [text], replace(options, decimal="."))._replace(decimal=".")
    if source.format != "text":
        raise source.error("is an image, which is read only as a mask")
    source.used.add("decimal")
    return read_delimited(source, readings(source, options.encoding), options)


def _from_records(source: Source, array: np.ndarray) -> Table:
    """Take a structured array, such as numpy.genfromtxt returns, for a table."""
    source.used.add("row_names")
    names = list(array.dtype.names or ())
    fields = [decoded(array[name]) for name in names]
    if not array.size or any(field.ndim != 1 for field in fields):
        raise source.error("a structured array must have rows, and one value in each field")
    columns: list[Column] = [f if f.dtype.kind in "biuf" else list(map(str, f)) for f in fields]
    return Table(names, columns, range(1, len(array) + 1))
