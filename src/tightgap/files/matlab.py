"""MATLAB files up to version 7. SciPy reads them once their declared sizes are checked."""

import math
import struct
import zlib
from typing import IO, Any, NamedTuple

import numpy as np

from tightgap.files.arrays import checked_sparse
from tightgap.files.source import BYTES_PER_INDEX, Source

# Codes of the level 5 MAT-file format.
_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHAR, _SPARSE, _LAST_NUMERIC, _OPAQUE = 4, 5, 15, 17
_LOGICAL, _COMPLEX = 0x200, 0x800
_CHUNK = 2**16


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    flags: int
    offset: int | None  # None in version 4, which has no nested elements


class _Elements:
    """The tagged elements of the variable at `offset`, inflated a chunk at a time.

    scipy.io.whosmat tells neither how many entries a sparse variable holds nor how many bytes
    an element declares, which is what loadmat allocates.
    """

    def __init__(self, file: IO[bytes], order: str, offset: int) -> None:
        self.file, self.order = file, order
        file.seek(offset)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        self.end = offset + 8 + size
        self.inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        self.unread = 0
        if self.inflater:
            kind, _ = struct.unpack(f"{order}II", self._read(8))
        if kind != _MATRIX:
            raise ValueError(f"no variable at byte {offset}")

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            packed = self.inflater.unconsumed_tail if self.inflater else b""
            wanted = _CHUNK if self.inflater else size - len(data)
            packed = packed or self.file.read(min(wanted, self.end - self.file.tell()))
            more = self.inflater.decompress(packed, size - len(data)) if self.inflater else packed
            if not more and (not packed or (self.inflater and self.inflater.eof)):
                raise EOFError("a variable ends early")
            data += more
        return data

    def next_tag(self) -> tuple[int, int, bytes | None]:
        """Move to the next element; return its type, size, and content if the tag holds it."""
        while self.unread:
            self.unread -= len(self._read(min(self.unread, _CHUNK)))
        tag = self._read(8)
        kind, size = struct.unpack(f"{self.order}II", tag)
        if kind >> 16:
            return kind & 0xFFFF, kind >> 16, tag[4 : 4 + (kind >> 16)]
        self.unread = size + -size % 8
        return kind, size, None

    def _next_content(self) -> bytes:
        _, size, content = self.next_tag()
        if size > _CHUNK:
            raise ValueError(f"a variable's header declares {size} bytes")
        if content is None:
            content = self._read(size)
            self.unread -= size
        return content

    def header(self) -> tuple[str, tuple[int, ...], int]:
        """Return the variable's name, shape and flags."""
        flags, _ = struct.unpack(f"{self.order}II", self._next_content())
        lengths = b"" if flags & 0xFF == _OPAQUE else self._next_content()
        shape = tuple(np.frombuffer(lengths, f"{self.order}u4").tolist())
        return self._next_content().decode("latin-1"), shape, flags


class MatFile:
    """The variables of a .mat file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        with source.path.open("rb") as file:
            start = file.read(128)
            if start[124:] == b"\0\2IM":
                raise source.error(
                    "is a MATLAB v7.3 file that is cut short or damaged. Save it again, "
                    "with the option '-v7.3' or '-v7'"
                )
            self._order = {b"IM": "<", b"MI": ">"}.get(start[126:], "")
            if not self._order and b"\0" not in start[:4]:
                raise source.error(
                    f"is not a binary MATLAB file: it starts with {start[:12]!r}. "
                    "In MATLAB or Octave, save it with the option '-v7'"
                )
            with source.reading("the MATLAB file"):
                self._variables = self._list_v5(file) if self._order else self._list_v4(file)
        self.names = [name for name in self._variables if name]

    def _list_v4(self, file: IO[bytes]) -> dict[str, _Variable]:
        from scipy.io import whosmat

        return {
            name: _Variable(
                tuple(map(int, shape)), _SPARSE if kind == "sparse" else _LAST_NUMERIC, None
            )
            for name, shape, kind in whosmat(file)
        }

    def _list_v5(self, file: IO[bytes]) -> dict[str, _Variable]:
        variables, offset, size = {}, 128, self.source.path.stat().st_size
        while offset < size:
            elements = _Elements(file, self._order, offset)
            name, shape, flags = elements.header()
            if name in variables:
                raise self.source.error(f"{name!r} is ambiguous: two variables have that name")
            variables[name] = _Variable(shape, flags, offset)
            offset = elements.end
        if offset > size:
            raise self.source.error(f"the file is cut short in {name}, of shape {shape}")
        return variables

    def shape(self, name: str) -> tuple[int, ...]:
        shape, flags, _ = self._variables[name]
        return shape if _SPARSE <= flags & 0xFF <= _LAST_NUMERIC else ()

    def read(self, name: str) -> Any:
        from scipy.io import loadmat

        variable = self._variables[name]
        with self.source.reading(name), self.source.path.open("rb") as file:
            self._check(file, name, variable)
            value = loadmat(file, variable_names=[name], spmatrix=False)[name]
            if isinstance(value, str):  # loadmat returns its error in place of the variable
                raise ValueError(value)
        if not isinstance(value, np.ndarray):
            value = checked_sparse(self.source, name, value)
        elif value.dtype.kind == "U":
            return np.strings.rstrip(value)
        return value.astype(bool) if variable.flags & _LOGICAL else value

    def _check(self, file: IO[bytes], name: str, variable: _Variable) -> None:
        shape, flags, offset = variable
        if not _CHAR <= flags & 0xFF <= _LAST_NUMERIC:
            raise self.source.error(
                f"{name} is a cell array, struct or object. Save it as a numeric or char matrix"
            )
        sparse = flags & 0xFF == _SPARSE
        n_parts = 2 if flags & _COMPLEX else 1
        need = BYTES_PER_INDEX * max(shape) if sparse else 8 * n_parts * math.prod(shape)
        self.source.require(need, f"{name} of shape {shape}")
        if offset is None:
            return
        elements, total = _Elements(file, self._order, offset), 0
        elements.header()
        for _ in range(n_parts + 2 * sparse):
            kind, size, _ = elements.next_tag()
            if kind not in _VALUE_TYPES:
                raise ValueError(f"unknown type of values {kind}")
            total += size
            self.source.require(total, f"the content of {name}")
            if not sparse and total > need:
                raise ValueError(f"it declares {total} bytes for the shape {shape}")
