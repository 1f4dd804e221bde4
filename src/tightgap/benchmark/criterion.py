"""Stop a benchopt run on its certified gap, or on a stall."""

import math
from typing import Any

from benchopt.stopping_criterion import StoppingCriterion

from tightgap.stopping import Stall, has_converged

TIGHTEST_TOLERANCE = 1e-15


class GapCriterion(StoppingCriterion):
    """Stops at the Objective's `tol` or `max_iter`, on a stall, or on a failure.

    benchopt's own rules stop a curve that is not monotone, and drop one that rises. Give each
    solver an instance of its own: `stopping_criterion = GapCriterion(strategy="callback")`.
    """

    def __init__(
        self, strategy: str | None = None, key_to_monitor: Any = None, minimize: bool = True
    ):
        super().__init__(strategy=strategy, key_to_monitor=key_to_monitor, minimize=minimize)
        self.stall: Stall | None = None
        self.max_iter = math.inf

    def check_convergence(self, objective_list: list[dict[str, Any]]) -> tuple[bool, float]:
        row = objective_list[-1]
        tol, self.max_iter, count = row["p_obj_tol"], row["p_obj_max_iter"], row["stop_val"]
        if row["objective_failed"] or getattr(self.solver, "exhausted", False):
            return True, 1.0
        if has_converged(row["objective_value"], row["objective_gap"], tol, row["objective_floor"]):
            return True, 1.0
        value = min(past["objective_value"] for past in objective_list)
        gap = value - max(past["objective_lower_bound"] for past in objective_list)
        if self.strategy == "tolerance":
            recent = [past["objective_value"] for past in objective_list[-6:]]
            stop = count <= TIGHTEST_TOLERANCE or (count < 1e-9 and len(set(recent)) == 1)
        else:
            self.stall = self.stall or Stall(getattr(self.solver, "long_steps", False))
            stop = count >= self.max_iter or self.stall.update(count, gap)
        progress = math.log(max(gap / value, 1e-300)) / math.log(min(max(tol, 1e-16), 0.5))
        return stop, min(progress, 1.0)

    def get_next_stop_val(self, stop_val: float) -> float:
        """Sample finely: benchopt's steps of 50 % would blur each time to an accuracy as much."""
        if self.strategy == "tolerance":
            return max(min(stop_val / math.sqrt(10), 0.1), TIGHTEST_TOLERANCE)
        return max(stop_val + 1, int(min(1.15 * stop_val, self.max_iter)))
