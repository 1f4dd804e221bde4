"""Chooses the inner solver for a working set.

Coordinate descent on the columns needs no set-up. On a Gram matrix its sweeps are cheaper if X is tall.
An exact solver on the Gram matrix does not care about conditioning. Since the conditioning is not known,
a descent runs for as long as it costs less than the next solver in that order would.
"""

import math
from typing import NamedTuple

from tightgap.auto import costs
from tightgap.auto.blocks.elastic_net import suits_dual_newton
from tightgap.linear.matrix import Work
from tightgap.penalties.blocks import BlockPenalty
from tightgap.problems.base import Problem
from tightgap.problems.working_set import WorkingSet

ON_COLUMNS, ON_GRAM, ANOTHER_ENGINE = "coordinate-descent", "gram-descent", "another engine"
USUAL_SWEEPS = 8  # at a strength, until a descent has shown otherwise

_CALL = 2e8  # nanoseconds of work in one call of the kernel, so that time limits and Ctrl-C are answered
_RESTARTS_IN_A_CALL = 4  # a call is also at least this many times as long as `Choice.restart`
_NO_CONTEST = 2e6  # multiplications in a Gram matrix. Below, pricing the solvers would take longer.
_FEW_SWEEPS = 30  # on a Gram matrix: what a switch to it is assumed to cost
# The Hessians that a loss other than least squares needs for a strength, and the extra Newton steps that
# each costs as it gets stale.
_HESSIANS, _HESSIANS_ON_A_PATH, _STALE_STEPS = 3.0, 0.2, 3
_MODELS = 3.0  # the quadratic models that such a loss needs for a strength


class Outlook(NamedTuple):
    """What is known of the coming solves.

    Attributes:
        n_used: the columns that are likely to be in use.
        n_sweeps: the sweeps that a descent is likely to need at each strength.
        n_strengths: the strengths that are left to share the cost of a Gram matrix.
        spent: the nanoseconds so far of descent on the columns, which a Gram matrix might have saved.
        is_warm: whether each start is the answer at a nearby strength.
        has_moving_ridge: whether l2 changes from one strength to the next.
    """

    n_used: float
    n_sweeps: float
    n_strengths: int
    spent: float
    is_warm: bool
    has_moving_ridge: bool

    @property
    def overhead(self) -> float:
        """The time to set up a descent, for each strength. It spares small problems the compilation too."""
        return costs.DESCENT_SETUP / self.n_strengths


class Choice(NamedTuple):
    """An inner solver, with its estimated times in nanoseconds.

    Attributes:
        iteration: the time of one of the solver's iterations.
        per_strength: the kernel's time at one strength, or zero if that is too short to estimate.
        patience: the most iterations that the solver gets at a strength.
        steps_per_hessian: how many Newton steps cost as much as a new Hessian.
        restart: the time of the gradient or the factorisation with which each call of the kernel begins.
    """

    name: str
    iteration: float
    per_strength: float = 0.0
    patience: float = math.inf
    steps_per_hessian: float = math.inf
    restart: float = 0.0

    @property
    def is_descent(self) -> bool:
        """Whether the solver is coordinate descent, on the columns or on their Gram matrix."""
        return self.name in (ON_COLUMNS, ON_GRAM)

    @property
    def budget(self) -> int:
        """The most iterations in one call of the kernel."""
        return int(max(_CALL, _RESTARTS_IN_A_CALL * self.restart) / (self.iteration + 1)) + 4

    def likely_sweeps(self, before: float, counts: list[int]) -> float:
        """Revise the estimate of a descent's sweeps, after this solver's iterations at some strengths."""
        if not self.is_descent:
            return before
        if max(counts) > self.patience:
            return 2 * self.patience + 1
        return max(sum(counts[-4:]) / len(counts[-4:]), 0.5 * before, 3.0)


def _exact_time(
    penalty: BlockPenalty, outlook: Outlook, n_factors: float, n_models: float
) -> float:
    """Return the time of the penalty's exact solver at one strength, or infinity if there is none."""
    copies = 1 if penalty.has_tied_tasks else penalty.n_tasks  # of each column
    if penalty.exact_solver is None or not costs.gram_fits(penalty.n_columns * copies):
        return math.inf
    sizes = penalty.n_columns * copies, outlook.n_used * copies, penalty.n_tasks // copies
    return costs.exact_solve(
        penalty.exact_solver.name, *sizes, outlook.is_warm, n_factors, n_models
    )


