"""Chooses the inner solver for a working set, and assembles the arguments of the path kernel.

Coordinate descent on the columns needs no set-up. On a Gram matrix its sweeps are cheaper if X is tall.
An exact solver on the Gram matrix does not care about conditioning. Since the conditioning is not known,
a descent runs for as long as it costs less than the next solver in that order would.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tightgap.auto import costs
from tightgap.auto.blocks.elastic_net import suits_dual_newton
from tightgap.kernels.descent import ColumnHessian, Descent, GramHessian
from tightgap.kernels.jit import Array
from tightgap.kernels.objective import OnGram, OnRows
from tightgap.kernels.programs import exact_solver
from tightgap.linear.matrix import Work
from tightgap.penalties.blocks import BlockPenalty
from tightgap.problems.base import Problem
from tightgap.problems.working_set import WorkingSet

ON_COLUMNS, ON_GRAM, DUAL_NEWTON = "coordinate-descent", "gram-descent", "dual-newton"

_CALL = 2e8  # nanoseconds of work in one call of the kernel, so that time limits and Ctrl-C are answered
_FEW_SWEEPS = 30  # on a Gram matrix: what a switch to it is assumed to cost
_HESSIANS, _HESSIANS_ON_A_PATH = (
    2.0,
    0.2,
)  # that a loss other than least squares needs for a strength
_STALE_STEPS = 3  # the extra Newton steps at a strength, for keeping a stale Hessian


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
        """The time to set up a descent, for each strength. Small problems are spared it, and its compilation."""
        return costs.DESCENT_SETUP / self.n_strengths


class Choice(NamedTuple):
    """An inner solver, the time of one of its iterations, and the most that it gets at a strength."""

    name: str
    iteration: float
    patience: float = math.inf
    steps_per_hessian: float = math.inf

    @property
    def budget(self) -> int:
        """The most iterations in one call of the kernel."""
        return int(_CALL / (self.iteration + 1)) + 4


def _exact_time(penalty: BlockPenalty, outlook: Outlook, n_factors: float) -> float:
    """Return the time of the penalty's exact solver at one strength, or infinity if there is none."""
    copies = 1 if penalty.has_tied_tasks else penalty.n_tasks  # of each column
    if penalty.exact_solver is None or not costs.gram_fits(penalty.n_columns * copies):
        return math.inf
    sizes = penalty.n_columns * copies, max(outlook.n_used, 1) * copies, penalty.n_tasks // copies
    return costs.exact_solve(penalty.exact_solver.name, *sizes, outlook.is_warm, n_factors)


def choose_on_gram(penalty: BlockPenalty, outlook: Outlook, n_factors: float) -> Choice:
    """Return the cheaper inner solver on a Gram matrix, which changes `n_factors` times at a strength."""
    sweep = costs.gram_sweep(penalty.n_columns, max(outlook.n_used, 1), penalty.n_tasks)
    exact = _exact_time(penalty, outlook, n_factors)
    if outlook.n_sweeps < (patience := (exact - outlook.overhead) / sweep):
        return Choice(ON_GRAM, sweep, patience)
    return Choice(
        penalty.exact_solver.name, sweep if penalty.exact_solver.name == "active-set" else exact / 4
    )


