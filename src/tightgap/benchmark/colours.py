"""Colours for solvers. Each keeps its usual one, unless another on the same plot is too like it."""

import itertools
from collections.abc import Collection

import numpy as np

from tightgap.benchmark.names import base_name
from tightgap.kernels.jit import Array

# In the order in which they get their way: first the papers' methods, and then their baselines.
_USUAL = {
    "auto": "#111111",
    "as-fista": "#0b8f6e", "fb-greedy": "#0b8f6e", "p-fw": "#e0459b", "conesta": "#1f6fc0",
    "fista": "#1f6fc0", "ista": "#7fb3e0", "as-ista": "#7cc9b4", "roth-fischer": "#5d7a1f",
    "forward-greedy": "#7cc9b4", "cosamp": "#5d7a1f", "vanilla-fw": "#c9a3dc", "fc-fw": "#8e44ad",
    "smoothed-fista": "#7fb3e0", "inexact-fista": "#0b8f6e", "excessive-gap": "#8e44ad",
    "celer": "#d62728", "scikit-learn": "#f28e1c", "admm": "#7b7f87",
}  # fmt: skip
_APART = 0.12  # in Oklab, where black and white are 1 apart, and 0.02 can just be seen
_LIGHTNESS = 0.35, 0.82  # of a line that stands out from both the white page and `auto`'s black
# From linear sRGB to cone responses, and from their cube roots to Oklab (Ottosson, 2020).
_TO_CONES = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.63]])
_TO_LAB = np.array([[0.2105, 0.7936, -0.0041], [1.978, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])


def perceived(colours: Collection[str]) -> Array:
    """Return a row for each colour, so that distances between rows are about as they look."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).reshape(-1, 3) / 255
    return np.cbrt(rgb**2.2 @ _TO_CONES.T) @ _TO_LAB.T


_GRID = ["#" + bytes(rgb).hex() for rgb in itertools.product(range(20, 231, 30), repeat=3)]
_SPARE = [c for c in _GRID if _LIGHTNESS[0] < perceived([c])[0, 0] < _LIGHTNESS[1]]


def usual_colour(solver: str) -> str:
    """Return the colour of a solver's method, for a figure with few lines."""
    return _USUAL.get(base_name(solver), _USUAL["admm"])


def palette(plots: Collection[Collection[str]]) -> dict[str, str]:
    """Give each solver one colour, unlike those of the solvers that share a plot with it."""
    chosen: dict[str, str] = {}
    solvers: set[str] = set().union(*plots)
    for solver in [*(name for name in _USUAL if name in solvers), *sorted(solvers - set(_USUAL))]:
        others = {chosen[s] for plot in plots if solver in plot for s in plot if s in chosen}
        options = [usual_colour(solver), *_SPARE]
        offsets = perceived(options)[:, None] - perceived(sorted(others))
        room = np.linalg.norm(offsets, axis=2).min(axis=1, initial=1.0)
        chosen[solver] = options[0 if room[0] >= _APART else int(room.argmax())]
    return chosen
