"""An exact judge of results, written without tightgap's code.

Objectives are evaluated in fractions. To catch a bound that is too high, rival points are sought
by reweighted least squares in 120 digits, where no scale or offset in float64's range matters.
"""

import decimal
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

fractions, decimals = (np.frompyfunc(kind, 1, 1) for kind in (Fraction, Decimal))


def root(x):
    """The square root of a fraction, rounded up in its 60th digit."""
    scale = 10**60 * x.denominator
    return Fraction(math.isqrt(x.numerator * x.denominator * 10**120) + bool(x), scale)


def _solve(matrix, right):
    rows = np.hstack([matrix, right])
    for k in range(len(rows)):
        rows[k] /= rows[k, k]
        factors = rows[:, k].copy()
        factors[k] = 0
        rows[:, k:] -= np.multiply.outer(factors, rows[k, k:])
    return rows[:, len(rows) :]


def _structure_terms(structure, kept):
    """Each term is a list of rows, and a row is a column, or two whose difference is meant."""
    name, argument = structure or ("Graph", [(k, k + 1) for k in range(len(kept) - 1)])
    if name == "Graph":
        return [[(kept[a], kept[b])] for a, b in argument]
    if name == "Groups":
        return [[(kept[j],) for j in group] for group in argument]
    cells = {tuple(cell): kept[k] for k, cell in enumerate(np.argwhere(argument))}
    steps = np.eye(argument.ndim, dtype=int)
    return [
        [(cells[near], j) for near in map(tuple, cell + steps) if near in cells]
        for cell, j in cells.items()
    ]


class Referee:
    """The unknowns are a matrix: a row per column of X and one for any intercept, a column per task.

    With `Groups` atoms, X's columns are replicated. On a ball, `terms` are those of its norm.
    """

    def __init__(self, case):
        get, X, (n, p) = case.options.get, case.dense.astype(float), case.X.shape
        self.case, self.tau, kept = case, get("tau"), range(p)
        self.atoms, self.argument = get("atoms") or ("L1", None)
        singles = [[(j,)] for j in range(p)]
        if case.kind == "tv":
            kept = [j for j in range(p) if j not in get("unpenalized", ())]
            self.terms = [(get("l1"), singles[j]) for j in kept]
            self.terms += [(get("tv"), rows) for rows in _structure_terms(get("structure"), kept)]
        elif self.atoms == "Groups":
            X, ends = X[:, np.concatenate(self.argument)], np.cumsum([*map(len, self.argument)])
            parts = np.split(np.arange(ends[-1]), ends[:-1])
            self.terms = [(1, [(j,) for j in part]) for part in parts]
        else:
            labels = np.unique(get("groups", np.arange(p)), return_inverse=True)[1]
            weights = fractions(get("weights", np.ones(labels.max() + 1))) * Fraction(get("l1", 1))
            self.terms = [
                (c, [(j,) for j in np.flatnonzero(labels == g)]) for g, c in enumerate(weights)
            ]
        self.terms = [(Fraction(c), rows) for c, rows in self.terms if c and rows]
        self.X = np.column_stack([X, np.ones(n)]) if get("fit_intercept") else X
        self.y, self.weights = case.y.reshape(n, -1), get("sample_weight", np.ones(n))[:, None]
        self.ridge = np.zeros((self.X.shape[1], 1))
        self.ridge[list(kept) if get("l2") else []] = get("l2", 0.0)
        self.exact = [fractions(a) for a in (self.X, self.y, self.weights, self.ridge)]

    def unknowns(self, result):
        if self.atoms == "Groups":
            parts = [fractions(np.zeros(len(group))) for group in self.argument]
            for weight, atom in zip(result.weights, result.atoms, strict=True):
                parts[atom.group] += fractions(weight * atom.values)
            latent, members = np.concatenate(parts), np.concatenate(self.argument)
            for j in set(members):  # the coefficients are a rounded sum
                latent[np.argmax(members == j)] += (
                    Fraction(result.coef[j]) - latent[members == j].sum()
                )
            return latent[:, None]
        w = result.coef.reshape(len(result.coef), -1)
        return np.vstack([w, result.intercept]) if len(w) < self.X.shape[1] else w

    def _squares(self, w, rows):
        return sum(((w[row[0]] - (w[row[1]] if row[1:] else 0)) ** 2).sum() for row in rows)

    def norm(self, w):
        if self.atoms == "RankOne":
            values = np.linalg.svd(w.astype(float).reshape(self.argument), compute_uv=False)
            return Fraction(values.sum() * (1 + 1e-14))
        return sum(c * root(self._squares(w, rows)) for c, rows in self.terms)

    def value(self, w):
        """The objective at w, which is first made feasible."""
        (X, y, weights, ridge), w = self.exact, fractions(w)
        if self.case.options.get("positive"):
            w[: self.case.X.shape[1]] = np.maximum(w[: self.case.X.shape[1]], 0)
        penalty = self.norm(w)
        if self.tau is not None:
            w, penalty = w * min(Fraction(self.tau) / (penalty or 1), 1), 0
        return ((weights * (y - X @ w) ** 2).sum() + (ridge * w**2).sum()) / 2 + penalty

    def rivals(self, start, value, n_steps=8):
        """Majorise each norm by a quadratic, with a smoothing that lets zeros come alive."""
        X, y, weights, ridge = (decimals(a) for a in (self.X, self.y, self.weights, self.ridge))
        w, gram, linear = decimals(start.astype(float)), X.T @ (weights * X), X.T @ (weights * y)
        held = (start[: self.case.X.shape[1], 0] == 0) & bool(self.case.options.get("positive"))
        diagonal = ridge[:, 0] + gram.diagonal() * Decimal("1e-70") + Decimal("1e-200")
        diagonal[held.nonzero()[0]] = Decimal("1e150")
        level, slack = 1, Decimal(float(value)) / 1000 + Decimal("1e-100")
        if self.tau is not None:
            level = abs((w * (linear - gram @ w)).sum()) / Decimal(self.tau) + Decimal("1e-100")
        for _ in range(n_steps):
            system, slack = gram + np.diag(diagonal), slack / 1000
            for c, rows in self.terms:
                c = level * Decimal(c.numerator) / c.denominator
                stiffness = c / (self._squares(w, rows).sqrt() + slack / c)
                for row in rows:
                    signs = np.array([1, -1])[: len(row)].astype(object)
                    system[np.ix_(row, row)] += stiffness * np.multiply.outer(signs, signs)
            yield (w := _solve(system, linear))

    def faults(self, result):
        """Return what is untrue in a result."""
        w = self.unknowns(result)
        value, found = self.value(w), []
        with decimal.localcontext(prec=120):
            rivals = list(self.rivals(w, value))
        least = min(value, *(self.value(rival) for rival in (rivals[0], rivals[-1])))
        if result.lower_bound > least:
            found.append(f"false bound: {result.lower_bound!r} > {float(least)!r}")
        if result.gap < 0:
            found.append(f"negative gap: {result.gap}")
        # Scaling onto a ball, by the last bit, moves the fit by that share of y.
        allowed = 1e-11 * value + (
            1e-13 * (value * (self.y**2).sum()) ** 0.5 + 1e-27 * (self.y**2).sum()
        ) * (self.tau is not None)
        if abs(result.value - value) > allowed + 1e-300:
            found.append(f"wrong value: {result.value!r}, not {float(value)!r}")
        if self.tau is not None and self.norm(fractions(w)) > self.tau * (1 + 1e-12):
            found.append("infeasible")
        return found
