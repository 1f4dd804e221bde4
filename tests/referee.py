"""An exact judge of results, written without tightgap's code.

Objectives are evaluated in fractions, and the logistic loss in 120 digits. To catch a bound that is
too high, rival points are sought by reweighted least squares in 120 digits, where no scale or
offset in float64's range matters.
"""

import decimal
import itertools
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog

fractions, decimals = (np.frompyfunc(kind, 1, 1) for kind in (Fraction, Decimal))


def root(x):
    """The square root of a fraction, rounded up in its 60th digit."""
    scale = 10**60 * x.denominator
    return Fraction(math.isqrt(x.numerator * x.denominator * 10**120) + bool(x), scale)


def _log_loss(margin):
    """log(1 + exp(-margin)), for a fraction."""
    with decimal.localcontext(prec=120):
        m = Decimal(margin.numerator) / margin.denominator
        return max(-margin, 0) + Fraction((1 + (-min(abs(m), Decimal(250))).exp()).ln())


def _logistic_model(margin):
    """The curvature of the loss at a margin, and that times the minimiser of its Taylor model."""
    error = 1 / (1 + max(min(margin, Decimal(200)), Decimal(-200)).exp())
    return error * (1 - error), error * (1 - error) * margin + error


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
    `counts` says how many times each of the case's rows stands in the problem that was solved.
    """

    def __init__(self, case, counts=1):
        get, X, (n, p) = case.options.get, case.dense.astype(float), case.X.shape
        self.case, self.tau, kept = case, get("tau"), range(p)
        self.atoms, self.argument = get("atoms") or ("L1", None)
        singles = [[(j,)] for j in range(p)]
        if case.kind == "tv":
            kept = [j for j in range(p) if j not in get("unpenalized", ())]
            self.terms = [(get("l1"), singles[j]) for j in kept]
            structure, factors = get("structure"), itertools.repeat(1)
            if structure is not None and structure[0] == "Weighted":
                structure, factors = ("Graph", structure[1][0]), fractions(structure[1][1])
            terms = zip(factors, _structure_terms(structure, kept), strict=False)
            self.terms += [(Fraction(get("tv")) * factor, rows) for factor, rows in terms]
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
        self.is_logistic = get("loss") == "logistic"
        if self.is_logistic:
            self.y = np.where(self.y == 1, 1.0, -1.0)
        self.counts = np.reshape(counts, (-1, 1)).astype(object)
        self.y_squared = float((self.counts * self.weights * self.y**2).sum())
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
        fit = X @ w
        losses = np.frompyfunc(_log_loss, 1, 1)(y * fit) if self.is_logistic else (y - fit) ** 2 / 2
        return (self.counts * weights * losses).sum() + (ridge * w**2).sum() / 2 + penalty

    def rivals(self, start, value, n_steps=8):
        """Majorise each norm by a quadratic, with a smoothing that lets zeros come alive.

        The logistic loss is replaced by its Taylor model at each step.
        """
        X, y, weights, ridge = (decimals(a) for a in (self.X, self.y, self.weights, self.ridge))
        w, weights = decimals(start.astype(float)), self.counts * weights
        gram, linear = X.T @ (weights * X), X.T @ (weights * y)
        held = (start[: self.case.X.shape[1], 0] == 0) & bool(self.case.options.get("positive"))
        diagonal = ridge[:, 0] + gram.diagonal() * Decimal("1e-70") + Decimal("1e-200")
        diagonal[held.nonzero()[0]] = Decimal("1e150")
        level, slack = 1, Decimal(float(value)) / 1000 + Decimal("1e-100")
        if self.tau is not None:
            level = abs((w * (linear - gram @ w)).sum()) / Decimal(self.tau) + Decimal("1e-100")
        for _ in range(n_steps):
            if self.is_logistic:
                curvatures, pulls = np.frompyfunc(_logistic_model, 1, 2)(y * (X @ w))
                gram, linear = X.T @ (weights * curvatures * X), X.T @ (weights * y * pulls)
            system, slack = gram + np.diag(diagonal), slack / 1000
            for c, rows in self.terms:
                c = level * Decimal(c.numerator) / c.denominator
                stiffness = c / (self._squares(w, rows).sqrt() + slack / c)
                for row in rows:
                    signs = np.array([1, -1])[: len(row)].astype(object)
                    system[np.ix_(row, row)] += stiffness * np.multiply.outer(signs, signs)
            system += np.diag(
                system.diagonal() * Decimal("1e-100")
            )  # a piece may see no row at all
            yield (w := _solve(system, linear))

    def is_separated(self, rows=None):
        """Say whether a direction that costs no penalty raises some margin and lowers none."""
        is_counted = self.weights[:, 0] > 0
        if rows is not None:
            is_counted &= np.isin(np.arange(is_counted.size), rows)
        labels = np.arange(self.X.shape[1])  # columns that must move together share a label
        is_held = self.ridge[:, 0] > 0
        for row in (row for _, rows in self.terms for row in rows):
            is_held[row[0]] |= len(row) == 1
            labels[labels == labels[row[0]]] = labels[row[-1]]
        X = self.exact[0][is_counted]
        moves = [X[:, labels == k].sum(axis=1) for k in sorted(set(labels) - set(labels[is_held]))]
        moves, is_positive = np.array(moves).T, bool(self.case.options.get("positive"))
        bounds = [(0 if is_positive else None, None)] * moves.shape[1]
        if self.case.options.get("fit_intercept"):
            moves[:, :-1] -= moves[:1, :-1]
            bounds[-1] = None, None
        moves = self.y[is_counted] * moves.astype(float)
        moves /= np.abs(moves).max(axis=0) + 1e-300
        limits = np.vstack([-moves, moves]), np.repeat([0, 1], len(moves))
        return -linprog(-moves.sum(axis=0), *limits, bounds=bounds).fun > 1e-6

    def faults(self, result, tol=1e-6, is_rough=False):
        """Return what is untrue in a result.

        The value must be right to 1e-11, or if it `is_rough`, to within the gap. That is all that is
        promised of an operator, and of long sums of equal terms.
        """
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
        scaling = 1e-13 * (value * self.y_squared) ** 0.5 + 1e-27 * self.y_squared
        scaling *= self.tau is not None
        if value - least > Fraction(result.gap) + Fraction(scaling):
            found.append(f"false gap: {result.gap!r} < {float(value - least)!r}")
        # A gap also counts as closed below 1e-10 of the value, and where y is fitted to 13 digits.
        exact_fit = 0.0 if self.is_logistic else 2e-27 * self.y_squared
        if result.converged and result.gap > max(max(tol, 1e-10) * result.value, exact_fit):
            found.append(f"false convergence: a gap of {result.gap} at {result.value}")
        allowed = max(1e-11 * value, is_rough * result.gap) + scaling
        if abs(result.value - value) > allowed + 1e-300:
            found.append(f"wrong value: {result.value!r}, not {float(value)!r}")
        if self.tau is not None and self.norm(fractions(w)) > self.tau * (1 + 1e-12):
            found.append("infeasible")
        return found
