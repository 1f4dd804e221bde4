"""Seeded problems on raw data. `python tests/raw_cases.py COUNT` puts that many to the referee.

Each family of data in FAMILIES is drawn with every kind of problem in KINDS that it allows.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import scipy.sparse
from referee import Referee
from reference import Case
from scipy.sparse.linalg import LinearOperator

import tightgap as tg

KINDS = (
    "lasso", "net", "positive", "group", "multitask", "ball", "latent", "nuclear",
    "chain", "tv-alone", "grid", "graph",
)  # fmt: skip
BALLS = ("ball", "latent", "nuclear")
# Seeds of `raw_case` on which X fits y to eight digits or more. Rounding keeps their relative gap
# above 1e-6, and the warning must say so.
EXACT_FITS = (57, 312, 340)
_MOST_SECONDS = 3  # for a solve. Only `tables` must converge, so only they have no limit.


def _table(rng, n, p, has_offsets):
    """Return X, the sizes of its columns, and the standardised table behind it."""
    Z = rng.standard_normal((n, p)) + rng.choice([0, 1, 3]) * rng.standard_normal((n, 1))
    offsets = has_offsets * (rng.random(p) < 0.4) * 10 ** rng.uniform(0, 9, p) * Z.std()
    if is_sparse := rng.random() < 0.4:
        Z *= (rng.random((n, p)) < 0.5) | (offsets > 0)
    scales = 10 ** rng.uniform(-9, 9, p)
    if (draw := rng.random()) < 0.3:
        scales = np.where(np.arange(p) == rng.integers(p), 10 ** rng.uniform(7, 18), 1.0)
    elif draw < 0.4:
        scales[:] = scales[0]
    X = (Z + offsets * rng.choice([-1, 1], p)) * scales
    return (
        scipy.sparse.csc_array(X) if is_sparse else np.array(X, order=rng.choice(["C", "F"])),
        scales,
        Z,
    )


def _ball(rng, kind, p, tau):
    if kind == "latent":
        groups = [
            rng.choice(p, rng.integers(1, 4), replace=False).tolist() for _ in range(p // 2 + 1)
        ]
        return {"tau": tau, "atoms": ("Groups", groups)}
    return {"tau": tau} | ({"atoms": ("RankOne", (2, p // 2))} if kind == "nuclear" else {})


def _structured(rng, kind, p, l1, l2):
    options = {
        "l1": l1 * rng.choice([0, 1, 1]),
        "l2": l2 * rng.choice([0, 1]),
        "tv": l1 * rng.choice([0.1, 1, 10]),
    }
    if kind == "tv-alone":
        options |= {"l1": 0.0, "l2": 0.0}
    if kind == "grid":
        options["structure"] = "Grid", np.ones((2, p // 2), dtype=bool)
    elif kind == "graph" or (kind == "tv-alone" and rng.random() < 0.5):
        options["structure"] = (
            "Graph",
            np.array([rng.choice(p, 2, replace=False) for _ in range(p)]),
        )
    elif rng.random() < 0.3:
        options["unpenalized"] = [int(rng.integers(p))]
    return options


def _dummies(rng, n, p, has_offsets):
    """As `_table`, for one factor's dummies and a few coarse columns: sums of many equal terms."""
    n_levels = int(rng.integers(2, p))
    Z = rng.choice([0.0, 0.1, 0.7, 1.0], (n, p))
    Z[:, :n_levels] = rng.integers(n_levels, size=(n, 1)) == np.arange(n_levels)
    X = Z * (scale := rng.choice([1.0, 0.1, 1 / 3, 1e3]))
    store = rng.choice([np.asarray, np.asfortranarray, scipy.sparse.csc_array])
    return store(X), np.full(p, scale), Z


