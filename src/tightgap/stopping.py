"""When a run has converged, and when it has stalled. `solve` and the benchmark share these rules."""

import math
from collections.abc import Callable


def allowed_gap(value: float, tol: float, floor: float) -> float:
    """Return the largest gap at which a point of this value has converged."""
    return max(tol * value, floor)


def has_converged(value: float, gap: float, tol: float, floor: float) -> bool:
    """Say whether the gap is within the relative tolerance, or down to rounding."""
    return gap <= allowed_gap(value, tol, floor)


class Stall:
    """Watches the gap each time that the iteration count has doubled.

    A run has stalled when the last doubling took less than a thousandth off the gap, and did no
    better than the one before: a slow start that is gathering speed is no stall.

    If the data has a known obstacle, a doubling must take off a quarter. Looking for an obstacle is
    costly, so `has_known_obstacle` is called only when its answer matters.
    """

    def __init__(
        self, long_steps: bool, has_known_obstacle: Callable[[], bool] = lambda: False
    ) -> None:
        self.patience, self.has_known_obstacle = 128 if long_steps else 4000, has_known_obstacle
        self.due, self.gap, self.gain = self.patience / 4, math.inf, 0.0

    def update(self, n_iter: float, gap: float) -> bool:
        """Record the best gap so far; say whether the run has stalled."""
        if n_iter < self.due:
            return False
        gain = self.gap - gap
        is_flat = not (gain > 1e-3 * gap or gain > self.gain)  # a NaN counts as flat
        self.due, self.gap, self.gain = 2 * n_iter, gap, gain
        return n_iter >= self.patience and (
            is_flat or (gain <= gap / 3 and self.has_known_obstacle())
        )
