"""Bytes to UTF-8, and that to lines, for every text format."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator

from tightgap.files.compression import read_bytes
from tightgap.files.source import Source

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
_BINARY = re.compile(b"[\x00-\x08]")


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


def readings(source: Source, encoding: str | None = None) -> Iterator[bytes]:
    """Yield the file as UTF-8: once if its encoding is known, else once per likely code page."""
    source.used.add("encoding")
    data = read_bytes(source)
    encoding = encoding or _unicode_encoding(data)
    texts = (t.replace("\ufeff", "").encode() for t in _decodings(source, data, encoding))
    for text in [data] if encoding is None and data.isascii() else texts:
        if b"\0" in text or _BINARY.search(text, 0, 4096):
            raise source.error(
                "is not text, nor a binary format that is read here. Pickles are never loaded"
            )
        text = text.rstrip(b"\x1a")  # DOS ends files with Ctrl-Z
        if not text or text.isspace():
            raise source.error("the file is empty")
        yield text


def lines_of(text: bytes, count: int | None = None) -> list[str]:
    """Return the first `count` lines, or all, each with its line end: LF, CRLF or CR."""
    return list(itertools.islice(iterate_lines(text), count))


def iterate_lines(text: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")
