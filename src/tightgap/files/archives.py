"""X and y among the named entries of a .npz, .mat or HDF5 file."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from tightgap.files.arrays import as_design
from tightgap.files.classes import as_target
from tightgap.files.columns import split_matrix
from tightgap.files.hdf5 import Hdf5File
from tightgap.files.matlab import MatFile
from tightgap.files.names import describe_choices, find, fold
from tightgap.files.npz import NpzFile
from tightgap.files.options import Data, Key, Options, names_among
from tightgap.files.source import Source


class Archive(Protocol):
    source: Source
    names: list[str]

    def shape(self, name: str) -> tuple[int, ...]:
        """Return an entry's shape without reading its values."""

    def read(self, name: str) -> Any:
        """Return a dense or sparse array, once its size is known to be within the limit."""


ARCHIVES: dict[str, Callable[[Source], Archive]] = {
    "npz": NpzFile,
    "mat": MatFile,
    "hdf5": Hdf5File,
}
EXTRAS = ("groups", "mask", "edges", "times", "shape_of_matrix", "unpenalized", "coef")


def read_archive(source: Source, options: Options) -> Data:
    """Read X and y. Names in the options are those of entries, and positions are columns of X."""
    archive = ARCHIVES[source.format](source)
    targets = names_among(options.targets)
    if 0 < len(targets) < len(options.targets):
        raise source.error("target must name entries or give positions of columns, but not both")
    responses = [_entry(archive, name, "Name the response with target=") for name in targets]
    dropped = [
        _entry(archive, name, "To drop a column of X, give its position")
        for name in names_among(options.drop)
    ]
    if both := set(responses) & set(dropped):
        raise source.error(f"{both.pop()!r} is both a target and dropped")
    design = _design(archive, responses, dropped)
    X = as_design(source, design, archive.read(design))
    positions = [key for key in options.drop if isinstance(key, int)]
    data = split_matrix(source, X, [] if responses else options.targets, positions)
    return data._replace(y=_read_responses(archive, responses, X.shape)) if responses else data


def read_archive_responses(
    source: Source, targets: Sequence[Key], shape: tuple[int, int]
) -> np.ndarray:
    """Read y for an X of this shape: the named entries, else the only one, else "y"."""
    archive = ARCHIVES[source.format](source)
    if len(names_among(targets)) < len(targets):
        raise source.error("target must name an entry of this file")
    wanted = names_among(targets) or (archive.names if len(archive.names) == 1 else ["y"])
    responses = [_entry(archive, name, "Name the response with target=") for name in wanted]
    return _read_responses(archive, responses, shape)


def _read_responses(archive: Archive, names: list[str], shape: tuple[int, int]) -> np.ndarray:
    source = archive.source
    arrays = [as_target(source, name, archive.read(name), shape) for name in names]
    if len(arrays) > 1 and any(array.dtype.kind == "U" for array in arrays):
        raise source.error(f"class names must be the only target, but target names {names}")
    return np.column_stack(arrays)


def _entry(archive: Archive, wanted: str, advice: str) -> str:
    position = find(archive.source, wanted, archive.names)
    if position is None:
        choices = describe_choices(wanted, archive.names)
        raise archive.source.error(f"no entry is named {wanted!r}; found {choices}. {advice}")
    return archive.names[position]


def _design(archive: Archive, responses: list[str], dropped: list[str]) -> str:
    """Return the entry named X, or else the only matrix that could be X."""
    source, names = archive.source, [name for name in archive.names if name not in dropped]
    if (position := find(source, "X", names)) is not None:
        return names[position]
    shapes = {
        name: archive.shape(name)
        for name in names
        if name not in responses and fold(name) not in EXTRAS
    }
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    if len(matrices) > 1 and responses:
        lengths = archive.shape(responses[0])
        matrices = [name for name in matrices if shapes[name][0] in lengths] or matrices
    if len(matrices) == 1:
        return matrices[0]
    advice = "Save the features under that name"
    if matrices:
        advice += f", or leave one matrix by dropping the others, as in drop={matrices[1:]}"
    raise source.error(f"no entry is named 'X'; found {describe_choices('X', names)}. {advice}")
