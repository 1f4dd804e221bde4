"""Assembles the arguments of the path kernel, and calls it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tightgap.auto import costs
from tightgap.auto.blocks.inner import ON_COLUMNS, ON_GRAM, Choice
from tightgap.kernels.classes import OnClasses
from tightgap.kernels.columns import Columns
from tightgap.kernels.descent import Descent
from tightgap.kernels.hessians import ClassHessian, ColumnHessian, GramHessian, Hessian
from tightgap.kernels.jit import Array
from tightgap.kernels.objective import OnGram, OnRows
from tightgap.kernels.path import Settings, follow_path
from tightgap.kernels.programs import exact_solver
from tightgap.kernels.threads import has_spare_thread, split
from tightgap.losses.base import Loss
from tightgap.penalties.blocks import BlockPenalty
from tightgap.problems.path import Path
from tightgap.problems.working_set import WorkingSet

# Two threads share a call that has at least so many strengths, and is priced at so many nanoseconds.
_FEWEST_TO_SHARE, _WORTH_SHARING = 4, 5e6


class Solutions(NamedTuple):
    """Points on a working set, a row each: (l1, l2), coefficients as columns × tasks, free coordinates.

    The first two rows are earlier solutions, which the kernel extrapolates from. New ones follow them.
    """

    pairs: Array
    W: Array
    free: Array

    def rows(self, start: int, stop: int | None = None) -> "Solutions":
        """Return some of the points."""
        return Solutions(self.pairs[start:stop], self.W[start:stop], self.free[start:stop])

    def joined(self, other: "Solutions") -> "Solutions":
        """Return these points, and then the other's."""
        return Solutions(*map(np.concatenate, zip(self, other, strict=True)))

    def ending_at(self, new: int) -> "Solutions":
        """Return one of the new solutions, counted from zero, with the solution before it."""
        return self.rows(new + 1, new + 3)


class Parts(NamedTuple):
    """The kernel's leading arguments. `sizes` has the norm of each block's columns."""

    objective: OnGram | OnRows | OnClasses
    solver: Any
    blocks: Any
    sizes: Array


def _descent(hessian: Hessian, penalty: BlockPenalty, length: int) -> Descent:
    starts = penalty.bounds
    if not penalty.has_single_columns:
        starts = np.append(0, np.cumsum(np.diff(starts) ** 2))
    states = np.empty((2, penalty.n_tasks, length))
    return Descent(hessian, np.empty(starts[-1]), starts, np.zeros(penalty.weights.size), states)


def on_gram(name: str, objective: OnGram, penalty: BlockPenalty, sizes: Array) -> Parts:
    """Return the parts for least squares on a Gram matrix, with the inner solver of that name."""
    solver: Any
    if name == ON_GRAM:
        solver = _descent(GramHessian(objective.gram), penalty, len(objective.gram))
    else:
        gram, penalty = penalty.untied(objective.gram)
        objective = OnGram(gram, *objective[1:])
        solver = exact_solver(gram, objective.linear, penalty.exact_solver)
    return Parts(objective, solver, penalty.compiled(), sizes)


def _on_rows(
    loss: Loss, columns: Columns, active: WorkingSet, gram: Array
) -> tuple[OnRows, Hessian]:
    """Return the objective of a loss that treats each task alone, and its Hessian on the columns."""
    basis = np.array(loss.basis.T, order="C")
    (f, n), k = basis.shape, active.columns.size
    columns = columns._replace(overlap=np.zeros((k, f)))
    residuals, curvatures = np.empty((active.penalty.n_tasks, n + f)), np.empty((2, n))
    hessians = np.empty((f, f)), np.empty((f, n)), gram
    rows = OnRows(loss.compiled(), columns, basis, residuals, curvatures, *hessians)
    return rows, ColumnHessian(columns, curvatures[1], residuals)


def _on_classes(
    loss: Loss, columns: Columns, active: WorkingSet, gram: Array
) -> tuple[OnClasses, Hessian]:
    """As `_on_rows`, for the multinomial loss."""
    basis, n_classes = np.array(loss.basis.T, order="C"), active.width
    n, k, n_free = basis.shape[1], active.columns.size, n_classes * len(basis)
    columns, classes = columns._replace(overlap=np.zeros((k, n_free))), active.columns % n_classes
    order = np.argsort(classes, kind="stable")
    bounds = np.searchsorted(classes[order], np.arange(n_classes + 1))
    by_class = columns._replace(index=columns.index[order]), order, bounds
    residuals = np.empty((1, (n_classes + 1) * n + n_free))
    probabilities, variances = np.empty((2, n_classes, n)), np.empty((n_classes, n))
    slopes = residuals[0, : n_classes * n].reshape(n_classes, n)
    arrays = (
        residuals,
        slopes,
        probabilities,
        variances,
        np.empty((n_free, n_free)),
        gram,
        np.empty((3, max(n, k))),
    )
    objective = OnClasses(loss.compiled(), columns, classes, *by_class, basis, *arrays)
    return objective, ClassHessian(columns, probabilities[1].ravel(), residuals, classes, variances)


