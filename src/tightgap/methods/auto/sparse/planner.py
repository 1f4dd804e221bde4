"""The cheapest way to solve the problem on a working set.

Coordinate descent needs no set-up and is quick on well-conditioned columns. Second-order methods on
the Gram matrix do not care about conditioning. Not knowing which applies, we descend for as long
as that looks cheaper than the alternative.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear.gram import Work
from tightgap.methods.active_set.restricted import restrict
from tightgap.methods.auto import costs
from tightgap.methods.auto.sparse.gram_lasso import gram_lasso
from tightgap.methods.auto.sparse.group_newton import Penalised, group_newton
from tightgap.methods.auto.sparse.subproblems import Subproblem
from tightgap.methods.auto.sparse.sweeps import Spectra, Sweeps
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.separable import SeparableProblem

# Without a look at the other columns, more sweeps than this are not worth it.
_MOST_SWEEPS = 1000
# Coordinate descent keeps a Gram matrix for each group, so not for groups larger than this.
_LARGEST_GROUP = 256
# Where only a few sweeps are affordable and each takes this long, they are tried on a few blocks.
_FEW_SWEEPS, _COSTLY_SWEEP, _TRIAL_BLOCKS = 30, 5e5, 16
_FEWEST_FOR_GRAM_SWEEPS = 400  # columns: below, Newton's method is as quick
# Descent works in the eigenvectors of a group, which hide columns this much smaller than the rest.
_UNEVEN_GROUP = 1e5
_PROXIMAL_STEPS = 200  # on groups that are too large for all else


def _fails_on_a_few_blocks(
    problem: SeparableProblem, inner: Subproblem, accuracy: float, residual: Array, patience: float
) -> Generator[None, None, bool]:
    """Descent on all blocks is no quicker to converge than on some of them."""
    blocks = inner.blocks[:_TRIAL_BLOCKS]
    w = inner.w[: problem.members(blocks)[0].size].copy()
    return not (yield from Sweeps(problem, blocks, w, residual).run(Spectra(), accuracy, patience))


def _descend(
    problem: SeparableProblem,
    inner: Subproblem,
    accuracy: float,
    residual: Array,
    then: float = 0.0,
) -> Generator[None, None, bool]:
    """Sweep, if that may beat the Gram matrix and `then` nanoseconds; say whether to turn to it."""
    if not inner.design.is_stored and costs.gram_fits(inner.columns.size):
        return True  # its columns would cost their products again
    known, k, work = inner.known, inner.columns.size, inner.design.sweep_work(inner.columns)
    each, copying = costs.sweep(work, k, problem.n_tasks), costs.price(Work(copied=work.copied))
    gram = costs.price(known.gram.work(inner.columns)) if costs.gram_fits(k) else math.inf
    affordable = (then + max(gram - known.spent, 0.0) - copying) / each
    if affordable <= known.fewest_sweeps + costs.SWEEPS_SETUP / each:
        return True
    patience = min(affordable, _MOST_SWEEPS)
    is_a_gamble = each > _COSTLY_SWEEP and patience < _FEW_SWEEPS
    if is_a_gamble and (
        yield from _fails_on_a_few_blocks(problem, inner, accuracy, residual, patience)
    ):
        return True
    sweeps = Sweeps(problem, inner.blocks, inner.w, residual)
    done = yield from sweeps.run(known.spectra, accuracy, patience)
    known.spent += len(sweeps.errors) * each + copying
    if not done:
        known.fewest_sweeps = max(known.fewest_sweeps, patience) + 3 * patience
    return not done and affordable <= patience


def _descend_on_groups(
    problem: SeparableProblem, inner: Subproblem, accuracy: float, residual: Array
) -> Generator[None, None, bool]:
    """Sweep on the residual, then on a much smaller Gram matrix; say whether Newton is due."""
    k, work = inner.columns.size, inner.design.sweep_work(inner.columns)
    newton = costs.group_newton(k, problem.n_tasks == 1 and k > inner.blocks.size)
    each, is_smaller = (
        costs.gram_sweep(k, problem.n_tasks),
        work.streamed + work.scattered >= 2 * k * k,
    )
    if k < _FEWEST_FOR_GRAM_SWEEPS or not is_smaller or newton < _FEW_SWEEPS * each:
        return (yield from _descend(problem, inner, accuracy, residual, newton))
    if not (yield from _descend(problem, inner, accuracy, residual, _FEW_SWEEPS * each)):
        return False
    sweeps = Sweeps(problem, inner.blocks, inner.w, gram=inner.quadratic()[0])
    return not (yield from sweeps.run(inner.known.spectra, accuracy, newton / each))


def _has_uneven_group(inner: Subproblem) -> bool:
    sizes, starts = inner.design.sizes[inner.columns], inner.bounds[:-1]
    least = np.minimum.reduceat(np.where(sizes > 0, sizes, np.inf), starts)
    return bool((np.maximum.reduceat(sizes, starts) > _UNEVEN_GROUP * least).any())


def _by_newton(problem: SeparableProblem, inner: Subproblem, accuracy: float) -> Iterator[None]:
    (G, B), thresholds = inner.quadratic(), problem.thresholds[inner.blocks]
    sizes, is_penalised = np.diff(inner.bounds), thresholds > 0
    if problem.positive and problem.n_tasks > 1:  # each task has a support of its own
        G, sizes = np.kron(G, np.eye(problem.n_tasks)), sizes * problem.n_tasks
    columns, k = is_penalised.repeat(sizes).nonzero()[0], len(G)
    restricted = Penalised(
        G, B.reshape(k, -1), sizes[is_penalised], columns, columns.size < k, problem.positive
    )
    thresholds = thresholds[is_penalised]
    start = problem.norms(inner.w, inner.bounds)[is_penalised] / thresholds
    yield from group_newton(restricted, thresholds, start, accuracy, inner.w.reshape(k, -1))


def _on_groups(
    problem: SeparableProblem, inner: Subproblem, accuracy: float, residual: Array
) -> Iterator[None]:
    can_descend = np.diff(inner.bounds).max() <= _LARGEST_GROUP and not problem.positive
    size = inner.w.size if problem.positive else inner.columns.size
    if costs.gram_fits(size) and (not can_descend or _has_uneven_group(inner)):
        needs_newton = True
    elif can_descend:
        needs_newton = yield from _descend_on_groups(problem, inner, accuracy, residual)
    else:
        steps = restrict(problem, inner.blocks).run(inner.coefficients(), True, _PROXIMAL_STEPS)
        inner.w, needs_newton = (yield from steps)[inner.columns], False
    if needs_newton:
        yield from _by_newton(problem, inner, accuracy)


def improve(inner: Subproblem, accuracy: float, residual: Array) -> Iterator[None]:
    """Improve `inner.w`, whose `residual` is given, until no violation is above `accuracy`."""
    problem = inner.problem
    if inner.w.size == 0:
        return
    if isinstance(problem, AtomicProblem):
        yield from gram_lasso(inner, np.zeros(inner.w.size), False, problem.tau, accuracy)
    elif inner.bounds.size:
        yield from _on_groups(problem, inner, accuracy, residual)
    elif (yield from _descend(problem, inner, accuracy, residual)):
        thresholds = problem.thresholds[inner.blocks]
        yield from gram_lasso(inner, thresholds, problem.positive, math.inf, accuracy)
