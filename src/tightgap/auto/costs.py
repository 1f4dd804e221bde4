"""The one cost model by which `auto` chooses. Choices rest on counted work, never on the clock.

Rates are in nanoseconds, measured on one core of a server processor. Only their ratios matter.
"""

import math

from tightgap.limits import memory_limit
from tightgap.linear.design import Design
from tightgap.linear.lockstep import memory_share
from tightgap.linear.matrix import Work
from tightgap.methods.splitting.ridge import factorisation_bytes
from tightgap.structures.base import StructureOperator

MULTIPLICATION = 0.03  # within BLAS or LAPACK
# An entry read in order, in a loop over up to so many: from the cache, partly, or from memory.
_STREAMED = ((1e6, 0.25), (4e6, 0.5), (math.inf, 0.8))
CACHED_ENTRY = _STREAMED[0][1]
_SCATTERED, _UPDATED, _COPIED, _FILLED = 0.9, 1.0, 2.0, 1.5  # the other counts of a `Work`
_FETCHED = 1.0  # a byte from a disk, or on a cluster
_IN_THREADS, _THREADED_FROM = 0.6, 1e7  # the share of its time that a long product then takes

_SWEPT_COLUMN = 20  # the overhead of a column in a sweep of coordinate descent
DESCENT_SETUP = 600_000  # with the chance that an exact solver must take over after all
_NEWTON_ENTRY = 3  # of the matrices that a step of `group_newton` assembles
_DUAL_NEWTON_STEPS, _DUAL_NEWTON_STEP = 12, 150_000

_FIRST_ORDER_STEP, _FIRST_ORDER_ENTRY = 70_000, 0.7  # the interpreter, and two products with X
# A step on a structure: for each entry of a grid's A, or of any other.
_STENCIL_ENTRY, _STRUCTURE_ENTRY = 0.7, 1.0
_STORED_STEP, _IMPLICIT_STEP = 300, 50_000  # the overhead of such a step
_LEAST_SHARE, _MOST_SHARE = 0.5, 4.0  # the work on a structure, over the work on X
_MOST_INNER_STEPS = 300
LATENT_ENTRY = 20  # projecting on the ball of the latent group norm

INTERIOR_STEP = 3e6  # what an interior-point step costs in the interpreter alone
USUAL_INTERIOR_STEPS = 15
_DENSE_ENTRY, _BAND_ENTRY, _PATTERN_ENTRY = 5, 20, 300  # setting up its normal equations
_LONGEST_FACTORISATION = 2e9  # one cannot be interrupted

_SMALL_GRAM, _LARGEST_GRAM = 500, 8000  # columns
_LARGEST_ACTIVE_SET = 1500  # columns. Beyond, updating a factor costs more than first-order steps.
# Up to this many columns, XᵀX costs no more than the passes of a working set.
_WHOLE_GRAM, _WHOLE_GRAM_ON_A_PATH = 128, _LARGEST_ACTIVE_SET
_MOST_REGIONS = 1000  # beyond, a dense solve on them is slower than steps on the whole graph
_LARGEST_EIGENPROBLEM = 3000
_EIGENVECTOR_ENTRY = 0.15  # the time of an eigendecomposition, over the cube of its size
_USUAL_STEPS = 300  # the length of a typical first-order run


class Meter:
    """Where an algorithm adds up the estimated time of its work."""

    spent = 0.0


def price(work: Work) -> float:
    """Return the time that some counted work takes."""
    rate = next(rate for most, rate in _STREAMED if work.streamed < most)
    products = work.multiplied * MULTIPLICATION
    return (
        rate * work.streamed
        + _SCATTERED * work.scattered
        + _UPDATED * work.updated
        + _COPIED * work.copied
        + _FILLED * work.filled
        + _FETCHED * work.fetched
        + products * (_IN_THREADS if products > _THREADED_FROM else 1.0)
        + MULTIPLICATION * work.factorised
    )


def gram_fits(k: int) -> bool:
    """Say whether a Gram matrix of k columns, and its factor, are worth their memory."""
    return k <= _SMALL_GRAM or (k <= _LARGEST_GRAM and 32 * k * k <= memory_share())