def on_working_set(name: str, ahead: Path, active: WorkingSet, tol: float, damping: float) -> Parts:
    """Return the parts for any loss, with the named inner solver, and a share of the loss's `damping`."""
    design, loss, penalty, k = active.design, ahead.first.loss, active.penalty, active.columns.size
    sizes = penalty.per_block(design.sizes[active.design_columns])
    if loss.is_squared and name != ON_COLUMNS:
        linear = design.correlation[active.columns].ravel()
        return on_gram(name, OnGram(active.gram(), linear, design.y_squared), penalty, sizes)
    # A correlation may be off by tol times its threshold, and ‖θ‖ is at most about ‖y‖.
    least_threshold = ahead.pairs[-1, 0] * (penalty.weights.min() if k else 0.0)
    columns = active.raw_columns(tol * least_threshold / (design.y_squared**0.5 or 1.0))
    gram = np.zeros((0, 0) if name == ON_COLUMNS else (k, k))
    rows, hessian = (_on_classes if loss.couples_tasks else _on_rows)(loss, columns, active, gram)
    rows = rows._replace(loss=rows.loss._replace(damping=damping * rows.loss.damping))
    solver: Any
    if name == ON_COLUMNS:
        solver = _descent(hessian, penalty, rows.residuals.shape[1])
    elif name == ON_GRAM:
        solver = _descent(GramHessian(rows.gram), penalty, k)
    else:
        solver = exact_solver(rows.gram, None, penalty.exact_solver)
    return Parts(rows, solver, penalty.compiled(), sizes)


def run_kernel(
    assemble: Callable[[], Parts], choice: Choice, recent: Solutions, ahead: Path, tol: float
) -> tuple[Solutions, int, list[int]]:
    """Solve at the strengths ahead, going on from two `recent` solutions.

    Return those two with the new solutions after them, how many of the new ones are finished, and the
    inner iterations that each took. Only the last can be unfinished.

    In a long call, two threads take alternate strengths, and `assemble` makes a separate `Parts` for each
    thread. A thread's strengths are then twice as far apart, which costs each solve about a third more
    iterations. If one thread leaves a strength unfinished, the other thread's solutions beyond that strength
    are dropped, with their counts of iterations.
    """
    first = assemble()
    is_long = len(ahead) >= _FEWEST_TO_SHARE and len(ahead) * choice.per_strength >= _WORTH_SHARING
    # The second thread needs a Cholesky factor of its own, and for most losses a Hessian too.
    if not (is_long and costs.gram_fits(2 * len(first.objective.gram)) and has_spare_thread()):
        return _run_in_one_thread(first, choice, recent, ahead, tol)
    parts, halves = (first, assemble()), {}

    def work(start: int, stop: int) -> None:
        for k in range(start, stop):
            halves[k] = _run_in_one_thread(parts[k], choice, recent, ahead.alternate(k), tol)

    split(work, 2, math.inf, align=1)
    (even, n_even, even_counts), (odd, n_odd, odd_counts) = halves[0], halves[1]
    n_finished = min(2 * n_even, 2 * n_odd + 1)
    steps = np.arange(min(n_finished + 1, len(ahead)))
    order = steps // 2 + steps % 2 * len(even_counts)  # the places in the even half, then the odd
    found = Solutions(*(each[order] for each in even.rows(2).joined(odd.rows(2))))
    return recent.joined(found), n_finished, np.array(even_counts + odd_counts)[order].tolist()


def _run_in_one_thread(
    parts: Parts, choice: Choice, recent: Solutions, ahead: Path, tol: float
) -> tuple[Solutions, int, list[int]]:
    """Call the kernel once, and return what `run_kernel` does."""
    problem, size, count = ahead.first, recent.W[0].size, 2 + len(ahead)
    # The iterates of `OnGram` leave out the free coordinates, which are projected out.
    n_free = 0 if isinstance(parts.objective, OnGram) else recent.free[0].size
    iterates = np.empty((count, size + n_free))
    iterates[:2, :size] = recent.W.reshape(2, size)
    if n_free:
        iterates[:2, size:] = recent.free.reshape(2, n_free)
    limits = choice.steps_per_hessian, int(min(choice.patience + 1, choice.budget)), choice.budget
    settings = Settings(tol, 0.1 * problem.floor(0.0), problem.loss.is_squared, *limits)
    pairs, counts = np.concatenate([recent.pairs, ahead.pairs]), np.zeros(count, dtype=np.int64)
    work = np.empty((3, size + n_free))
    n_finished = follow_path(*parts, pairs, iterates, size, settings, work, counts)
    shape = count, *recent.free.shape[1:]
    free = iterates[:, size:].reshape(shape) if n_free else np.zeros(shape)
    found = Solutions(pairs, iterates[:, :size].reshape(count, *recent.W.shape[1:]), free)
    return found.rows(0, 3 + n_finished), n_finished, counts[2 : 3 + n_finished].tolist()
