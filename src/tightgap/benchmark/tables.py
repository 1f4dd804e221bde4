"""Tables of text, and the way that numbers are written in them."""

import re
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from tightgap.benchmark.standings import Lead


class Table(NamedTuple):
    """Rows of text."""

    columns: list[str]
    rows: list[list[str]]

    def as_text(self) -> str:
        """Lay it out for a terminal."""
        widths = [max(map(len, column)) for column in zip(self.columns, *self.rows, strict=True)]
        lines = [self.columns, ["-" * width for width in widths], *self.rows]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def as_markdown(self) -> str:
        """Lay it out in GitHub's Markdown."""
        lines = [self.columns, ["---"] * len(self.columns), *self.rows]
        return "\n".join(f"| {' | '.join(map(plain, line))} |" for line in lines)


def plain(text: str) -> str:
    """Keep Markdown from reading anything in a name or a message as markup."""
    return re.sub(r"([\\`*|<&~$]|(?<=\])\(|\b_|_\b)", r"\\\1", " ".join(text.split()))


def power(accuracy: float) -> str:
    """Write 1e-06 as 1e-6."""
    return f"{accuracy:.0e}".replace("e-0", "e-").replace("e+00", "")


def duration(seconds: float) -> str:
    """Write a time to three digits."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def two_digits(ratio: float) -> str:
    """Write a ratio to two digits: timings hold no third."""
    rounded = float(f"{ratio:.2g}")
    return f"{rounded:.1f}" if 1 <= rounded < 10 else f"{rounded:g}"


def factor(lead: "Lead | None") -> str:
    """Write a speed-up with its interval."""
    if lead is None:
        return ""
    return f"{two_digits(lead.speed_up)}× ({'–'.join(map(two_digits, lead.interval))})"


def runs(count: int) -> str:
    """Write "1 run" or "2 runs"."""
    return f"{count} run{'s' * (count != 1)}"


def listed(names: list[str]) -> str:
    """Write "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
