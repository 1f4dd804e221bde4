"""Why a gap may not close, and what the user can do about it."""

from typing import NamedTuple

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.centring import large_means
from tightgap.penalties.total_variation import TotalVariation
from tightgap.problems.base import Problem
from tightgap.problems.scales import sizes_that_matter, unevenness
from tightgap.structures.differences import Differences

# Beyond this ratio between the terms of a sum and its result, under half of its digits are left.
SEVERE = 1e8
_UNEVEN, _VERY_UNEVEN = 1e3, 1e5  # ratios of sizes that slow a first-order method, and that stop it
_NAMED_COLUMNS = 8


class Cause(NamedTuple):
    """A sentence on the cause and one on the remedy. If it `is_severe`, waiting will hardly help."""

    text: str
    is_severe: bool


def _named(problem: Problem, columns: Array) -> str:
    columns = np.unique(columns // problem.shapes.width)
    names = ", ".join(map(str, columns[:_NAMED_COLUMNS]))
    more = f" and {columns.size - _NAMED_COLUMNS} more" if columns.size > _NAMED_COLUMNS else ""
    return f"column{'s' * (columns.size > 1)} {names}{more}"


def _dependent_free_columns(problem: Problem) -> Cause | None:
    design = problem.design
    if (span := design.span) is None or design.free.size == 0:
        return None
    is_involved = (span.gains > SEVERE) | ((span.shares > 1 / SEVERE) & bool(span.doubtful.size))
    if (columns := design.free[is_involved[int(design.fit_intercept) :]]).size == 0:
        return None
    intercept = " with the intercept" if design.fit_intercept and is_involved[0] else ""
    return Cause(
        f"the unpenalised {_named(problem, columns)} of X are nearly dependent{intercept}, so float64 cannot "
        "hold their best coefficients. Centre a variable before taking its powers, or drop a column",
        True,
    )


def _huge_row(problem: Problem) -> Cause | None:
    if problem.loss.is_squared or (row := problem.design.huge_row()) is None:
        return None
    return Cause(f"row {row} of X dwarfs all others. Remove it, if it holds fill values", True)


def _large_means(problem: Problem) -> Cause | None:
    design = problem.design
    if design.y.dtype.kind == "c" or design.shifts is not None:
        return None
    data = design.data
    means = large_means(data.X, data.ones, design.scatter(design.sizes))
    if means is None or np.count_nonzero(means) < 2:
        return None
    return Cause(
        f"the means of X's {_named(problem, means.nonzero()[0])} are so far above their spreads that they "
        "are nearly dependent. Centre them, or fit an intercept",
        True,
    )


def _uneven_columns(problem: Problem) -> Cause | None:
    design = problem.design
    if (ratio := unevenness(sizes_that_matter(problem))) <= _UNEVEN:
        return None
    large = design.scatter(design.sizes) > design.sizes.max() / ratio**0.5
    return Cause(
        f"X's scales are uneven, with {_named(problem, large.nonzero()[0])} up to {ratio:.0e} times as large "
        "as others. Standardise the columns",
        ratio > _VERY_UNEVEN,
    )


def _underflowing_columns(problem: Problem) -> Cause | None:
    design = problem.design
    is_tiny = design.sizes == rounding.LEAST_SIZE
    is_tiny &= problem.lightness(design.y_squared**0.5) > 1
    if not is_tiny.any():
        return None
    columns = _named(problem, design.scatter(is_tiny).nonzero()[0])
    return Cause(
        f"the entries of X's {columns} are so small that their squares underflow float64. Rescale X",
        True,
    )


def require_workable_scale(problem: Problem) -> None:
    """Raise a ValueError if every column is too small for a method to take a step."""
    is_all_tiny = problem.design.sizes.max(initial=0.0) == rounding.LEAST_SIZE
    if is_all_tiny and (cause := _underflowing_columns(problem)):
        raise ValueError(f"The problem cannot be solved, since {cause.text}")


def _exact_fit(problem: Problem, value: float) -> Cause | None:
    """Explain a value that is tiny beside ‖y‖². In denoising, a large mean of y may be the whole reason."""
    if value * SEVERE > problem.design.y_squared:
        return None
    y = problem.design.y
    if problem.design.data.X.is_identity and value * SEVERE > y.size * y.var():
        return Cause(
            "y's mean is so far above its spread that digits are lost. Subtract that mean", False
        )
    remedy = "Lower tau" if problem.kind == "atomic" else "Raise the penalty"
    return Cause(f"X fits y so nearly that the residual is mostly rounding. {remedy}", False)


def _weak_penalty(problem: Problem) -> Cause | None:
    lightness = problem.lightness(problem.design.y_squared**0.5)
    if not np.median(lightness[lightness < np.inf].tolist() or 0.0) > SEVERE:
        return None
    if problem.kind == "atomic":
        return Cause("tau is far larger than any fit needs. Lower it", False)
    return Cause(
        "the penalty is lost in the rounding of X's products. Raise it, or set it to 0", False
    )


def _rounded_rows(problem: Problem, value: float) -> Cause | None:
    design = problem.design
    typical = design.correlation / (design.curvature or 1.0)
    if not (value < np.inf and problem.penalty.cancellation(typical, value) * SEVERE > value):
        return None
    return Cause(
        "tv magnifies the rounding of the structure's rows Aw. Lower tv or the order of the differences, "
        "merge close positions, take any large offset off y, compute an operator A in float64, or raise tol",
        False,
    )


def _ill_conditioned_structure(problem: Problem) -> Cause | None:
    penalty = problem.penalty
    if not isinstance(penalty, TotalVariation) or penalty.is_denoising(problem.loss):
        return None
    if isinstance(penalty.A, Differences) or penalty.rounding_excess() * SEVERE < 1:
        return None
    return Cause(
        "the structure's operator is too ill-conditioned to certify with so little l1 and l2. Raise l2, "
        "lower the order of the differences or, with X=None, give missing samples a small weight",
        True,
    )


def _faint_level(problem: Problem) -> Cause | None:
    """Explain a direction of A's null space that X hardly sees. Without `positive`, `auto` handles it."""
    penalty = problem.penalty
    if not (isinstance(penalty, TotalVariation) and penalty.positive and penalty.has_free_levels):
        return None
    if penalty.levels.cancellation() <= _VERY_UNEVEN:
        return None
    return Cause(
        "X hardly sees a direction that TV does not penalise, so huge coefficients could fit X's rounding. "
        "Rows that sum to one do this, with an intercept. Raise l1 or l2, or fit no intercept",
        True,
    )


def _inexact_intercept(problem: Problem) -> Cause | None:
    design = problem.design
    if design.shifts is None:
        return None
    return Cause(
        f"the means of X's {_named(problem, design.shifts.nonzero()[0])} are so large that float64 cannot "
        "hold the intercept that cancels them. Centre them",
        False,
    )


def _rough_operator(problem: Problem) -> Cause | None:
    if not (error := problem.design.matrix.error):
        return None
    return Cause(
        f"X's products, or its adjoint, are accurate only to {error:.0e}. Compute them in float64, "
        "or raise tol",
        True,
    )


def likely_cause(
    problem: Problem, value: float = np.inf, is_value_rounded: bool = False
) -> Cause | None:
    """Look for what in the data keeps a gap open, at a point of this `value`.

    `is_value_rounded` says that it was closed until the free coefficients were written in float64.
    """
    return (
        _rough_operator(problem)
        or _underflowing_columns(problem)
        or _huge_row(problem)
        or _dependent_free_columns(problem)
        or (_inexact_intercept(problem) if is_value_rounded else None)
        or _large_means(problem)
        or _ill_conditioned_structure(problem)
        or _faint_level(problem)
        or _exact_fit(problem, value)
        or _rounded_rows(problem, value)
        or _uneven_columns(problem)
        or _weak_penalty(problem)
    )


def has_severe_obstacle(problem: Problem) -> bool:
    """Say whether something in the data makes it unlikely that more steps will close the gap."""
    return (cause := likely_cause(problem)) is not None and cause.is_severe