def choose_on_gram(
    penalty: BlockPenalty, outlook: Outlook, n_factors: float, n_models: float = 1.0
) -> Choice:
    """Return the cheaper inner solver on a Gram matrix. `costs.exact_solve` explains the two counts."""
    sweep = costs.gram_sweep(penalty.n_columns, outlook.n_used, penalty.n_tasks)
    exact = _exact_time(penalty, outlook, n_factors, n_models)
    if outlook.n_sweeps < (patience := (exact - outlook.overhead) / sweep):
        return Choice(ON_GRAM, sweep, outlook.n_sweeps * sweep, patience)
    name = penalty.exact_solver.name
    if name != "active-set":
        return Choice(name, exact / 4, exact)
    return Choice(name, sweep, exact, restart=costs.factorisation(outlook.n_used))


def choose(problem: Problem, active: WorkingSet, outlook: Outlook) -> Choice:
    """Return the inner solver that looks cheapest."""
    design, penalty, k, s = active.design, active.penalty, active.columns.size, outlook.n_used
    if penalty.exact_solver and penalty.has_tied_tasks and k**2 * design.y.size < _NO_CONTEST:
        return Choice(penalty.exact_solver.name, k**2, steps_per_hessian=1.0)
    work, n_tasks = design.sweep_work(active.design_columns), penalty.n_tasks
    is_squared = problem.loss.is_squared
    n_models = 1.0 if is_squared else _MODELS
    on_columns, on_gram = costs.column_sweep(work, k, s, n_tasks), costs.gram_sweep(k, s, n_tasks)
    if is_squared:
        saved = outlook.spent + costs.price(Work(copied=work.copied))
        setup = max(costs.price(active.gram_work()) - saved, 0.0) / outlook.n_strengths
        n_factors, steps_per_hessian = float(outlook.has_moving_ridge), math.inf
    else:
        step = costs.column_sweep(work, k, k, 1)
        hessian = costs.kernel_gram(design.gram_work(active.design_columns)) + active.width * step
        # A coordinate step also reads the rows' curvatures, which adds time only for a sparse X.
        on_columns += costs.price(Work(updated=1.5 * work.scattered)) * s / max(k, 1)
        on_columns *= 2 if problem.loss.couples_tasks else 1  # a move changes two rows of the state
        n_factors = _HESSIANS_ON_A_PATH if outlook.is_warm else _HESSIANS
        setup = n_factors * (hessian + _STALE_STEPS * step)
        steps_per_hessian = hessian / (2 * step + 1)
    exact = _exact_time(penalty, outlook, n_factors, n_models)
    has_cheaper_sweeps = costs.gram_fits(k) and 2 * on_gram < on_columns
    with_gram = setup + min(exact, _FEW_SWEEPS * on_gram if has_cheaper_sweeps else math.inf)
    is_dense = s > 2 * design.n and suits_dual_newton(problem)
    on_dual = costs.dual_newton(design, s) if is_dense else math.inf
    patience = (min(with_gram, on_dual) - outlook.overhead) / on_columns
    if design.is_stored and outlook.n_sweeps < patience:
        steps_per_hessian = math.inf if is_squared else float(active.width)
        per_strength, restart = outlook.n_sweeps * on_columns, 3 * on_columns
        return Choice(ON_COLUMNS, on_columns, per_strength, patience, steps_per_hessian, restart)
    if on_dual < with_gram or not (design.is_stored or costs.gram_fits(k)):
        return Choice(ANOTHER_ENGINE, on_dual)
    choice = choose_on_gram(penalty, outlook, n_factors, n_models)
    # Only least squares has its Gram matrix formed before the kernel is called.
    per_strength = choice.per_strength + (0.0 if is_squared else setup + 2 * n_models * step)
    return choice._replace(per_strength=per_strength, steps_per_hessian=steps_per_hessian)
