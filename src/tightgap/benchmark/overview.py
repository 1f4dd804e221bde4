"""All datasets by all solvers, in one grid."""

from typing import Any

import numpy as np

from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import Standings
from tightgap.benchmark.tables import duration, power, two_digits

FAILED, SHORT = "✕", "–"


def _cell(standings: Standings, solver: str, best: float) -> dict[str, Any]:
    """`ratio` sets the cell's shade, and `tip` says in words what the cell holds."""
    (instance,), seconds = standings.instances, float(np.median(standings.own(solver)))
    if why := standings.results.failure(instance, solver):
        return {"text": FAILED, "ratio": None, "tip": f"failed: {why}"}
    if seconds == np.inf:
        return {"text": SHORT, "ratio": None, "tip": f"fell short of {power(standings.accuracy)}"}
    ratio = seconds / best
    text = two_digits(ratio) if ratio < 995 else f"{ratio / 1000:.0f}k"
    return {"text": text, "ratio": ratio, "tip": duration(seconds)}


def _row(results: Results, instance: str) -> dict[str, Any]:
    standings = Standings.headline(results, [instance])
    best = float(np.median(standings.times, axis=0).min())
    return {
        "name": instance,
        "best": f"{duration(best)} to {power(standings.accuracy)}" if best < np.inf else SHORT,
        "cells": {solver: _cell(standings, solver, best) for solver in standings.solvers},
    }


def overview(results: Results) -> list[dict[str, Any]]:
    """Return, for each instance, its best time and a cell for each solver that applies.

    A cell holds the solver's median time over that best time.
    """
    return [_row(results, instance) for group in results.families.values() for instance in group]
