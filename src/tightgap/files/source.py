"""A file to be read: its format, its size limit, and errors that name it."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

from tightgap.limits import require_memory

PathLike = str | os.PathLike[str]

# A declared number of rows or columns costs no memory in a sparse file, but any solver
# keeps several float64 vectors of that length.
BYTES_PER_INDEX = 8 * 8

_SIGNATURES = {b"PK\x03\x04": "npz", b"PK\x05\x06": "npz", b"\x93NUMPY": "npy"}


class FileError(ValueError):
    """A problem with a file's content. The message starts with the file's path."""


class Source:
    """An existing file and the most memory that it may ask for."""

    def __init__(self, path: PathLike, max_bytes: float | None) -> None:
        if max_bytes is not None and not max_bytes > 0:
            raise ValueError(f"max_bytes must be a positive number of bytes, got {max_bytes!r}")
        self.path = Path(path).expanduser()
        self.max_bytes = max_bytes
        if not self.path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(self.path))
        if not self.path.is_file():
            raise self.error("is not a regular file")
        self.format = self._format()

    def _format(self) -> str:
        """Return "npz", "npy", "mat", "nifti" or "text", trusting the content over the name."""
        with self.path.open("rb") as file:
            start = file.read(128)
        if not start:
            raise self.error("the file is empty")
        for signature, name in _SIGNATURES.items():
            if start.startswith(signature):
                return name
        name = self.path.name.lower()
        if name.endswith((".npz", ".npy")):
            raise self.error(f"is not a NumPy file: it starts with {start[:12]!r}")
        if name.endswith(".mat") or start[124:] in (b"\0\1IM", b"\1\0MI", b"\0\2IM"):
            return "mat"
        return "nifti" if name.endswith((".nii", ".nii.gz")) else "text"

    def error(self, message: str, row: int | None = None, column: object = None) -> FileError:
        place = "" if row is None else f", row {row}"
        place += "" if column is None else f", column {column}"
        return FileError(f"{self.path}{place}: {message}")

    def require(self, n_bytes: float, what: str) -> None:
        """Refuse the file if `what` needs more memory than the limit."""
        try:
            require_memory(min(n_bytes, 1e300), what, limit=self.max_bytes)
        except ValueError as error:
            raise self.error(str(error)) from None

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
