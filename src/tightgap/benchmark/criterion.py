"""Stop a benchopt run on its certified gap, on a stall, or on the solver's own time."""

import math
from typing import Any

from benchopt.stopping_criterion import StoppingCriterion

from tightgap.stopping import Stall, has_converged

TIGHTEST_TOLERANCE = 1e-15


def next_tolerance(tolerance: float) -> float:
    """Return the next of 0.1, 0.1 / √10, 0.01..."""
    half_decades = max(round(-2 * math.log10(tolerance)) + 1, 2)
    return max(10 ** (-half_decades / 2), TIGHTEST_TOLERANCE)


class GapCriterion(StoppingCriterion):
    """A benchopt stopping criterion that is based on the certified duality gap.

    A run stops when it reaches the Objective's `tol`, `accuracy` or `absolute`, or when the solver
    fails, stalls or passes the timeout. A run that is sampled by iteration or by callback also
    stops at the Objective's `max_iter`. benchopt's own criteria would stop a curve that is not
    monotone, and drop a curve that rises.

    tightgap's solver base classes already use this criterion. Give each plain benchopt solver an
    instance of its own.

    Parameters
    ----------
    strategy : {"iteration", "tolerance", "callback"} or None, default=None
        How benchopt samples the solver. None means the solver's `sampling_strategy`, or else
        "iteration".
    key_to_monitor : str or None, default=None
        A result of the Objective that benchopt watches for divergence. None turns that check
        off. The test of convergence does not use this key.
    minimize : bool, default=True
        Whether `key_to_monitor` should decrease.

    Examples
    --------
    >>> from benchopt import BaseSolver
    >>> import tightgap as tg
    >>> from tightgap.benchmark.criterion import GapCriterion
    >>> class Solver(BaseSolver):
    ...     name = "my-solver"
    ...     stopping_criterion = GapCriterion(strategy="tolerance")
    ...
    ...     def set_objective(self, instance, tol):
    ...         self.instance = instance
    ...
    ...     def run(self, tolerance):
    ...         self.coef = tg.solve(self.instance.problem(), tol=tolerance).coef
    ...
    ...     def get_result(self):
    ...         return {"coef": self.coef}
    >>> Solver.stopping_criterion.strategy
    'tolerance'
    """

    def __init__(
        self, strategy: str | None = None, key_to_monitor: Any = None, minimize: bool = True
    ):
        super().__init__(strategy=strategy, key_to_monitor=key_to_monitor, minimize=minimize)
        self.stall: Stall | None = None
        self.max_iter, self.room = math.inf, math.inf  # the timeout over the time so far

    def should_stop(self, stop_val: float, objective_list: list[dict[str, Any]]) -> Any:
        """Hold the timeout against the time to the latest answer.

        benchopt would go by the wall clock, which also counts scoring and all earlier calls.
        """
        row = objective_list[-1]
        row["timeout"] = math.inf if self.timeout is None else float(self.timeout)
        self.room = row["timeout"] / max(row["time"], 1e-9)
        self._deadline = -math.inf if row["time"] > row["timeout"] else None
        return super().should_stop(stop_val, objective_list)

    def _is_accurate(self, row: dict[str, Any]) -> bool:
        value, gap, floor = row["objective_value"], row["objective_gap"], row["objective_floor"]
        if has_converged(value, gap, row["p_obj_tol"], floor):
            return True
        accuracy, absolute = row.get("p_obj_accuracy") or 0.0, row.get("p_obj_absolute") or 0.0
        if not (accuracy or absolute):
            return False
        if getattr(self.solver, "certifies", False) and gap > max(accuracy * value, absolute):
            return False
        reference = row["objective_reference"]
        return has_converged(reference, value - reference, accuracy, max(floor, absolute))

    def check_convergence(self, objective_list: list[dict[str, Any]]) -> tuple[bool, float]:
        row = objective_list[-1]
        tol, self.max_iter, count = row["p_obj_tol"], row["p_obj_max_iter"], row["stop_val"]
        is_over = row["objective_failed"] or getattr(self.solver, "exhausted", False)
        if is_over or self._is_accurate(row):
            return True, 1.0
        value = min(past["objective_value"] for past in objective_list)
        gap = value - max(past["objective_lower_bound"] for past in objective_list)
        tolerance = (
            count if self.strategy == "tolerance" else getattr(self.solver, "called_at", None)
        )
        if tolerance is not None:
            recent = {past["objective_value"] for past in objective_list[-6:]}
            stop = tolerance <= TIGHTEST_TOLERANCE or (tolerance < 1e-9 and len(recent) == 1)
        else:
            self.stall = self.stall or Stall(getattr(self.solver, "long_steps", False))
            stop = count >= self.max_iter or self.stall.update(count, gap)
        progress = math.log(max(gap / value, 1e-300)) / math.log(min(max(tol, 1e-16), 0.5))
        return stop, min(progress, 1.0)

    def get_next_stop_val(self, stop_val: float) -> float:
        """Sample finely: benchopt's steps of 50 % would blur each time to an accuracy as much.

        Aim for a sample just within the timeout, so that all of it counts and little is run beyond.
        """
        if self.strategy == "tolerance":
            return next_tolerance(stop_val)
        growth = min(1.15, max(0.99 * self.room, 1.02))
        return max(stop_val + 1, int(min(growth * stop_val, self.max_iter)))
