"""The bytes of a text file, unpacked if it is compressed or zipped."""

import bz2
import contextlib
import gzip
import lzma
import zipfile
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from typing import IO, Any

from tightgap.files.source import LIBSVM_SUFFIXES, TABLE_SUFFIXES, ZIP_SIGNATURES, Source

_CHUNK = 2**20


def read_bytes(source: Source) -> bytes:
    source.require(source.path.stat().st_size, "the text")
    with source.path.open("rb") as file:
        start = file.read(8)
    openers: dict[bytes, Callable[..., Any]] = {
        b"\x1f\x8b": gzip.open,
        b"BZh": bz2.open,
        b"\xfd7zXZ": lzma.open,
        **dict.fromkeys(ZIP_SIGNATURES, lambda _: _open_member(source)),
    }
    opener = next((o for mark, o in openers.items() if start.startswith(mark)), None)
    if opener is None:
        return source.path.read_bytes()
    # These formats declare no size that can be trusted, so count before keeping anything.
    with source.reading("the compressed text"), opener(source.path) as file:
        while file.read(_CHUNK):
            source.require(file.tell(), "the start of the decompressed text")
        file.seek(0)
        return file.read()


@contextlib.contextmanager
def _open_member(source: Source) -> Iterator[IO[bytes]]:
    """Open a zip archive's only file, or its only one that is named as data."""
    with zipfile.ZipFile(source.path) as archive:
        # macOS adds a hidden twin of each file.
        paths = {
            m.filename: PurePosixPath(m.filename) for m in archive.infolist() if not m.is_dir()
        }
        files = [name for name, path in paths.items() if not path.name.startswith(".")]
        suffixes = TABLE_SUFFIXES | LIBSVM_SUFFIXES
        tables = [name for name in files if paths[name].suffix.lower() in suffixes] or files
        if len(tables) != 1:
            raise source.error(
                f"a zip archive must hold one text table, but this has {tables[:10]}. Unpack it"
            )
        source.part = tables[0]
        source.require(archive.getinfo(tables[0]).file_size, "the decompressed text")
        with archive.open(tables[0]) as file:
            yield file
