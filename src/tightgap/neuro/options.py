"""Validation of the options of `mixed_norm` that do not depend on the forward model."""

import math
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.neuro.mxne import ALPHA_MAX


def alphas(alpha: Any, sure_alpha_grid: Any) -> float | Array:
    """Return alpha as a number or, for alpha="sure", the grid that SURE chooses from."""
    is_default_grid = isinstance(sure_alpha_grid, str)
    if is_default_grid and sure_alpha_grid != "auto":
        raise ValueError(f'sure_alpha_grid must be "auto" or an array, got {sure_alpha_grid!r}')
    if not isinstance(alpha, str):
        percent = validate.number("alpha", alpha)
        if percent >= ALPHA_MAX:
            raise ValueError(f"alpha must be below 100, where no source is active, got {alpha!r}")
        if not is_default_grid:
            raise ValueError(f'sure_alpha_grid needs alpha="sure", got alpha={alpha!r}')
        return percent
    if alpha != "sure":
        raise ValueError(f'alpha must be "sure" or a number in [0, 100), got {alpha!r}')
    if is_default_grid:
        return np.geomspace(ALPHA_MAX, ALPHA_MAX / 10, 15)
    grid = validate.finite("sure_alpha_grid", sure_alpha_grid)
    if grid.ndim != 1 or grid.size == 0 or grid.min() < 0:
        raise ValueError(f"sure_alpha_grid must be a non-empty list of numbers >= 0, got {grid}")
    return grid


def n_time_components(time_pca: Any) -> int | None:
    """Return the number of temporal components to keep: None for all, and 0 for no PCA."""
    if isinstance(time_pca, bool | np.bool_):
        return None if time_pca else 0
    return validate.integer("time_pca", time_pca)


def is_vector(pick_ori: Any) -> bool:
    """Return whether the user asks for a vector source estimate."""
    if pick_ori is not None and not (isinstance(pick_ori, str) and pick_ori == "vector"):
        raise ValueError(f'pick_ori must be None or "vector", got {pick_ori!r}')
    return pick_ori is not None


def check_mne_solver_options(solver: Any, active_set_size: Any, dgap_freq: Any) -> None:
    """Validate the options that steer MNE's own solver, and that have no effect here."""
    validate.one_of("solver", solver, ("auto", "cd", "bcd"))
    if active_set_size is not None:
        validate.integer("active_set_size", active_set_size, 1)
    if not (isinstance(dgap_freq, float) and dgap_freq == math.inf):
        validate.number("dgap_freq", dgap_freq, positive=True)


def generator(rng: Any, random_state: Any) -> np.random.Generator | np.random.RandomState:
    """Return the source of random numbers. As in MNE, an integer `random_state` seeds a RandomState."""
    if rng is not None and random_state is not None:
        raise ValueError("give either rng or random_state, not both")
    name, seed = ("rng", rng) if random_state is None else ("random_state", random_state)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return seed
    try:
        return np.random.default_rng(seed) if name == "rng" else np.random.RandomState(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be an integer >= 0, a Generator, a RandomState or None, got {seed!r}"
        ) from None
