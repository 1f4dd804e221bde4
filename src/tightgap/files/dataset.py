"""X and y, from one or two files of any supported format."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tightgap.files.arrays import squeeze_column
from tightgap.files.columns import default_name
from tightgap.files.formats import read_data
from tightgap.files.options import Key, Options, as_keys
from tightgap.files.responses import read_responses
from tightgap.files.source import PathLike, Source


def load(
    path: PathLike,
    target: Key | Sequence[Key] | None = None,
    *,
    y: PathLike | None = None,
    drop: Key | Sequence[Key] | None = (),
    header: bool = True,
    n_features: int | None = None,
    zero_based: bool | None = None,
    return_names: bool = False,
    max_bytes: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    row_names: bool | None = None,
) -> tuple[Any, ...]:
    """Read X and y from a table (CSV, TSV, .xlsx, Parquet), .npy, .npz, .mat, HDF5 or libsvm.

    Parameters
    ----------
    path
        The file. Nothing in it is ever unpickled.
    target
        y's column or entry: a name in any letter case, a position, or a list of them for several
        tasks. Positions count the file's columns from 0, or from -1 backwards. The default is
        "y". libsvm text takes none.
    y
        A second file, which holds y. `target` then picks from that file. Rows are paired by
        their order, and row names that contradict the order are an error.
    drop
        The names or positions of columns to leave out, such as identifiers.
    header
        Whether a table has a row of names. Without one, `target` and `drop` are positions.
    n_features
        The number of columns of libsvm text. The default is to end at the largest index.
    zero_based
        Whether libsvm indices start at 0. By default they start at 1, unless a 0 occurs.
    return_names
        Whether to return the names of X's columns too.
    max_bytes
        The most memory that an array may need. The default is the environment variable
        TIGHTGAP_MAX_BYTES, else half of the memory that the process may use.
    encoding
        The encoding of a text file. The default is to detect it.
    decimal
        A table's decimal mark, "." or ",". The default is to detect it.
    row_names
        Whether a table's first column names the rows. The default is to detect it.

    Returns
    -------
    X
        An n × p NumPy array or SciPy sparse array, of float64 or complex128.
    y
        Of length n, or n × T for several tasks. A target of class names is an array of strings.
    names
        Only with `return_names`: a list of p names. Where the file has none, they are "x0",
        "x1" and so on, after the columns' positions in the file.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or too large, if a value is missing or not a finite
        number, or if the rows of two files may be out of step.

    Warns
    -----
    UserWarning
        If a feature looks like an identifier, or the reading rests on a guess.
    """
    targets, dropped = as_keys("target", target), as_keys("drop", drop, may_be_empty=True)
    options = Options(
        targets, dropped, header, encoding, decimal, row_names, n_features, zero_based
    )
    if y is not None and not isinstance(y, str) and not hasattr(y, "__fspath__"):
        raise ValueError(f"y must be the path of a second file, got a {type(y).__name__}")
    sources = [Source(file, max_bytes) for file in ([path] if y is None else [path, y])]
    with sources[0].allocating():
        data = read_data(sources[0], replace(options, targets=[] if y else targets or ["y"]))
    if y is not None:
        with sources[1].allocating():
            data = data._replace(y=read_responses(sources[1], options, sources[0], data))
    options.check_use(sources[0], {name for source in sources for name in source.used})
    for message in dict.fromkeys(message for source in sources for message in source.warnings):
        warnings.warn(message, UserWarning, stacklevel=2)
    if not return_names:
        return data.X, squeeze_column(data.y)
    names = data.names or [default_name(j) for j in range(data.X.shape[1])]
    return data.X, squeeze_column(data.y), names
