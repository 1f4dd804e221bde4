"""HDF5 files, among them those of MATLAB v7.3, read by h5py."""

import math
from typing import Any

import numpy as np

from tightgap.files.arrays import as_strings, checked_sparse
from tightgap.files.packing import unpack
from tightgap.files.source import BYTES_PER_INDEX, Source

_MATLAB_ARRAYS = {"double", "single", "logical", "char"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def _matlab_class(node: Any) -> str:
    """Return the class of a MATLAB variable, or "" for what another program wrote."""
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


class Hdf5File:
    """The arrays of an HDF5 file, by their paths in it. Links to other files are not followed."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._h5py = source.reader("h5py", "HDF5 and MATLAB v7.3 files")
        self._shapes: dict[str, tuple[int, ...]] = {}
        with source.reading("the HDF5 file"), self._h5py.File(source.path, "r") as file:
            file.visititems(self._list)
        self.names = list(self._shapes)

    def _list(self, name: str, node: Any) -> None:
        if "pandas_type" in node.attrs:
            raise self.source.error(
                "is a pandas store, which holds pickles. Save the table with to_parquet"
            )
        if name.startswith("#") or "MATLAB_sparse" in node.parent.attrs:
            return  # MATLAB's own records, and the parts of a sparse matrix
        if "not a netCDF variable" in str(node.attrs.get("NAME")):
            return  # a dimension, which is often named x or y and holds no values
        shape: tuple[int, ...]
        if "MATLAB_sparse" in node.attrs:
            shape = (int(node.attrs["MATLAB_sparse"]), len(self._part(node, "jc")) - 1)
        else:
            shape = getattr(node, "shape", None) or ()
            shape = shape[::-1] if _matlab_class(node) else shape
        self._shapes[name] = shape

    def _part(self, group: Any, name: str) -> Any:
        if not isinstance(group.get(name, getlink=True), self._h5py.HardLink):
            raise ValueError(f"{group.name} does not itself hold {name}")
        return group[name]

    def shape(self, name: str) -> tuple[int, ...]:
        return self._shapes[name]

    def read(self, name: str) -> Any:
        with self.source.reading(name), self._h5py.File(self.source.path, "r") as file:
            node = file[name]
            kind = _matlab_class(node)
            if "MATLAB_sparse" in node.attrs:
                value = self._read_sparse(name, node)
            elif isinstance(node, self._h5py.Group) or (kind and kind not in _MATLAB_ARRAYS):
                raise self.source.error(
                    f"{name} is a group, cell array, struct or object. Save it as a numeric matrix"
                )
            elif node.attrs.get("MATLAB_empty"):  # then the values are its dimensions
                value = np.empty((0, 0))
            else:
                # MATLAB stores columns where HDF5 has rows.
                value = self._read_dense(name, node).T if kind else self._read_dense(name, node)
            if kind == "char":
                return np.array(["".join(map(chr, row)).rstrip() for row in value])
        return value.astype(bool) if kind == "logical" else value

    def _read_dense(self, name: str, node: Any) -> np.ndarray:
        if node.external or node.is_virtual:
            raise self.source.error(f"{name} is stored in other files. Copy it into this one")
        if node.dtype.hasobject and not self._h5py.check_string_dtype(node.dtype):
            raise self.source.error(f"{name} has entries of varying length. Save numbers or text")
        is_complex = node.dtype.kind == "c" or node.dtype.names == ("real", "imag")
        # A chunk is unpacked whole, and may be larger than the array.
        count = max(node.size, math.prod(node.chunks or ()))
        itemsize = max(node.dtype.itemsize, 16 if is_complex else 8)
        self.source.require(count * itemsize, f"{name} of shape {node.shape}")
        if node.dtype.hasobject:
            texts = np.asarray(node.asstr()[()], object)
            return as_strings(self.source, name, texts.ravel().tolist()).reshape(texts.shape)
        value = np.asarray(node[()])
        if value.dtype.kind in "iuf":
            return unpack(self.source, name, node, value)
        return value["real"] + 1j * value["imag"] if is_complex and value.dtype.names else value

    def _read_sparse(self, name: str, group: Any) -> Any:
        import scipy.sparse

        shape = self._shapes[name]
        self.source.require(BYTES_PER_INDEX * max(shape), f"a sparse {name} of shape {shape}")
        # A matrix of zeros has neither values nor row indices.
        data, indices, indptr = (
            self._read_dense(name, self._part(group, part)) if part in group else np.empty(0, int)
            for part in ("data", "ir", "jc")
        )
        parts = data, indices.astype(np.int64), indptr.astype(np.int64)
        return checked_sparse(self.source, name, scipy.sparse.csc_array(parts, shape=shape))
