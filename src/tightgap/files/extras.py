"""The entries that an archive may hold besides X and y."""

import numpy as np

from tightgap.files.archives import ARCHIVES, EXTRAS
from tightgap.files.arrays import as_dense, as_floats, as_integers, as_vector, squeeze_column
from tightgap.files.groups import as_groups
from tightgap.files.masks import as_mask
from tightgap.files.names import find
from tightgap.files.source import PathLike, Source


def load_extras(path: PathLike, *, max_bytes: float | None = None) -> dict[str, np.ndarray]:
    """Return the optional entries of a .npz, .mat or HDF5 file. Other formats have none."""
    source = Source(path, max_bytes)
    if source.format not in ARCHIVES:
        return {}
    archive = ARCHIVES[source.format](source)
    extras = {}
    for name in EXTRAS:
        position = find(source, name, archive.names)
        if position is not None:
            array = as_dense(source, name, archive.read(archive.names[position]))
            extras[name] = _as_extra(source, name, array)
    return extras


def _as_extra(source: Source, name: str, array: np.ndarray) -> np.ndarray:
    """Give an entry one shape and type, although MATLAB saves all as matrices of doubles."""
    if name == "groups":
        return as_groups(source, array)
    if name == "mask":
        return as_mask(source, array)
    if name == "coef":
        row = source.format != "npz" and array.shape[:1] == (1,)
        return squeeze_column(as_floats(source, name, array.T if row else array))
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
