"""The Lasso, or the ℓ1 ball, on a Gram matrix: coordinate descent and an active-set method in turns."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.programs import minimise_quadratic
from tightgap.kernels.quadratic import gram_epochs
from tightgap.methods.auto.shared.patience import is_too_slow
from tightgap.methods.auto.sparse.anderson import MEMORY, extrapolate
from tightgap.methods.auto.sparse.subproblems import Subproblem

# Up to this support, an active-set step is so cheap that descent is not worth a second try.
_SMALL = 150
# Up to this many columns, it is not worth a first.
_FEW = 128


def _descend(
    G: Array,
    b: Array,
    w: Array,
    thresholds: Array,
    positive: bool,
    radius: float,
    accuracy: float,
    noise: float,
    patience: float,
) -> Generator[None, None, bool]:
    """Sweep until done, or until finishing looks like taking more than `patience` sweeps."""

    def value(v: Array, c: Array) -> float:
        """On a ball, the value once v is scaled onto it."""
        if radius == math.inf:
            return inner(thresholds, np.abs(v)) - 0.5 * inner(v, b + c)
        scale = min(radius / (np.abs(v).sum() or radius), 1.0)
        return scale * (0.5 * scale * inner(v, b - c) - inner(v, b))

    c, history, past = b - G @ w, np.empty((MEMORY, w.size)), []
    multiplier, violations = max(inner(w, c) / radius, 0.0), np.empty(MEMORY)
    while True:
        count, multiplier = gram_epochs(
            G, c, w, thresholds, positive, radius, multiplier, history, violations, accuracy, noise
        )
        past += violations[:count].tolist()
        if past[-1] <= accuracy:
            return True
        if is_too_slow(past, accuracy, patience):
            return False
        if (guess := extrapolate(history, keep_signs=True)) is not None:
            other = b - G @ guess
            if value(guess, other) < value(w, c):
                w[:], c = guess, other
        yield None


def gram_lasso(
    inner_problem: Subproblem, thresholds: Array, positive: bool, radius: float, accuracy: float
) -> Iterator[None]:
    """Improve its w in place. Each turn gives the two methods about the same, growing, effort."""
    (G, b), w, known = inner_problem.quadratic(), inner_problem.w, inner_problem.known
    noise = inner_problem.design.noise
    if known.descent_failed is None:  # more columns than rows make it crawl
        known.descent_failed = inner_problem.design.n <= _SMALL
    for turn in range(8):
        s = int(np.count_nonzero(w))
        effort = (30 + (s or w.size) // 8) << turn
        if s > _SMALL or not (known.descent_failed or w.size <= _FEW):
            done = yield from _descend(
                G, b, w, thresholds, positive, radius, accuracy, noise, effort
            )
            s = int(np.count_nonzero(w))
            # Descent ends only near the sphere, which matters when the support is small.
            if done and (radius == math.inf or s > _SMALL):
                return
            known.descent_failed = not done
        if minimise_quadratic(
            G, b, w, thresholds, positive=positive, radius=radius, accuracy=accuracy,
            max_steps=math.inf if s <= _SMALL else 4 * effort,
        ):  # fmt: skip
            return
        yield None