def choose(problem: Problem, active: WorkingSet, outlook: Outlook) -> Choice:
    """Return the inner solver that looks cheapest."""
    design, penalty, k, s = (
        active.design,
        active.penalty,
        active.columns.size,
        max(outlook.n_used, 1),
    )
    work, n_tasks, is_squared = (
        design.sweep_work(active.columns),
        penalty.n_tasks,
        problem.loss.is_squared,
    )
    on_columns, on_gram = costs.column_sweep(work, k, s, n_tasks), costs.gram_sweep(k, s, n_tasks)
    if is_squared:
        saved = outlook.spent + costs.price(Work(copied=work.copied))
        setup = max(costs.price(active.gram_work()) - saved, 0.0) / outlook.n_strengths
        n_factors, steps_per_hessian = float(outlook.has_moving_ridge), math.inf
    else:
        hessian = costs.price(design.gram_work(active.columns)) + costs.column_sweep(work, k, k, 1)
        n_factors = _HESSIANS_ON_A_PATH if outlook.is_warm else _HESSIANS
        setup, steps_per_hessian = (
            n_factors * hessian + _STALE_STEPS * on_columns,
            hessian / (2 * on_columns),
        )
    exact = _exact_time(penalty, outlook, n_factors)
    has_cheaper_sweeps = costs.gram_fits(k) and 2 * on_gram < on_columns
    with_gram = setup + min(exact, _FEW_SWEEPS * on_gram if has_cheaper_sweeps else math.inf)
    is_dense = s > 2 * design.n and suits_dual_newton(problem)
    on_dual = costs.dual_newton(design, s) if is_dense else math.inf
    patience = (min(with_gram, on_dual) - outlook.overhead) / on_columns
    if design.is_stored and outlook.n_sweeps < patience:
        return Choice(ON_COLUMNS, on_columns, patience, math.inf if is_squared else 0.0)
    if on_dual < with_gram:
        return Choice(DUAL_NEWTON, on_dual)
    return choose_on_gram(penalty, outlook, n_factors)._replace(steps_per_hessian=steps_per_hessian)


def _descent(hessian: GramHessian | ColumnHessian, penalty: BlockPenalty, length: int) -> Descent:
    starts = np.append(0, np.cumsum(np.diff(penalty.bounds) ** 2))
    states = np.empty((2, penalty.n_tasks, length))
    return Descent(hessian, np.empty(starts[-1]), starts, np.zeros(penalty.weights.size), states)


def on_gram(
    name: str, objective: OnGram, penalty: BlockPenalty, solver: Any = None
) -> tuple[Any, Any, Any]:
    """Return the kernel's objective, inner solver and blocks, for least squares on a Gram matrix."""
    if name == ON_GRAM:
        solver = _descent(GramHessian(objective.gram), penalty, len(objective.gram))
    elif not penalty.has_tied_tasks:
        objective = objective._replace(gram=np.kron(objective.gram, np.eye(penalty.n_tasks)))
        penalty, solver = penalty.as_one_task(), None
    return (
        objective,
        solver or exact_solver(objective.gram, objective.linear, penalty.exact_solver),
        penalty.compiled(),
    )


def assemble(
    name: str, problem: Problem, active: WorkingSet, accuracy: float
) -> tuple[Any, Any, Any]:
    """Return the kernel's objective, inner solver and blocks. Correlations may be off by `accuracy` · ‖θ‖."""
    design, loss, penalty, k = active.design, problem.loss, active.penalty, active.columns.size
    if loss.is_squared and name != ON_COLUMNS:
        objective = OnGram(
            active.gram(), design.correlation[active.columns].ravel(), design.y_squared
        )
        keeps_factor = name != ON_GRAM and penalty.has_tied_tasks
        return on_gram(name, objective, penalty, active.exact_solver() if keeps_factor else None)
    basis: Array = np.array(loss.basis.T, order="C")
    f, n = basis.shape
    columns = active.raw_columns(accuracy)._replace(overlap=np.zeros((k, f)))
    gram, residuals = (
        np.zeros((k, k) if name != ON_COLUMNS else (0, 0)),
        np.empty((penalty.n_tasks, n + f)),
    )
    curvatures = np.empty((2, n))
    rows = OnRows(
        loss.compiled(),
        columns,
        basis,
        residuals,
        curvatures,
        np.empty((f, f)),
        np.empty((f, n)),
        gram,
    )
    if name == ON_COLUMNS:
        solver: Any = _descent(ColumnHessian(columns, curvatures[1], residuals), penalty, n + f)
    else:
        solver = (
            _descent(GramHessian(gram), penalty, k)
            if name == ON_GRAM
            else exact_solver(gram, None, penalty.exact_solver)
        )
    return rows, solver, penalty.compiled()
