"""NumPy's .npy and .npz files, and SciPy's sparse layout of the latter."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from tightgap.files.arrays import checked_sparse
from tightgap.files.compression import check_zip
from tightgap.files.source import BYTES_PER_INDEX, Source

_SPARSE_MARKS = {"format", "shape", "data"}
_SPARSE_INDICES = ("indices", "indptr", "offsets", "row", "col", "coords")
_SPARSE_PARTS = {*_SPARSE_MARKS, *_SPARSE_INDICES, "_is_array"}
_LONGEST_HEADER = 2**14


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype, int]:
    """Return the shape and type that an array declares, and the length of that declaration."""
    start = io.BytesIO(file.read(_LONGEST_HEADER))
    file.seek(0)
    old = npy.read_magic(start) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(start)
    return shape, dtype, start.tell()


def _check_header(source: Source, name: str, file: IO[bytes], size: int) -> tuple[int, np.dtype]:
    """Check what an array of `size` stored bytes declares; return its memory need and type."""
    shape, dtype, length = _read_header(file)
    if dtype.hasobject:
        raise source.error(
            f"{name} holds pickled Python objects, which are never loaded. Save a plain array "
            "of numbers or strings, or a sparse matrix in the layout of scipy.sparse.save_npz"
        )
    if min(shape, default=0) < 0:
        raise source.error(f"{name} declares the impossible shape {shape}")
    count = math.prod(shape)
    need = count * max(dtype.itemsize, 16 if dtype.kind == "c" else 8)
    source.require(need, f"{name} of shape {shape}")
    if count * dtype.itemsize > size - length:
        raise source.error(f"{name} is cut short: it has too few bytes for its shape {shape}")
    return need, dtype


def _read(source: Source, name: str, file: IO[bytes], size: int) -> np.ndarray:
    _check_header(source, name, file, size)
    return npy.read_array(file, allow_pickle=False)


def read_npy(source: Source) -> np.ndarray:
    with source.reading("the array"), source.path.open("rb") as file:
        return _read(source, "the array", file, source.path.stat().st_size)


class NpzFile:
    """The arrays of a .npz file. The parts of a sparse matrix appear as one entry, X."""

    def __init__(self, source: Source) -> None:
        self.source = source
        with source.reading("the .npz archive"), zipfile.ZipFile(source.path) as archive:
            check_zip(source)
            members = archive.namelist()
        self._stored = [name.removesuffix(".npy") for name in members if name.endswith(".npy")]
        self._sparse = set(self._stored) >= _SPARSE_MARKS and "X" not in self._stored
        self.names = self._stored
        if self._sparse:
            self.names = ["X", *(name for name in self._stored if name not in _SPARSE_PARTS)]
            # NumPy would prefer such a member to the one whose header is checked here.
            if _SPARSE_PARTS.intersection(members):
                raise source.error("the sparse matrix has parts that are not .npy arrays")

    def shape(self, name: str) -> tuple[int, ...]:
        with self.source.reading(name), zipfile.ZipFile(self.source.path) as archive:
            if self._sparse and name == "X":
                return tuple(self._read_dense(archive, "shape").tolist())
            with archive.open(f"{name}.npy") as file:
                return _read_header(file)[0]

    def read(self, name: str) -> Any:
        with self.source.reading(name), zipfile.ZipFile(self.source.path) as archive:
            if self._sparse and name == "X":
                return self._read_sparse(archive)
            return self._read_dense(archive, name)

    def _read_dense(self, archive: zipfile.ZipFile, name: str) -> np.ndarray:
        member = archive.getinfo(f"{name}.npy")
        with archive.open(member) as file:
            return _read(self.source, name, file, member.file_size)

    def _read_sparse(self, archive: zipfile.ZipFile) -> Any:
        import scipy.sparse

        source, total = self.source, 0
        for name in sorted(_SPARSE_PARTS.intersection(self._stored)):
            member = archive.getinfo(f"{name}.npy")
            with archive.open(member) as file:
                need, dtype = _check_header(source, name, file, member.file_size)
            if name in (*_SPARSE_INDICES, "shape") and dtype.kind not in "iu":
                raise source.error(f"the sparse matrix's {name} must be integers, not {dtype}")
            total += need
        source.require(total, "the sparse matrix X")
        shape = tuple(self._read_dense(archive, "shape").tolist())
        source.require(BYTES_PER_INDEX * max(shape), f"a sparse X of shape {shape}")
        matrix = scipy.sparse.load_npz(source.path)
        # SciPy drops the entries past the last pointer without a word.
        if "indptr" in self._stored and len(matrix.data) != len(self._read_dense(archive, "data")):
            raise source.error("the sparse matrix's indptr does not cover all of its entries")
        return checked_sparse(source, "X", matrix)
