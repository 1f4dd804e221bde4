"""When each engine for a structure applies."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from tightgap.auto import costs
from tightgap.auto.costs import Meter
from tightgap.auto.shared.fallback import with_fallback
from tightgap.auto.shared.uneven import UNEVEN, evening_factors, is_uneven
from tightgap.auto.structured.interior import StructureCones
from tightgap.auto.structured.interior_losses import LossCones
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear.design import Design
from tightgap.losses.huber import HuberLoss
from tightgap.points import Point
from tightgap.problems.scales import unevenness
from tightgap.problems.tv import TVProblem
from tightgap.structures.base import StructureOperator

# Newton's method on a chain keeps two dense copies of X, so not beyond this many entries.
_LARGEST_CHAIN = 3e7
# Beyond this many columns, factorising a structure is out of reach, and even pricing it is costly.
_MOST_COLUMNS = 50_000
# Where a piece's columns cancel by this factor, as after normalising rows, steps never find its level.
_FAINT_LEVEL = 1e2
_LOW_RANK = 100  # a stable rank, up to which deflating the largest singular values pays


def has_faint_levels(problem: TVProblem) -> bool:
    """Say whether TV is alone, and X hardly sees some level, or has no more rows than there are levels."""
    # Projecting a piece's sum off a column that dominates it would leave only rounding.
    is_alone_and_even = problem.l1 == problem.l2 == 0 and unevenness(problem.design.sizes) <= UNEVEN
    if not is_alone_and_even or problem.positive:
        return False
    levels = problem.penalty.levels
    can_fit_y = (
        problem.loss.is_squared and levels.count >= problem.design.n and levels.fit_a_basis()
    )
    return can_fit_y or levels.cancellation() > _FAINT_LEVEL


def _is_denoising(problem: TVProblem) -> bool:
    return problem.penalty.is_denoising(problem.loss)


def suits_lines(problem: TVProblem) -> bool:
    """Say whether exact steps along lines give the answer. An ℓ1 term needs equal sample weights."""
    weights = problem.design.identity_weights
    is_separate = weights is not None and (problem.l1 == 0 or weights.size == 1)
    return (
        is_separate and bool(problem.A.lines) and not problem.smoothness and _is_denoising(problem)
    )


def _has_band(A: StructureOperator) -> bool:
    """Say whether each group is one row, which reads a few consecutive columns."""
    return A.is_stored and A.group_size == 1 and A.n_rows > 0 and A.is_banded


def suits_band(problem: TVProblem) -> bool:
    """Say whether this is denoising, with a banded structure."""
    is_plain = problem.tv > 0 and not (problem.smoothness or problem.penalty.is_complex)
    is_identity = problem.loss.is_squared and problem.design.identity_weights is not None
    return is_plain and is_identity and _has_band(problem.A)


def _preconditioning_pays(design: Design) -> bool:
    """Say whether XXᵀ is cheap to factorise, or has a few eigenvalues that dominate."""
    if design.smaller_side <= _LOW_RANK or costs.eigenvectors_pay(design, 0):
        return True
    # For a Gaussian g, ‖Xg‖² estimates X's squared Frobenius norm. Over ‖X‖², that is the stable rank.
    image = design.matvec(np.random.default_rng(0).standard_normal(design.p))
    return inner(image, image) <= _LOW_RANK * design.norm_squared


def suits_row_losses(problem: TVProblem) -> bool:
    """Say whether primal-dual steps on the loss itself are likely to beat Newton's method.

    Those steps have no preconditioner and no working set. Newton's least-squares models have both, and have
    other engines for a band, for uneven columns and for faint levels. If XXᵀ is diagonal, their
    preconditioner is exact. But the models of Huber's loss are poor, since its curvature jumps to zero.
    """
    design, matrix = problem.design, problem.design.matrix
    if problem.loss.is_squared or (design.is_stored and matrix.is_dense):
        return False
    if design.is_stored and matrix.height == 1:  # XXᵀ is diagonal
        is_even = design.identity_weights is not None and not design.has_uneven_weights
        if not (is_even and isinstance(problem.loss, HuberLoss)):
            return False
    has_other_engine = _has_band(problem.A) or is_uneven(problem) or has_faint_levels(problem)
    return not (has_other_engine or _preconditioning_pays(design))


def is_even_denoising(problem: TVProblem) -> bool:
    """Say whether the answer is a prox, whose dual steps are not held back by a row of little weight."""
    return _is_denoising(problem) and not problem.design.has_uneven_weights


def suits_chain_newton(problem: TVProblem) -> bool:
    """Say whether the structure is made of chains, on an X that can be copied."""
    is_small = problem.design.n * problem.design.p <= _LARGEST_CHAIN
    is_exact = problem.penalty.terms.has_exact_prox(problem.A)
    return is_exact and problem.design.is_stored and is_small and not is_uneven(problem)


def suits_cuts(problem: TVProblem) -> bool:
    """Say whether the structure is a graph whose cuts are quick. Without l1, each cut has every cell."""
    has_quick_cuts = problem.l1 > 0 or problem.design.p <= _MOST_COLUMNS
    is_graph = (
        problem.A.is_graph and problem.tv > 0 and not (problem.positive or problem.smoothness)
    )
    return is_graph and problem.design.is_stored and has_quick_cuts and not is_uneven(problem)


def step_factors(problem: TVProblem) -> Array | None:
    """Return the factors that shorten the steps of large columns, if the columns are uneven."""
    return evening_factors(problem) if is_uneven(problem) else None


def by_steps(
    problem: TVProblem,
    start: Point,
    tol: float,
    cheap_steps: Callable[[Point, Meter], Iterator[Any]],
) -> Any:
    """Run a first-order method or proximal Newton, with an interior-point fallback if affordable."""
    A = problem.A
    is_in_reach = A.p <= _MOST_COLUMNS or (A.is_stored and not A.is_stencil and A.is_banded)
    if not (is_in_reach and A.can_be_formed) or (
        problem.penalty.scale == 0 and not is_uneven(problem)
    ):
        return cheap_steps(start, Meter())
    cones = StructureCones if problem.loss.is_squared else LossCones
    return with_fallback(problem, start, tol, cheap_steps, partial(cones, problem))
