"""Bytes to lines: compression, encodings and line ends, for every text format."""

import bz2
import codecs
import gzip
import lzma
import re
from collections.abc import Callable, Iterator
from typing import Any

from tightgap.files.source import Source

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "iso8859-15", "mac-roman", "cp850", "cp437", "cp1250", "iso8859-2", "cp1251"),
    *("koi8-r", "cp866", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp950", "cp949", "euc-jp", "latin-1"),
)
_BINARY = re.compile("[\x00-\x08]")
_CHUNK = 2**20


def _read_bytes(source: Source) -> bytes:
    source.require(source.path.stat().st_size, "the text")
    with source.path.open("rb") as file:
        start = file.read(8)
    opener = next((o for mark, o in _DECOMPRESSORS.items() if start.startswith(mark)), None)
    if opener is None:
        return source.path.read_bytes()
    # These formats declare no size that can be trusted, so count before keeping anything.
    with source.reading("the compressed text"), opener(source.path) as file:
        while file.read(_CHUNK):
            source.require(file.tell(), "the start of the decompressed text")
        file.seek(0)
        return file.read()


def _unicode_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the zero bytes of UTF-16 give away."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if abs(even - odd) > min(len(data), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decodings(source: Source, data: bytes, encoding: str | None) -> Iterator[str]:
    encoding = encoding or _unicode_encoding(data)
    if encoding is not None:
        try:
            yield data.decode(encoding)
        except LookupError:
            raise source.error(f"unknown encoding {encoding!r}") from None
        except UnicodeDecodeError as error:
            row = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise source.error(f"is not {encoding} text ({error.reason})", row) from None
        return
    for candidate in ("utf-8", *_CODE_PAGES):
        try:
            text = data.decode(candidate)
        except UnicodeDecodeError:
            continue
        yield text
        if candidate == "utf-8":
            return


def readings(source: Source, encoding: str | None = None) -> Iterator[list[str]]:
    """Yield the file's lines: once if its encoding is known, else once per likely code page."""
    for text in _decodings(source, _read_bytes(source), encoding):
        if "\0" in text or _BINARY.search(text, 0, 4096):
            raise source.error(
                "is not text, nor a binary format that is read here. Pickles are never loaded"
            )
        text = text.replace("\ufeff", "").rstrip("\x1a")  # DOS ends files with Ctrl-Z
        if not text or text.isspace():
            raise source.error("the file is empty")
        # str.splitlines would also split at characters that may be part of a name.
        yield text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
