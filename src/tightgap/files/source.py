"""A file to be read: its format, its size limit, and errors that name it."""

import contextlib
import errno
import importlib
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tightgap.limits import require_memory

PathLike = str | os.PathLike[str]

# A declared number of rows or columns costs no memory in a sparse file, but any solver
# keeps several float64 vectors of that length.
BYTES_PER_INDEX = 8 * 8

TABLE_SUFFIXES = {".csv", ".tsv", ".tab"}
LIBSVM_SUFFIXES = {".svm", ".libsvm", ".svmlight"}
ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)  # MATLAB puts a block of its own in front
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class FileError(ValueError):
    """A problem with a file's content. The message starts with the file's path."""


class Source:
    """An existing file and the most memory that it may ask for."""

    def __init__(self, path: PathLike, max_bytes: float | None) -> None:
        if max_bytes is not None and not max_bytes > 0:
            raise ValueError(f"max_bytes must be a positive number of bytes, got {max_bytes!r}")
        self.path = Path(path).expanduser()
        self.max_bytes = max_bytes
        self.part = ""  # the sheet or zipped file that is being read
        self.used: set[str] = set()  # the options that this file's format has a use for
        self.warnings: list[str] = []  # held back until the whole reading has succeeded
        if not self.path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(self.path))
        if not self.path.is_file():
            raise self.error("is not a regular file")
        self.format = self._format()

    def _format(self) -> str:
        """Return npz, npy, mat, hdf5, parquet, xlsx, nifti or text, trusting content over name."""
        with self.path.open("rb") as file:
            start = file.read(4096)
        if not start:
            raise self.error("the file is empty")
        if start.startswith(ZIP_SIGNATURES):
            return self._zip_format()
        if start.startswith(b"\x93NUMPY"):
            return "npy"
        if start.startswith(b"PAR1\x15"):  # four letters alone could start a table's header
            return "parquet"
        if any(start.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS):
            return "hdf5"
        if start.startswith(_OLD_EXCEL):
            raise self.error("is an .xls or encrypted workbook. Save it as plain .xlsx or CSV")
        name = self.path.name.lower()
        if name.endswith((".npz", ".npy")):
            raise self.error(f"is not a NumPy file: it starts with {start[:12]!r}")
        if name.endswith(".mat") or start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM"):
            return "mat"
        return "nifti" if name.endswith((".nii", ".nii.gz")) else "text"

    def _zip_format(self) -> str:
        with self.reading("the zip archive"), zipfile.ZipFile(self.path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return "xlsx"
        return "npz" if any(name.endswith(".npy") for name in members) else "text"

    def _place(self, row: int | None = None, column: object = None) -> str:
        place = f"{self.path} ({self.part})" if self.part else str(self.path)
        place += "" if row is None else f", row {row}"
        return place + ("" if column is None else f", column {column}")

    def error(self, message: str, row: int | None = None, column: object = None) -> FileError:
        return FileError(f"{self._place(row, column)}: {message}")

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.path}: {message}")

    def reader(self, module: str, what: str, extra: str = "files") -> Any:
        """Import a library that only an extra installs."""
        try:
            return importlib.import_module(module)
        except ImportError as error:
            message = f"reading {what} needs {module}: pip install 'tightgap[{extra}]'"
            raise self.error(message) from error

    def require(self, n_bytes: float, what: str) -> None:
        """Refuse the file if `what` needs more memory than the limit."""
        try:
            require_memory(min(n_bytes, 1e300), what, limit=self.max_bytes)
        except ValueError as error:
            raise self.error(str(error)) from None

    @contextlib.contextmanager
    def allocating(self) -> Iterator[None]:
        """Name the file if memory runs out: reading takes a few times the size that is checked."""
        try:
            yield
        except MemoryError:
            message = "reading it needs more memory than this process may take (see ulimit -v)"
            raise self.error(message) from None

    @contextlib.contextmanager
    def reading(self, what: str) -> Iterator[None]:
        """Report any failure of another library's reader: damaged files raise many types."""
        try:
            yield
        except (FileError, MemoryError):
            raise
        except Exception as error:
            reason = str(error) or type(error).__name__
            message = f"cannot read {what}; it may be cut short or damaged ({reason})"
            raise self.error(message) from error
