"""Minimise ½ wᵀGw - bᵀw + Σ thresholds[j] |w_j|, or the same quadratic on an ℓ1 ball.

With a finite `radius` the thresholds are ignored, and their place is taken by the multiplier of
‖w‖₁ ≤ radius. G may be the leading corner of a larger array.
"""

import math

from tightgap.kernels.jit import Array, helper, in_place
from tightgap.kernels.proximal import soft

# The factor is that of G + RIDGE · diag(G). Where columns are dependent, the Newton direction is
# then huge along their null space, and the ratio test exchanges one for another.
RIDGE = 2e-14


@helper
def _correlate(G: Array, b: Array, w: Array, c: Array) -> None:
    for i in range(c.size):
        c[i] = b[i]
    for j in range(c.size):
        if w[j] != 0.0:
            row, weight = G[j], w[j]
            for i in range(c.size):
                c[i] -= weight * row[i]


@in_place
def gram_epochs(
    G: Array,
    c: Array,
    w: Array,
    thresholds: Array,
    positive: bool,
    radius: float,
    multiplier: float,
    history: Array,
    violations: Array,
    accuracy: float,
    noise: float,
) -> tuple[int, float]:
    """Run coordinate descent on w and c = b - Gw; on a ball, on its augmented Lagrangian.

    Sweeps once per row of `history`, where each sweep's w is left, or until one's entry of
    `violations` is within `accuracy`. Returns the number of sweeps, and the ball's multiplier.
    A move that changes the residual by less than `noise` counts as no violation.
    """
    k, ball = w.size, radius < math.inf
    penalty = 0.0
    for epoch in range(history.shape[0]):
        norm = total = 0.0
        if ball:
            for j in range(k):
                penalty = max(penalty, G[j, j])
                norm += abs(w[j])
                if G[j, j] > 0.0 and (w[j] != 0.0 or abs(c[j]) > multiplier):
                    total += 1.0 / G[j, j]
            penalty = 1.0 / total if total > 0.0 else penalty
        worst = 0.0
        for j in range(k):
            old, curvature, new = w[j], G[j, j], 0.0
            if curvature > 0.0:
                threshold = multiplier + penalty * (norm - radius) if ball else thresholds[j]
                pull = c[j] + (curvature + penalty) * old
                new = soft(pull, max(threshold, 0.0), positive) / (curvature + penalty)
            if new != old:
                row, move = G[j], new - old
                for i in range(k):
                    c[i] -= move * row[i]
                norm += abs(new) - abs(old)
                if move * move * curvature > noise * noise:
                    worst = max(worst, abs(move) * curvature)
            w[j] = history[epoch, j] = new
        if ball:
            change = max(penalty * (norm - radius), -multiplier)
            multiplier += change
            worst = max(worst, abs(change))
        violations[epoch] = worst
        if worst <= accuracy:
            return epoch + 1, multiplier
    return history.shape[0], multiplier


@helper
def _forward(R: Array, x: Array, s: int) -> None:
    """x ← R⁻ᵀx, on the leading s entries."""
    for a in range(s):
        value = x[a] / R[a, a]
        x[a] = value
        if value != 0.0:
            row, rest = R[a, a + 1 : s], x[a + 1 : s]
            for i in range(row.size):
                rest[i] -= value * row[i]


@helper
def _backward(R: Array, x: Array, s: int) -> None:
    """x ← R⁻¹x, on the leading s entries."""
    for a in range(s - 1, -1, -1):
        row, rest, total = R[a, a + 1 : s], x[a + 1 : s], 0.0
        for i in range(row.size):
            total += row[i] * rest[i]
        x[a] = (x[a] - total) / R[a, a]


@helper
def _append(R: Array, G: Array, support: Array, s: int, scratch: Array) -> None:
    """Extend the factor of the first s columns of `support` by the next one."""
    j = support[s]
    for a in range(s):
        scratch[a] = G[j, support[a]]
    _forward(R, scratch, s)
    pivot = G[j, j]
    for a in range(s):
        R[a, s] = scratch[a]
        pivot -= scratch[a] * scratch[a]
    R[s, s] = math.sqrt(abs(pivot) + RIDGE * G[j, j])


@helper
def _delete(R: Array, s: int, at: int, carry: Array) -> None:
    """Remove column `at` from the factor, and restore its shape by Givens rotations."""
    for i in range(at, s - 1):
        carry[i] = R[at, i + 1]
    for a in range(at):
        row = R[a, at:s]
        for i in range(row.size - 1):
            row[i] = row[i + 1]
    for a in range(at, s - 1):
        top, below, out = carry[a : s - 1], R[a + 1, a + 1 : s], R[a, a : s - 1]
        norm = math.sqrt(top[0] ** 2 + below[0] ** 2)
        cos, sin = top[0] / norm, below[0] / norm
        for i in range(out.size):
            upper, lower = top[i], below[i]
            out[i] = cos * upper + sin * lower
            top[i] = cos * lower - sin * upper


@helper
def _without_new(w: Array, support: Array, s: int) -> int:
    """Columns that were just added are still zero, so w would not show their signs."""
    while s > 0 and w[support[s - 1]] == 0.0:
        s -= 1
    return s


