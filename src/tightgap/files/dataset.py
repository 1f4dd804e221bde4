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

    Nothing in a file is ever unpickled. Reading .xlsx, HDF5 and MATLAB v7.3 files needs
    `pip install 'tightgap[files]'`. docs/files.md gives the rules for each format.

    Parameters
    ----------
    path : str or path-like
        The file to read. Text may be compressed with gzip, bzip2 or xz, or be the only table in
        a zip archive.
    target : str, int, list of str or int, or None, default=None
        The column or entry that holds y: a name, a position, or a list of them for several
        tasks. A name matches exactly, or else in any letter case. Positions count the file's
        columns from 0, and -1 is the last. None means "y". libsvm text takes no target.
    y : str, path-like or None, default=None
        A second file, which holds y. `target` then picks from that file, and defaults to its
        column or entry "y", else its only entry or all its columns. Rows are paired by their
        order, and row names that contradict the order are an error.
    drop : str, int, list of str or int, or None, default=()
        The names or positions of columns to leave out of X, such as identifiers.
    header : bool, default=True
        Whether a table has a row of names. Without one, `target` and `drop` must be positions.
    n_features : int or None, default=None
        The number of columns of libsvm text. With None, X ends at the largest index.
    zero_based : bool or None, default=None
        Whether libsvm indices start at 0. With None they start at 1, unless a 0 occurs or the
        comment that scikit-learn writes says otherwise.
    return_names : bool, default=False
        Whether to return the names of X's columns too.
    max_bytes : float or None, default=None
        The most memory that one array may need, in bytes. None means the environment variable
        TIGHTGAP_MAX_BYTES, or else half of the memory that the process may use.
    encoding : str or None, default=None
        The encoding of a text file. With None, the encoding is detected.
    decimal : {".", ","} or None, default=None
        A text table's decimal mark. With None, the mark is detected.
    row_names : bool or None, default=None
        Whether a table's first column names the rows. With None, row names are detected.

    Returns
    -------
    X : ndarray or sparse array of shape (n_samples, n_features)
        The features, as float64 or complex128. A sparse X is in CSR or CSC format.
    y : ndarray of shape (n_samples,) or (n_samples, n_tasks)
        The targets, as float64 or complex128. A target of class names is an array of strings.
    names : list of str
        The names of X's columns, returned only with `return_names=True`. Where the file has
        none, they are "x0", "x1" and so on, after the columns' positions in the file.

    Raises
    ------
    FileNotFoundError
        If a file does not exist.
    ValueError
        If the file is damaged, ambiguous or too large, if a value is missing or not a finite
        number, or if the rows of two files may be out of step.

    Warns
    -----
    UserWarning
        If a feature looks like an identifier, if the reading rests on a guess, or if `encoding`,
        `decimal` or `row_names` is given for a format that has no use for that option.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import tightgap as tg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = Path(folder, "wheat.csv")
    ...     _ = file.write_text("PlotID,rain,wet,Yield\\n7,1.5,TRUE,20.25\\n9,2,FALSE,31\\n")
    ...     X, y, names = tg.load(file, target="yield", drop="PlotID", return_names=True)
    >>> names
    ['rain', 'wet']
    >>> X.tolist(), y.tolist()
    ([[1.5, 1.0], [2.0, 0.0]], [20.25, 31.0])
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
