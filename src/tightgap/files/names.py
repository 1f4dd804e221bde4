"""Matching a name that the user typed with the names in a file."""

import difflib
import unicodedata
from collections.abc import Sequence

from tightgap.files.source import Source


def fold(name: str) -> str:
    """Remove differences of letter case, spacing and Unicode composition."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find(source: Source, wanted: str, names: Sequence[str], row: int | None = None) -> int | None:
    """Return the position of `wanted` in `names`. An exact match wins over a folded one."""
    key = fold(wanted)
    found = [i for i, name in enumerate(names) if name == wanted]
    found = found or [i for i, name in enumerate(names) if fold(name) == key]
    if len(found) > 1:
        matches = " and ".join(f"{names[i]!r} (number {i + 1})" for i in found[:4])
        raise source.error(f"{wanted!r} is ambiguous: it matches {matches}", row)
    return found[0] if found else None


def describe_choices(wanted: str, names: Sequence[str]) -> str:
    """List the first of `names`, and the one closest to `wanted`."""
    text = ", ".join(repr(name[:40]) for name in names[:10]) or "none"
    if len(names) > 10:
        text += f" and {len(names) - 10} more"
    close = difflib.get_close_matches(wanted, names, n=1)
    return f"{text} (did you mean {close[0]!r}?)" if close else text
