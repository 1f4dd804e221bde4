"""X, y and their optional companions, from a file of any supported format."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from tightgap.files.arrays import as_dense, as_floats, as_integers, as_vector
from tightgap.files.groups import as_groups
from tightgap.files.libsvm import looks_like_libsvm, read_libsvm
from tightgap.files.masks import as_mask
from tightgap.files.matlab import MatFile
from tightgap.files.names import describe_choices, find
from tightgap.files.npz import NpzFile
from tightgap.files.source import PathLike, Source
from tightgap.files.table import read_table
from tightgap.files.text import readings

_ARCHIVES: dict[str, type[NpzFile] | type[MatFile]] = {"npz": NpzFile, "mat": MatFile}
_EXTRAS = ("groups", "mask", "edges", "times", "shape_of_matrix", "unpenalized", "coef")
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab"}
_LIBSVM_SUFFIXES = {".svm", ".libsvm", ".svmlight"}


def load(
    path: PathLike,
    target: str | Sequence[str] | None = None,
    *,
    max_bytes: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    row_names: bool | None = None,
) -> tuple[Any, np.ndarray]:
    """Read X and y from .npz, .mat, libsvm text, or a table with a header (CSV, TSV).

    Parameters
    ----------
    path
        The file. Nothing in it is ever unpickled.
    target
        The name of y's column or entry, in any letter case, or a list of names for several
        tasks. The default is "y". libsvm text takes none.
    max_bytes
        The most memory that an array may need. The default is the environment variable
        TIGHTGAP_MAX_BYTES, else half of physical memory.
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
        Of length n, or n × T for several tasks.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or too large, or a value is not a finite number.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {decimal!r}")
    if row_names not in (None, True, False):
        raise ValueError(f"row_names must be True, False or None, got {row_names!r}")
    targets = _target_names(target)
    source = Source(path, max_bytes)
    if source.format in _ARCHIVES:
        X, y = _read_archive(source, targets)
    elif source.format == "text":
        candidates = readings(source, encoding)
        lines = next(candidates)
        if not _is_libsvm(source, lines):
            X, y = read_table(
                source, itertools.chain([lines], candidates), targets, decimal, row_names
            )
        elif targets != ["y"]:
            raise source.error("libsvm text has no named columns, so leave target out")
        else:
            X, y = read_libsvm(source, lines)
    else:
        raise source.error("holds a single array. Save X and y together, as .npz, .mat or CSV")
    return X, _squeeze_column(y)


def load_extras(path: PathLike, *, max_bytes: float | None = None) -> dict[str, np.ndarray]:
    """Return the optional entries of a .npz or .mat file. Other formats have none."""
    source = Source(path, max_bytes)
    if source.format not in _ARCHIVES:
        return {}
    archive = _ARCHIVES[source.format](source)
    extras = {}
    for name in _EXTRAS:
        position = find(source, name, archive.names)
        if position is not None:
            array = as_dense(source, name, archive.read(archive.names[position]))
            extras[name] = _as_extra(source, name, array)
    return extras


def _target_names(target: str | Sequence[str] | None) -> list[str]:
    if target is None:
        return ["y"]
    names = list(target) if np.iterable(target) and not isinstance(target, str) else [target]
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise ValueError(f"target must be a name or a list of names, got {target!r}")
    return [str(name) for name in names]


def _is_libsvm(source: Source, lines: list[str]) -> bool:
    suffixes = {suffix.lower() for suffix in source.path.suffixes[-2:]}
    if suffixes & _TABLE_SUFFIXES:
        return False
    return bool(suffixes & _LIBSVM_SUFFIXES) or looks_like_libsvm(lines)


def _squeeze_column(array: np.ndarray) -> np.ndarray:
    return array.ravel() if array.shape[1:] == (1,) else array


def _read_archive(source: Source, targets: list[str]) -> tuple[Any, np.ndarray]:
    archive = _ARCHIVES[source.format](source)

    def entry(wanted: str, advice: str) -> str:
        position = find(source, wanted, archive.names)
        if position is None:
            choices = describe_choices(wanted, archive.names)
            raise source.error(f"no entry is named {wanted!r}; found {choices}. {advice}")
        return archive.names[position]

    design = entry("X", "Save the features under that name")
    responses = [entry(target, "Name the response with target=") for target in targets]
    X = as_floats(source, design, archive.read(design))
    if X.ndim != 2 or 0 in X.shape:
        raise source.error(f"{design} must have rows and columns, but has shape {X.shape}")
    tasks = []
    for name in responses:
        y = as_floats(source, name, as_dense(source, name, archive.read(name)))
        if y.shape == (1, X.shape[0]):  # MATLAB has no 1-D arrays
            y = y.T
        if y.ndim not in (1, 2) or y.size == 0 or len(y) != X.shape[0]:
            raise source.error(
                f"{design} has shape {X.shape} and {name} has shape {y.shape}, "
                "but both need one row per sample"
            )
        tasks.append(y)
    return X, np.column_stack(tasks)


def _as_extra(source: Source, name: str, array: np.ndarray) -> np.ndarray:
    """Give an entry one shape and type, although MATLAB saves all as matrices of doubles."""
    if name == "groups":
        return as_groups(source, array)
    if name == "mask":
        return as_mask(source, array)
    if name == "coef":
        row = source.format == "mat" and array.shape[0] == 1
        return _squeeze_column(as_floats(source, name, array.T if row else array))
    if name == "edges":
        if array.ndim != 2 or array.shape[1] != 2:
            raise source.error(f"edges must have two columns, but has shape {array.shape}")
        return as_integers(source, name, array)
    vector = as_vector(source, name, array)
    if name == "times":
        return as_floats(source, name, vector)
    if name == "unpenalized" and vector.dtype == bool:
        return np.flatnonzero(vector)
    return as_integers(source, name, vector)
