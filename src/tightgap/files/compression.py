"""The bytes of a text file, unpacked if it is compressed or zipped."""

import bz2
import contextlib
import copy
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from tightgap.files.rows import BYTES_PER_CELL
from tightgap.files.source import LIBSVM_SUFFIXES, TABLE_SUFFIXES, ZIP_SIGNATURES, Source

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_CHUNK = 2**20
_SAMPLE = 2**14  # the bytes of each chunk whose cells are counted
_PROBE = 2**26  # the decompressed bytes from which the size of the whole text is estimated
_MARGIN = 2  # an estimate refuses a file only if it passes the limit by this factor
_CELL_END = re.compile(rb"[,;|\t\r\n]|[^ ] ")


class _MeteredFile(io.BufferedReader):
    """A file that gives out at most `step` bytes at a time, so that no decompressor reads ahead."""

    step: int | None = None

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(min(size, self.step) if self.step and size else size)


def read_bytes(source: Source) -> bytes:
    source.require(source.path.stat().st_size, "the text")
    with _MeteredFile(io.FileIO(source.path)) as packed:
        start = packed.peek(8)
        if not start.startswith((*_OPENERS, *ZIP_SIGNATURES)):
            return source.path.read_bytes()
        with source.reading("the compressed text"), contextlib.ExitStack() as stack:
            if start.startswith(ZIP_SIGNATURES):
                check_zip(source)
                archive = stack.enter_context(zipfile.ZipFile(packed))
                member = _only_table(source, archive)
                file, size = archive.open(member), member.file_size
            else:
                opener = next(o for mark, o in _OPENERS.items() if start.startswith(mark))
                file, size = opener(packed), None
            _measure(source, stack.enter_context(file), packed, size)
            file.seek(0)
            return file.read()


def _measure(source: Source, file: IO[bytes], packed: _MeteredFile, size: int | None) -> None:
    """Decompress a text without keeping it, and refuse it as soon as it is seen to be too large.

    These formats declare no size that can be trusted, and decompressing up to the limit can take
    minutes. So the memory that the text needs is also extrapolated from the share read so far.
    `size` is that of the decompressed text, where a zip archive states it.
    """
    need = 0.0
    packed.step = 64
    while chunk := file.read(_CHUNK):
        source.require(file.tell(), "the start of the decompressed text")
        if len(chunk) == _CHUNK and not _CELL_END.search(chunk):
            raise source.error("is not a table: decompressed, it has a megabyte with no delimiter")
        need += len(chunk) * _memory_per_byte(chunk[:_SAMPLE])
        packed.step = max(64, packed.tell() // 16)
        if file.tell() >= _PROBE:
            share = file.tell() / size if size else packed.tell() / source.path.stat().st_size
            source.require(need / share / _MARGIN, "to judge by its start, the decompressed text")
    packed.step = None


def _memory_per_byte(text: bytes) -> float:
    """Estimate the memory that parsing takes for each byte of a table or of libsvm text."""
    cells = max(map(text.count, b",;|\t")) + max(map(text.count, b"\r\n"))
    if b":" not in text:
        cells = max(cells, len(text.split()))
    return max(1, BYTES_PER_CELL * cells / len(text))


def check_zip(source: Source, *, deflated_too: bool = False) -> None:
    """Refuse a zip archive whose members hold more than they declare.

    zipfile decompresses bzip2 and LZMA without bound, and a deflated member that is read whole
    up to a gigabyte, before it cuts the result to the declared size.
    """
    safe = {zipfile.ZIP_STORED} if deflated_too else {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}
    with _MeteredFile(io.FileIO(source.path)) as packed, zipfile.ZipFile(packed) as archive:
        members = [member for member in archive.infolist() if member.compress_type not in safe]
        source.require(sum(member.file_size for member in members), "the decompressed archive")
        for member in members:
            longer = copy.copy(member)
            longer.file_size += 1
            with archive.open(longer) as file:
                packed.step = None if member.compress_type == zipfile.ZIP_DEFLATED else 64
                while file.read(_CHUNK):
                    pass
                packed.step = None
                if file.tell() > member.file_size:
                    raise source.error(f"{member.filename} is larger than the archive declares")


def _only_table(source: Source, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """Return a zip archive's only file, or its only one that is named as data."""
    paths = {m.filename: PurePosixPath(m.filename) for m in archive.infolist() if not m.is_dir()}
    # macOS adds a hidden twin of each file.
    files = [name for name, path in paths.items() if not path.name.startswith(".")]
    suffixes = TABLE_SUFFIXES | LIBSVM_SUFFIXES
    tables = [name for name in files if paths[name].suffix.lower() in suffixes] or files
    if len(tables) != 1:
        raise source.error(
            f"a zip archive must hold one text table, but this has {tables[:10]}. Unpack it"
        )
    source.part, member = tables[0], archive.getinfo(tables[0])
    source.require(member.file_size, "the decompressed text")
    return member
