"""All datasets by all solvers, in one grid."""

from typing import Any

import numpy as np

from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import Standings
from tightgap.benchmark.tables import duration, power, two_digits

FAILED, SHORT = "✕", "–"


def _medians(standings: Standings) -> dict[str, float]:
    return dict(zip(standings.solvers, np.median(standings.times, axis=0).tolist(), strict=True))


def _times_over(ratio: float) -> str:
    return two_digits(ratio) if ratio < 995 else f"{ratio / 1000:.0f}k"


def _cell(standings: Standings, loose: Standings, solver: str) -> dict[str, Any]:
    """`ratio` sets the cell's shade, and `tip` says in words what the cell holds."""
    if why := standings.results.failure(standings.instances[0], solver):
        return {"text": FAILED, "ratio": None, "tip": f"failed: {why}"}
    for level in (standings, loose):
        if (seconds := (medians := _medians(level))[solver]) < np.inf:
            ratio, tip = (
                seconds / min(medians.values()),
                f"{duration(seconds)} to {power(level.accuracy)}",
            )
            if level is standings:
                return {"text": _times_over(ratio), "ratio": ratio, "tip": tip}
            return {"text": f"({_times_over(ratio)})", "ratio": None, "tip": tip}
    return {"text": SHORT, "ratio": None, "tip": f"best error {standings.best_error(solver):.1e}"}


def _row(results: Results, instance: str) -> dict[str, Any]:
    standings, loose = Standings.headline(results, [instance]), Standings(results, [instance], 1e-3)
    best = min(_medians(standings).values())
    return {
        "name": instance,
        "best": f"{duration(best)} to {power(standings.accuracy)}" if best < np.inf else SHORT,
        "cells": {solver: _cell(standings, loose, solver) for solver in standings.order},
    }


def overview(results: Results) -> list[dict[str, Any]]:
    """Return, for each instance, its best time and a cell for each solver that applies.

    A cell holds the solver's median time over that best time. If the solver got only to 1e-3, the cell has
    the same ratio for that accuracy, in brackets.
    """
    return [_row(results, instance) for group in results.families.values() for instance in group]