def active_set_pays(k: int) -> bool:
    """Say whether an active-set method is quicker than first-order steps, on k columns."""
    return k <= _LARGEST_ACTIVE_SET and gram_fits(k)


def whole_gram_pays(design: Design, is_path: bool, k: int = 0) -> bool:
    """Say whether to work on all columns at once: if XᵀX is no larger than X, and soon made.

    k is the side of the Gram matrix, if that is not the number of columns.
    """
    most, k = _WHOLE_GRAM_ON_A_PATH if is_path or design.has_moments else _WHOLE_GRAM, k or design.p
    return k <= most and k**2 <= design.n_entries and design.is_stored and gram_fits(k)


def passes_dominate(design: Design) -> bool:
    """Say whether X must be fetched for each pass, so that the number of passes matters most."""
    return design.matrix.fetched_bytes > 0


def largest_batch(design: Design) -> int:
    """Return how many strengths fit in memory at once, each with a few residuals and correlations."""
    return int(min(memory_share() / (32 * (design.correlation.size + design.y.size)), 1e9))


def pass_weight(design: Design, is_path: bool) -> float:
    """Return the time of a round's passes over X, as a multiple of that for float64 in memory.

    A round may fetch X twice: for the columns that join, and for the certificate. On a path the certificate
    has many vectors, whose multiplications take as long whatever the type of X.
    """
    matrix, rate = design.matrix, _STREAMED[-1][1]
    in_memory = 1.0 if is_path else matrix.entry_bytes / 8
    return in_memory + 2 * _FETCHED * matrix.fetched_bytes / (rate * max(matrix.n_entries, 1))


def column_sweep(work: Work, k: int, s: float, n_tasks: int) -> float:
    """Return the time of a sweep over s of k columns, where `work` counts a pass over all k."""
    return (price(work._replace(copied=0)) / max(k, 1) + _SWEPT_COLUMN) * s * n_tasks


def kernel_gram(work: Work) -> float:
    """Return the time of a weighted Gram matrix within a kernel, which has one thread and weights a copy."""
    return price(work._replace(multiplied=0)) + 1.2 * MULTIPLICATION * work.multiplied


def gram_sweep(k: int, s: float, n_tasks: int) -> float:
    """Return the time of a sweep over s of the k columns of a Gram matrix."""
    return (price(Work(streamed=s * k)) + _SWEPT_COLUMN * s) * n_tasks


def factorisation(s: float) -> float:
    """Return the time of a Cholesky factorisation of the Gram matrix of s columns."""
    return s**3 / 6 * MULTIPLICATION


def exact_solve(
    solver: str, k: int, s: float, n_tasks: int, is_warm: bool, n_factors: float, n_models: float
) -> float:
    """Return the time of an exact solver on a Gram matrix of k columns, of which s are in use.

    A start that `is_warm` is the answer at a nearby strength. `n_factors` counts the changes of the
    Gram matrix or of the ridge during the solve, and `n_models` the calls of the solver. Only the
    active-set method keeps its factor from one call to the next.
    """
    factorising = factorisation(s)
    if solver == "active-set":
        return (5 if is_warm else 10 + s / 8) * gram_sweep(k, s, 1) + n_factors * factorising
    step = (1.5 if n_tasks == 1 else 8) * factorising + (_NEWTON_ENTRY + n_tasks / 4) * s * k
    return ((0 if is_warm else 3) + 2 * n_models + n_factors) * step


def dual_newton(design: Design, s: float) -> float:
    """Return the time of `dual_newton` on an elastic net with a support of s columns."""
    n = design.n
    hessian = Work(copied=n * s, multiplied=n * n * s / 2, factorised=n**3 / 6)
    return _DUAL_NEWTON_STEPS * (price(hessian) + first_order_step(design) + _DUAL_NEWTON_STEP)


