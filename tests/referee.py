"""An exact judge of results, written without tightgap's code.

Objectives are evaluated in fractions, and exponentials and logarithms in 120 digits. To catch a bound that is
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


def _decimal(x):
    return Decimal(x.numerator) / x.denominator


def _exp(x):
    """Beyond its limits, the exponential is too small to matter, or too large for any float."""
    return max(min(x, Decimal(900)), Decimal(-250)).exp()


def _row_loss(loss, z, y):
    """One row's loss, in fractions. z has an entry for each class, or else only one."""
    if loss == "logistic":
        loss, z, y = "multinomial", [0, z[0]], int(y == 1)
    if loss == "multinomial":
        return max(z) - z[int(y)] + Fraction(sum(_exp(_decimal(each - max(z))) for each in z).ln())
    if loss == "poisson":
        entropy = y * Fraction(_decimal(y).ln()) if y else 0
        return Fraction(_exp(_decimal(z[0]))) - y * min(z[0], 900) + entropy - y
    size, delta = abs(y - z[0]), Fraction(loss.delta)
    return min(size, delta) * (size - min(size, delta) / 2)


def _row_model(loss, z, y):
    """One row's negative gradient and Hessian, in decimals."""
    if loss == "logistic":
        error = 1 / (1 + _exp(min(y * z[0], Decimal(200))))
        return [y * error], [[error * (1 - error)]]
    if loss == "multinomial":
        p = np.array([_exp(each - max(z)) for each in z])
        p /= p.sum()
        return (np.arange(len(z)) == y).astype(object) - p, np.diag(p) - np.multiply.outer(p, p)
    if loss == "poisson":
        return [y - _exp(z[0])], [[_exp(z[0])]]
    left, delta = y - z[0], Decimal(loss.delta)
    return [max(min(left, delta), -delta)], [
        [1 if abs(left) <= delta else delta / abs(left) / 10**4]
    ]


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

    With `Groups` atoms, X's columns are replicated. With K classes, so are its rows and columns, K times,
    and there is one task. On a ball, `terms` are those of its norm.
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
            self.terms += [(get("l1_within", 0), rows) for rows in singles]
        self.terms = [(Fraction(c), rows) for c, rows in self.terms if c and rows]
        self.X = np.column_stack([X, np.ones(n)]) if get("fit_intercept") else X
        self.y, self.weights = case.y.reshape(n, -1), get("sample_weight", np.ones(n))[:, None]
        self.loss, self.offset = get("loss", "squared"), np.reshape(get("offset", 0.0), (-1, 1))
        self.n_classes = case.tasks[0] if self.loss == "multinomial" else 1
        if self.loss == "logistic":
            self.y = np.where(self.y == 1, 1.0, -1.0)
        self.counts = np.reshape(counts, (-1, 1)).astype(object)
        self.y_squared = float((self.counts * self.weights * self.y**2).sum())
        self.ridge = np.zeros((self.X.shape[1], 1))
        self.ridge[list(kept) if get("l2") else []] = get("l2", 0.0)
        self.n_coefficients = p * self.n_classes
        if self.n_classes > 1:
            self._replicate(self.n_classes)
        self.exact = [fractions(a) for a in (self.X, self.y, self.weights, self.ridge, self.offset)]

    def _replicate(self, count):
        self.X, self.ridge = np.kron(self.X, np.eye(count)), self.ridge.repeat(count, axis=0)
        self.terms = [
            (c, [(j * count + k,) for (j,) in rows for k in range(count)]) for c, rows in self.terms
        ]
        if self.case.kind == "lasso":
            self.terms = [(c, [row]) for c, rows in self.terms for row in rows]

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
        w = np.vstack([w, result.intercept]) if self.case.options.get("fit_intercept") else w
        return w.reshape(self.X.shape[1], -1)

    def _squares(self, w, rows):
        return sum(((w[row[0]] - (w[row[1]] if row[1:] else 0)) ** 2).sum() for row in rows)

    def norm(self, w):
        if self.atoms == "RankOne":
            values = np.linalg.svd(w.astype(float).reshape(self.argument), compute_uv=False)
            return Fraction(values.sum() * (1 + 1e-14))
        return sum(c * root(self._squares(w, rows)) for c, rows in self.terms)

    def value(self, w):
        """The objective at w, which is first made feasible."""
        (X, y, weights, ridge, offset), w = self.exact, fractions(w)
        if self.case.options.get("positive"):
            w[: self.n_coefficients] = np.maximum(w[: self.n_coefficients], 0)
        penalty = self.norm(w)
        if self.tau is not None:
            w, penalty = w * min(Fraction(self.tau) / (penalty or 1), 1), 0
        z = X @ w + offset
        if self.loss == "squared":
            losses = (y - z) ** 2 / 2
        else:
            with decimal.localcontext(prec=120):
                rows = zip(z.reshape(len(y), -1), y[:, 0], strict=True)
                losses = np.array([[_row_loss(self.loss, *row)] for row in rows])
        return (self.counts * weights * losses).sum() + (ridge * w**2).sum() / 2 + penalty

    def _taylor_model(self, X, y, weights, offset, w):
        """Return the matrix and the right side of the normal equations of the loss's model at w."""
        rows = zip((X @ w + offset).reshape(len(y), -1), y[:, 0], strict=True)
        slopes, hessians = map(
            np.array, zip(*(_row_model(self.loss, *row) for row in rows), strict=True)
        )
        curved = (weights[:, None] * hessians) @ X.reshape(len(y), self.n_classes, -1)
        gram = X.T @ curved.reshape(X.shape)
        return gram, gram @ w + X.T @ (weights * slopes).reshape(-1, 1)

    def rivals(self, start, value, n_steps=8):
        """Majorise each norm by a quadratic, with a smoothing that lets zeros come alive.

        Any other loss than least squares is replaced by its Taylor model at each step.
        """
        X, y, weights, ridge, offset = map(
            decimals, (self.X, self.y, self.weights, self.ridge, self.offset)
        )
        w, weights = decimals(start.astype(float)), self.counts * weights
        if self.loss == "squared":
            gram, linear = X.T @ (weights * X), X.T @ (weights * (y - offset))
        else:
            gram, linear = self._taylor_model(X, y, weights, offset, w)
        held = (start[: self.n_coefficients, 0] == 0) & bool(self.case.options.get("positive"))
        diagonal = ridge[:, 0] + gram.diagonal() * Decimal("1e-70") + Decimal("1e-200")
        diagonal[held.nonzero()[0]] = Decimal("1e150")
        level, slack = 1, Decimal(float(value)) / 1000 + Decimal("1e-100")
        if self.tau is not None:
            level = abs((w * (linear - gram @ w)).sum()) / Decimal(self.tau) + Decimal("1e-100")
        for step in range(n_steps):
            if step and self.loss != "squared":
                gram, linear = self._taylor_model(X, y, weights, offset, w)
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
        """Say whether a direction that costs no penalty lowers some row's loss for ever, and raises none."""
        is_counted = self.weights[:, 0] > 0
        if rows is not None:
            is_counted &= np.isin(np.arange(is_counted.size), rows)
        labels = np.arange(self.X.shape[1])  # columns that must move together share a label
        is_held = self.ridge[:, 0] > 0
        for row in (row for _, rows in self.terms for row in rows):
            is_held[row[0]] |= len(row) == 1
            labels[labels == labels[row[0]]] = labels[row[-1]]
        X, y = self.exact[0][is_counted.repeat(self.n_classes)], self.y[is_counted]
        moves = [X[:, labels == k].sum(axis=1) for k in sorted(set(labels) - set(labels[is_held]))]
        moves, is_positive = np.array(moves).T, bool(self.case.options.get("positive"))
        bounds = [(0 if is_positive else None, None)] * moves.shape[1]
        if self.case.options.get("fit_intercept"):
            count = self.n_classes
            moves[:, :-count] -= np.tile(moves[:count, :-count], (len(y), 1))
            bounds[-count:] = [(None, None)] * count
        moves = moves.astype(float)
        if self.loss == "multinomial":
            moves = moves.reshape(len(y), self.n_classes, -1)
            moves = np.vstack(moves[np.arange(len(y)), y[:, 0].astype(int), None] - moves)
        else:  # a count above zero holds its margin from both sides
            moves = np.vstack([-moves, moves[y[:, 0] > 0]]) if self.loss == "poisson" else y * moves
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
        exact_fit = 0.0 if self.loss in ("logistic", "multinomial") else 2e-27 * self.y_squared
        if result.converged and result.gap > max(max(tol, 1e-10) * result.value, exact_fit):
            found.append(f"false convergence: a gap of {result.gap} at {result.value}")
        allowed = max(1e-11 * value, is_rough * result.gap) + scaling
        if self.loss == "poisson":  # a margin is rounded like the logarithm of its count
            allowed += 1e-14 * float(value * (self.counts * self.weights * self.y).sum()) ** 0.5
        if abs(result.value - value) > allowed + 1e-300:
            found.append(f"wrong value: {result.value!r}, not {float(value)!r}")
        if self.tau is not None and self.norm(fractions(w)) > self.tau * (1 + 1e-12):
            found.append("infeasible")
        return found