@in_place
def active_set_steps(
    G: Array,
    b: Array,
    w: Array,
    thresholds: Array,
    positive: bool,
    radius: float,
    R: Array,
    support: Array,
    work: Array,
    n_factored: int,
    s: int,
    n_steps: int,
    accuracy: float,
) -> tuple[bool, int]:
    """Run a primal active-set method in place, as Lawson and Hanson's, but with signs and batches.

    `support[:s]` lists the non-zeros of the feasible w, and the upper triangle of R holds the
    Cholesky factor for the first `n_factored` of them. `work` has seven rows, the last with the
    columns' norms. Returns whether optimality holds within `accuracy` or rounding, and the new s,
    all of which is factored. Rounding is relative to each column's own size, and so is all that
    is compared with it.
    """
    k, ball = w.size, radius < math.inf
    c, sign, slope, d, e, scratch = work[0], work[1], work[2], work[3], work[4], work[5]
    sizes = work[6]
    for j in range(k):
        sign[j] = 0.0
    for a in range(s):
        sign[support[a]] = 1.0 if w[support[a]] > 0.0 else -1.0
        if a >= n_factored:
            _append(R, G, support, a, scratch)
    _correlate(G, b, w, c)
    multiplier, batch, idle, on_support = 0.0, 2, 0, math.inf
    while n_steps > 0:
        # Go to the minimiser for the current signs, dropping whatever reaches zero on the way.
        for a in range(s):
            j = support[a]
            slope[a] = c[j] - sign[j] * (multiplier if ball else thresholds[j])
        rejected, gain, size = 0, 0.0, 0.0
        while s > 0:
            n_steps -= 1
            for a in range(s):
                d[a], e[a] = slope[a], sign[support[a]]
            _forward(R, d, s)
            if ball:
                _forward(R, e, s)
                over, squares = -radius, 0.0
                for a in range(s):
                    over += abs(w[support[a]]) + e[a] * d[a]
                    squares += e[a] * e[a]
                change = max(over / squares, -multiplier)
                multiplier += change
                for a in range(s):
                    d[a] -= change * e[a]
                    slope[a] -= change * sign[support[a]]
            _backward(R, d, s)
            step, blocking = 1.0, -1
            for a in range(s):
                j = support[a]
                if sign[j] * d[a] < 0.0 and -w[j] / d[a] <= step:
                    step, blocking = -w[j] / d[a], a
            for a in range(s):
                j = support[a]
                w[j] = sign[j] * max(sign[j] * (w[j] + step * d[a]), 0.0)
                gain += step * abs(d[a]) * sizes[j]
                size += abs(w[j]) * sizes[j]
                slope[a] *= 1.0 - step
            if blocking < 0:
                break
            rejected += step == 0.0
            w[support[blocking]] = sign[support[blocking]] = 0.0
            _delete(R, s, blocking, scratch)
            s -= 1
            for a in range(blocking, s):
                support[a], slope[a] = support[a + 1], slope[a + 1]
            if n_steps <= 0:
                return False, _without_new(w, support, s)
        n_steps -= 1
        _correlate(G, b, w, c)

        # Bring in the worst violators: more of them while they tend to stay.
        before, on_support, worst, noise = on_support, 0.0, 0.0, 0.0
        for j in range(k):
            threshold = multiplier if ball else thresholds[j]
            d[j] = 0.0
            if sign[j] != 0.0:
                violation = abs(c[j] - sign[j] * threshold)
                worst, on_support = max(worst, violation), max(on_support, violation / sizes[j])
                noise += 1e-16 * abs(w[j]) * sizes[j]
            elif G[j, j] > 0.0:
                over = (c[j] if positive else abs(c[j])) - threshold
                d[j] = over if over > accuracy else 0.0
        batch = max(1, batch // 2) if rejected > 0 else min(2 * batch, 2 + s // 4)
        added = 0
        for j in range(k):  # by what each alone would gain
            is_real = d[j] > (on_support + noise) * sizes[j]
            d[j] = d[j] * min(d[j] / G[j, j], radius) if is_real else 0.0
        for _ in range(batch):
            best, score = -1, 0.0
            for j in range(k):
                if d[j] > score:
                    best, score = j, d[j]
            if best < 0:
                break
            support[s], d[best] = best, 0.0
            sign[best] = 1.0 if c[best] > 0.0 else -1.0
            _append(R, G, support, s, scratch)
            s += 1
            added += 1
        n_steps -= added // 2
        idle = idle + 1 if gain <= 1e-15 * size else 0
        settled = added == 0 and (worst <= accuracy or on_support > 0.5 * before)
        if settled or idle > 4:
            return True, _without_new(w, support, s)
        if added > 0:
            on_support = math.inf
    return False, _without_new(w, support, s)


@in_place
def active_set_runs(
    G: Array,
    b: Array,
    w: Array,
    weights: Array,
    strengths: Array,
    positive: bool,
    radius: float,
    R: Array,
    support: Array,
    work: Array,
    n_factored: int,
    s: int,
    n_steps: int,
    accuracy: float,
    reach: float,
    W: Array,
) -> tuple[int, int]:
    """Solve at each strength in turn, into a row of W, with `weights` and `accuracy` scaled by it.

    Stops at the first that takes over `n_steps`, or whose Σ ‖x_j‖ |w_j| passes `reach`. Returns how
    many it solved, and the new s. `work` has an eighth row.
    """
    sizes, thresholds = work[6], work[7]
    for run in range(strengths.size):
        for j in range(w.size):
            thresholds[j] = strengths[run] * weights[j]
        done, s = active_set_steps(
            G, b, w, thresholds, positive, radius, R, support, work, n_factored, s, n_steps,
            accuracy * strengths[run],
        )  # fmt: skip
        n_factored, terms = s, 0.0
        for j in range(w.size):
            W[run, j] = w[j]
            terms += sizes[j] * abs(w[j])
        if not (done and terms <= reach):
            return run, s
    return strengths.size, s