def _even_table(rng, n, p, has_offsets):
    """As `_table`, for an operator: one scale, and means of up to 1e3 spreads."""
    Z = rng.standard_normal((n, p)) + rng.choice([0, 1]) * rng.standard_normal((n, 1))
    offsets = has_offsets * (rng.random(p) < 0.2) * 10 ** rng.uniform(0, 3, p)
    return (Z + offsets) * (scale := 10 ** rng.uniform(-3, 3)), np.full(p, scale), Z


def draw_case(rng, kind, table=_table, has_levels=False):
    """Column scales span 18 orders. Means are up to 1e9 spreads, with an intercept or `has_levels`."""
    n, p = int(rng.integers(5, 40)), 2 * int(rng.integers(2, 8))
    is_ball = kind in BALLS
    fit_intercept = bool(not is_ball and rng.random() < 0.75 and not has_levels)
    X, scales, Z = table(rng, n, p, fit_intercept or has_levels)
    shape = (2,) if kind == "multitask" else ()
    y = Z @ (rng.standard_normal((*shape, p)) * (rng.random(p) < 0.6)).T
    y += 10 ** rng.uniform(-2, 0) * rng.standard_normal((n, *shape))
    y += (fit_intercept * (rng.random() < 0.3) or has_levels) * 10 ** rng.uniform(0, 9)
    # The penalty bites at the scale of some column, or is all but absent.
    scale, weakness = (
        rng.choice(scales),
        10 ** rng.uniform(*((-15, -4) if rng.random() < 0.15 else (-3, 0))),
    )
    if is_ball:
        return Case("atomic", X, y, _ball(rng, kind, p, 0.1 / (scale * weakness**0.7)))
    l1, l2 = n * scale * weakness, n * scale**2 * weakness
    options = {"l1": l1, "fit_intercept": fit_intercept}
    if rng.random() < 0.3:
        options["sample_weight"] = rng.integers(0, 4, n) * rng.random(n) + (np.arange(n) < 3)
    if kind in ("chain", "tv-alone", "grid", "graph"):
        return Case("tv", X, y, options | _structured(rng, kind, p, l1, l2))
    count = p
    if kind == "group":
        options["groups"] = rng.integers(0, p // 2, p)
        count = len(set(options["groups"]))
    if rng.random() < 0.3:
        options["weights"] = rng.choice([0, 0.5, 1, 2], count)
    if kind in ("group", "multitask"):
        return Case("group", X, y, options)
    return Case(
        "lasso", X, y, options | {"l2": l2 * (kind == "net"), "positive": kind == "positive"}
    )


def raw_case(seed):
    return draw_case(np.random.default_rng(seed), KINDS[seed % len(KINDS)])


class Trial(NamedTuple):
    """A case, the rows of it that the problem is made of, and the precision of an operator."""

    case: Case
    rows: np.ndarray | None = None
    precision: type | None = None

    def problem(self):
        X, y, changes = self.case.X, self.case.y, {}
        if (rows := self.rows) is not None:
            is_fortran = isinstance(X, np.ndarray) and np.isfortran(X)
            X, y = np.asfortranarray(X[rows]) if is_fortran else X[rows], y[rows]
            for name in self.case.options.keys() & {"sample_weight", "offset"}:
                changes[name] = self.case.options[name][rows]
        if (dtype := self.precision) is not None:
            A = X.astype(dtype)
            products = (lambda w: A @ w.astype(dtype)), (lambda r: A.T @ r.astype(dtype))
            X = LinearOperator(X.shape, *products, dtype=dtype)
        return self.case.problem(X, y, **changes)

    def faults(self, result, tol):
        counts = 1 if self.rows is None else np.bincount(self.rows, minlength=len(self.case.y))
        is_rough = self.rows is not None or self.precision is not None
        return Referee(self.case, counts).faults(result, tol, is_rough)


def _repeated(rng, case, is_sorted, most=100_000):
    """Repeat the rows, for up to `most` in all. The strengths grow with the loss."""
    n = len(case.y)
    rows = rng.integers(n, size=int(10 ** rng.uniform(3, np.log10(most))))
    if is_sorted:
        rows = rows[np.argsort(case.y.reshape(n, -1)[rows, 0], kind="stable")]
    names = {"l1", "l1_within", "l2", "tv"} & set(case.options)
    return Trial(case.but(**{name: case.options[name] * rows.size / n for name in names}), rows)


def tables(rng, kind):
    return Trial(draw_case(rng, kind))


def repeated_rows(rng, kind):
    return _repeated(rng, draw_case(rng, kind, rng.choice([_dummies, _even_table])), False)


def sorted_rows(rng, kind):
    return _repeated(rng, draw_case(rng, kind, rng.choice([_dummies, _even_table])), True)


def offsets(rng, kind):
    """y has a level that no intercept takes. So may X, or else it is the identity."""
    case = draw_case(rng, kind, rng.choice([_table, _even_table, _dummies]), has_levels=True)
    if case.kind == "tv" and rng.random() < 0.5:
        p, noise = case.X.shape[1], 10 ** rng.uniform(-3, 0)
        y = 10 ** rng.uniform(0, 7) + noise * (np.arange(p) // 3 + rng.standard_normal(p))
        factor = noise / case.options["tv"]
        strengths = {"tv": noise, "l1": case.options["l1"] * factor, "l2": 0.0}
        structure = {"structure": case.options.get("structure")}
        return Trial(Case("tv", scipy.sparse.eye_array(p).tocsc(), y, strengths | structure))
    return Trial(case)


def logistic(rng, kind):
    """A ball and several tasks have no logistic loss, so the Lasso stands in for them."""
    kind = "lasso" if kind in (*BALLS, "multitask") else kind
    case = draw_case(rng, kind, rng.choice([_table, _even_table, _dummies]))
    y = (case.y - case.y.mean()) / case.y.std() + rng.choice([0, 1]) * rng.standard_normal(
        case.y.size
    )
    labels = 1.0 * (y > 0)
    labels[:2] = 0, 1
    case = case.but(y=labels, loss="logistic")
    return _repeated(rng, case, rng.random() < 0.5) if rng.random() < 0.3 else Trial(case)


def _with_loss(rng, kind, loss, targets):
    """`targets` makes y and an offset from standardised scores. The offset is used in half the cases."""
    kind = "lasso" if kind in (*BALLS, "multitask") else kind
    case = draw_case(rng, kind, rng.choice([_table, _even_table, _dummies]))
    y, offset = targets((case.y - case.y.mean()) / case.y.std())
    case = case.but(y=y, loss=loss, **({"offset": offset} if rng.random() < 0.5 else {}))
    return _repeated(rng, case, rng.random() < 0.5, 10_000) if rng.random() < 0.2 else Trial(case)


def poisson(rng, kind):
    """The mean counts run from 0.1 to 1e8."""

    def targets(scores):
        offset = rng.choice([0.1, 3.0]) * rng.standard_normal(scores.size)
        counts = rng.poisson(np.exp(scores) * 10 ** rng.choice([-1, 0, 1, rng.uniform(2, 8)]))
        return np.maximum(counts, np.arange(scores.size) == 0).astype(float), offset

    return _with_loss(rng, kind, "poisson", targets)


def huber(rng, kind):
    """The loss runs from nearly least squares to nearly absolute deviation. Outliers reach 1e9."""

    def targets(scores):
        errors = (rng.random(scores.size) < 0.2) * 10 ** rng.uniform(0, rng.choice([2, 9]))
        return scores + errors * rng.standard_normal(scores.size), rng.standard_normal(scores.size)

    return _with_loss(rng, kind, tg.losses.Huber(10 ** rng.uniform(-2.5, 1)), targets)


def multinomial(rng, kind):
    """TV has no multinomial loss, so the group Lasso stands in for it."""

    def targets(scores):
        labels = np.digitize(
            scores + rng.choice([0, 1]) * rng.standard_normal(scores.size), [-0.4, 0.4]
        )
        labels[:3] = 0, 1, 2
        return labels.astype(float), rng.standard_normal((scores.size, 3))

    return _with_loss(rng, "group" if kind in KINDS[8:] else kind, "multinomial", targets)


def sparse_groups(rng, kind):
    """Whatever the kind. The ℓ1 term runs from a thousandth of the group term to a hundred times it."""
    case = draw_case(rng, "group", rng.choice([_table, _even_table, _dummies]))
    within = case.options["l1"] * 10 ** rng.uniform(-3, 2)
    return Trial(case.but(l1_within=within, positive=rng.random() < 0.2))


def operators(rng, kind):
    """The exact X of a float32 operator is its matrix of float32 entries."""
    case = draw_case(rng, kind, rng.choice([_even_table, _dummies]))
    precision = rng.choice([np.float32, np.float64])
    case = case.but(case.X.astype(precision).astype(float))
    trial = _repeated(rng, case, rng.random() < 0.5, 10_000) if rng.random() < 0.2 else Trial(case)
    return trial._replace(precision=precision)


def faint_edges(rng, kind):
    """TV alone or nearly so, whatever the kind, on a graph whose weights span up to 14 orders."""
    case = draw_case(rng, "graph", rng.choice([_table, _even_table, _dummies]))
    (n, p), options = case.X.shape, {"l1": case.options["l1"] * rng.choice([0, 0, 1e-8]), "l2": 0.0}
    edges = case.options["structure"][1] if rng.random() < 0.5 else np.c_[: p - 1, 1:p]
    weights = 10 ** -(rng.uniform(0, 14) * rng.choice([0, 0, 0.5, 1], len(edges)))
    case = case.but(structure=("Weighted", (edges, weights)), **options)
    if rng.random() < 0.25:
        case = case.but(y=1.0 * (rng.permutation(n) % 2), loss="logistic")
        return Trial(case)
    return Trial(case, np.arange(rng.integers(3, 6)) if rng.random() < 0.4 else None)


FAMILIES = (
    tables,
    repeated_rows,
    sorted_rows,
    offsets,
    logistic,
    operators,
    faint_edges,
    poisson,
    huber,
    multinomial,
    sparse_groups,
)


def judge(family, seed):
    """Return whether `auto` converged, what is untrue, and any warning.

    Every other round asks for a gap of zero too, so that its bound is as bold as can be. A problem
    that is refused for having no minimum counts as converged, if the referee agrees.
    """
    trial = family(np.random.default_rng(seed), KINDS[seed % len(KINDS)])
    try:
        problem = trial.problem()
    except ValueError as error:
        if "has no minimum" not in str(error):
            raise
        is_right = Referee(trial.case).is_separated(trial.rows)
        return True, [] if is_right else ["false separation"], ""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", tg.ConvergenceWarning)
        result = tg.solve(problem, max_time=None if family is tables else _MOST_SECONDS)
        said = " ".join(str(warning.message) for warning in caught)
        faults = trial.faults(result, 1e-6)
        if seed // len(KINDS) % 2:
            bold = tg.solve(trial.problem(), tol=0, max_iter=result.n_iter + 10, max_time=1)
            faults += trial.faults(bold, 0.0)
    return result.converged, faults, said


def _judge_number(number):
    seed, family = divmod(number, len(FAMILIES))
    try:
        return FAMILIES[family].__name__, seed, *judge(FAMILIES[family], seed)
    except Exception as error:
        return FAMILIES[family].__name__, seed, False, [f"crash: {error!r}"], ""


if __name__ == "__main__":
    tally = Counter()
    with ProcessPoolExecutor() as pool:
        for verdict in pool.map(_judge_number, range(int(sys.argv[1])), chunksize=12):
            family, seed, converged, faults, said = verdict
            tally.update({"untrue": bool(faults), f"{family} fell short": not converged})
            if faults or not converged:
                print(family, seed, KINDS[seed % len(KINDS)], *faults, said, flush=True)
    print(dict(tally))
