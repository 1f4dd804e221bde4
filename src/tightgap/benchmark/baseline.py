"""The convergence gate's baseline: what each solver must reach on each dataset, and how soon."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

FORMAT, VERSION = "tightgap-baseline", 1


@dataclass(frozen=True)
class Expectation:
    """`gap` is the relative gap to reach. `iterations` maps relative gaps to iteration counts."""

    objective: str
    dataset: str
    solver: str
    gap: float
    iterations: dict[str, int]

    @property
    def key(self) -> tuple[str, str, str]:
        """What identifies its runs."""
        return self.objective, self.dataset, self.solver


def _is_amount(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value) and value >= 0


def _expectation(entry: Any) -> Expectation:
    found = Expectation(**entry)
    amounts = [found.gap, *found.iterations.values(), *map(float, found.iterations)]
    if not all(isinstance(name, str) for name in found.key) or not all(map(_is_amount, amounts)):
        raise ValueError("names must be text, and gaps and counts must be numbers >= 0")
    return found


def read(path: Path) -> list[Expectation]:
    """Read a baseline, or raise a ValueError that says what is wrong with it."""
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise ValueError(f"{path} does not exist; --update creates it") from None
    except (ValueError, OSError, RecursionError) as error:
        raise ValueError(f"{path} is truncated, or is not JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f'{path} is not a tightgap baseline: it lacks "format": "{FORMAT}"')
    if content.get("version") != VERSION:
        raise ValueError(
            f"{path} has format version {content.get('version')!r}, and this tightgap reads "
            f"version {VERSION}: upgrade tightgap"
        )
    if not isinstance(entries := content.get("runs"), list) or not entries:
        raise ValueError(f'{path} lists no "runs", so it would check nothing')
    expectations = []
    for k, entry in enumerate(entries):
        try:
            expectations.append(_expectation(entry))
        except (TypeError, ValueError, AttributeError) as error:
            raise ValueError(f"{path}: run {k + 1} is malformed: {error}") from None
    return expectations


def as_json(expectations: list[Expectation]) -> str:
    """Write a run per line, so that a diff shows which ones changed."""
    ordered = sorted(expectations, key=lambda expectation: expectation.key)
    lines = ",\n".join("  " + json.dumps(asdict(e), ensure_ascii=False) for e in ordered)
    return f'{{"format": "{FORMAT}", "version": {VERSION}, "runs": [\n{lines}\n]}}\n'