def eigenvectors_pay(design: Design, n_steps: int) -> bool:
    """Say whether to find the eigenvectors of the smaller Gram matrix, XᵀX or XXᵀ.

    They must fit in memory, take less time to find than the run, and be cheap to apply at each step.
    The run has taken `n_steps` so far, and is expected to take some more.
    """
    size = design.smaller_side
    is_affordable = size <= _LARGEST_EIGENPROBLEM and factorisation_bytes(design) <= memory_limit()
    run_time = (_USUAL_STEPS + 2 * n_steps) * first_order_step(design)
    is_paid = _EIGENVECTOR_ENTRY * size**3 <= run_time
    is_cheap = size**2 * design.matrix.n_channels <= 20 * design.n_entries + 2000 * design.p
    return design.is_stored and is_affordable and is_paid and is_cheap


def regions_pay(design: Design, count: int) -> bool:
    """Say whether to solve on so many flat regions. Their columns are dense."""
    return 0 < count <= _MOST_REGIONS and count * design.n <= max(design.n_entries, 1e6)


def chain_newton_step(design: Design, n_runs: int) -> float:
    """Return the time of a Newton step on a chain, where w has so many non-zero flat runs."""
    side = min(n_runs, design.n)
    hessian = Work(multiplied=n_runs * design.n * side / 2, factorised=side**3 / 6)
    return first_order_step(design) + price(hessian)


def first_order_step(design: Design) -> float:
    """Return the time of a gradient step."""
    fetching = 2 * _FETCHED * design.matrix.fetched_bytes
    return _FIRST_ORDER_ENTRY * design.n_entries + fetching + _FIRST_ORDER_STEP


def model_step(design: Design) -> float:
    """Return the time of a primal-dual step on a Newton model. Other engines' steps are priced alike."""
    return (1 + _MOST_SHARE) * first_order_step(design)


def structure_step(A: StructureOperator) -> float:
    """Return the time of a step on a structure's multipliers, which takes two products with A."""
    overhead = _STORED_STEP if A.is_stored else _IMPLICIT_STEP
    return (_STENCIL_ENTRY if A.is_stencil else _STRUCTURE_ENTRY) * A.n_entries + A.p + overhead


def inner_steps(design: Design, A: StructureOperator, condition: float) -> int:
    """Return how many steps on a structure go with each step on X.

    A prox takes about `condition` steps to solve. The two kinds of work are kept within a few times of each
    other, so that neither is wasted for long.
    """
    even = first_order_step(design) / structure_step(A)
    wanted = min(max(condition, _LEAST_SHARE * even), _MOST_SHARE * even)
    return int(max(min(wanted, _MOST_INNER_STEPS, A.steps_per_call()), 2))


def deflation_pays(design: Design, rank: int) -> bool:
    """Say whether so many singular vectors are affordable, and cheap to apply beside a step."""
    is_cheap = 2 * CACHED_ENTRY * rank * design.n <= 4 * first_order_step(design)
    return is_cheap and 32 * rank * (design.n + design.p) <= memory_limit()


def _if_affordable(time: float, n_entries: float) -> float:
    return time if time <= _LONGEST_FACTORISATION and 32 * n_entries <= memory_limit() else math.inf


def dense_equations(p: int) -> float:
    """Return the time to factorise p normal equations, or infinity if that is out of reach."""
    return _if_affordable(p**3 * MULTIPLICATION / 3 + _DENSE_ENTRY * p * p, p * p)


def banded_equations(n: int, p: int, width: int) -> float:
    """Likewise, for a band with an update of rank n, which may be zero."""
    each = (width**2 + n * n) * MULTIPLICATION + n * (_BAND_ENTRY + CACHED_ENTRY * width)
    return _if_affordable(p * each, p * (n + width))


def row_equations(n: int, width: int, n_members: int) -> float:
    """Likewise, for the n equations of the dual, formed from `width` vectors."""
    each = n * (width + n) * MULTIPLICATION / 2 + _DENSE_ENTRY * width + n_members
    return _if_affordable(n * each, n * (width + n))


def sparse_assembly(n_entries: int) -> float:
    """Return the time to put together the sparse part of normal equations."""
    return _PATTERN_ENTRY * n_entries
