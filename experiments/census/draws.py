"""The tables of features, the simulated problem that a seed draws, and its equivalent statements."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.random import Generator
from scipy.fft import dct, idct
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.spatial import Delaunay
from scipy.special import expit, ndtri

import tightgap as tg
from tightgap.linear.identity import is_identity

Array = np.ndarray
PATH_LENGTH = 20
GENEROUS_SECONDS = 3600.0


def _correlated(rng: Generator, n: int, p: int, rho: float = 0.8) -> Array:
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal((n, p)))


def _spectra(rng: Generator, n: int, p: int) -> Array:
    """Mix a few smooth positive curves, and add faint noise."""
    curves = gaussian_filter1d(rng.exponential(size=(12, p)) ** 3, max(p / 50, 1))
    mixed = rng.dirichlet(np.ones(12), n) @ curves
    return mixed / mixed.mean() + 1e-3 * rng.standard_normal((n, p))


def _unstandardised(rng: Generator, n: int, p: int) -> Array:
    return (_correlated(rng, n, p, 0.5) + rng.exponential(5, p)) * 10 ** rng.uniform(-2, 2, p)


def _genotypes(rng: Generator, n: int, p: int) -> Array:
    """Count the minor alleles on two chromosomes, whose neighbouring sites are linked."""
    cuts = ndtri(rng.uniform(0.01, 0.5, p))
    return np.sum([_correlated(rng, n, p, 0.95) < cuts for _ in range(2)], axis=0, dtype=float)


def _uneven_labels(rng: Generator, p: int) -> Array:
    """Cut the columns into runs of uneven lengths."""
    return np.cumsum(rng.random(p) < 1 / min(8, p / 4))


def _one_hot(rng: Generator, n: int, p: int) -> Any:
    """Keep every level of each factor, with uneven frequencies, in dense or sparse storage."""
    sizes = np.unique(_uneven_labels(rng, p), return_counts=True)[1]
    levels = np.cumsum(sizes) - sizes + (sizes * rng.random((n, sizes.size)) ** 2).astype(int)
    X = np.zeros((n, p))
    np.put_along_axis(X, levels, 1.0, axis=1)
    return scipy.sparse.csr_array(X) if rng.random() < 0.5 else X


def _text(rng: Generator, n: int, p: int) -> Any:
    """Draw words by Zipf's law, and weigh them by tf-idf in rows of unit norm."""
    rows = np.arange(n).repeat(1 + rng.poisson(min(50, p / 4), n))
    words = rng.permutation(p)[((p + 1) ** rng.random(rows.size)).astype(int) - 1]
    X = scipy.sparse.csr_array((np.ones(rows.size), (rows, words)), shape=(n, p))
    X.data *= 1 + np.log(n / np.bincount(X.indices)[X.indices])
    X.data /= np.sqrt(X.power(2).sum(axis=1)).repeat(np.diff(X.indptr))
    return X


def _operator(rng: Generator, n: int, p: int) -> LinearOperator:
    """Take some rows and columns of a cosine transform, which is never formed."""
    size = 1 << max(n, p).bit_length()
    rows, columns = rng.permutation(size)[:n], rng.permutation(size)[:p]

    def product(transform: Callable[..., Array], inputs: Array, outputs: Array, v: Array) -> Array:
        padded = np.zeros((size, *v.shape[1:]))
        padded[inputs] = v
        return transform(padded, axis=0, norm="ortho")[outputs]

    forward, back = partial(product, dct, columns, rows), partial(product, idct, rows, columns)
    return LinearOperator((n, p), forward, back, matmat=forward, rmatmat=back, dtype=float)


def _blur(rng: Generator, n: int, p: int) -> LinearOperator:
    blur = partial(gaussian_filter1d, sigma=rng.uniform(0.7, 3), axis=0, mode="constant")
    return LinearOperator((p, p), blur, blur, matmat=blur, rmatmat=blur, dtype=float)


def _measurements(rng: Generator, signal: Array) -> Array:
    return signal + rng.choice([0.05, 0.3, 1.0]) * rng.standard_normal(signal.shape)


def _classes(rng: Generator, signal: Array) -> Array:
    """Draw balanced or unbalanced labels, in which both classes occur."""
    margins = rng.choice([1, 3, 10]) * (signal - np.quantile(signal, rng.choice([0.5, 0.85])))
    y = (rng.random(signal.shape) < expit(margins)).astype(float)
    y[signal.argmin()], y[signal.argmax()] = 0, 1
    return y


def _counts(rng: Generator, signal: Array) -> Array:
    """Draw rare or frequent counts, of which one at least is not zero."""
    y = rng.poisson(rng.choice([0.3, 3, 300]) * np.exp((signal - signal.mean()).clip(-5, 5)))
    return np.maximum(y, signal == signal.max()).astype(float)


def _outliers(rng: Generator, signal: Array) -> Array:
    return signal + rng.choice([0.05, 0.3, 1.0]) * rng.standard_t(1.5, signal.shape)


def _several_classes(rng: Generator, signal: Array) -> Array:
    """Cut a noisy signal into three to six classes, of uneven sizes."""
    count = rng.integers(3, 7)
    ranks = _measurements(rng, signal).argsort().argsort()
    return np.floor(count * (ranks / ranks.size) ** 1.3)


def _mask(p: int) -> Array:
    side = int(np.ceil(np.sqrt(p)))
    return np.arange(side * side).reshape(side, side) < p


def _grid(rng: Generator, p: int) -> Any:
    spacing = rng.uniform(0.5, 2, 2) if rng.random() < 0.3 else None
    return tg.structure.Grid(_mask(p), isotropic=bool(rng.integers(2)), spacing=spacing)


def _graph(rng: Generator, p: int) -> Any:
    starts = np.arange(p).repeat(2)
    return tg.structure.Graph(np.column_stack([starts, (starts + rng.integers(1, 8, 2 * p)) % p]))


def _windows(rng: Generator, p: int) -> Any:
    return tg.structure.Groups([np.arange(j, min(j + 8, p)) for j in range(0, p, 5)])


def _trend(rng: Generator, p: int) -> Any:
    positions = rng.uniform(0.5, 1.5, p).cumsum() if rng.random() < 0.5 else None
    return tg.structure.Trend(int(rng.integers(2, 4)), positions)


def _mesh(rng: Generator, p: int) -> Any:
    points = np.argwhere(_mask(p)) + rng.uniform(-0.3, 0.3, (p, 2))
    return tg.structure.Mesh(np.c_[points, np.sin(points[:, 0] / 2)], Delaunay(points).simplices)


def _analysis(rng: Generator, p: int) -> Any:
    """Draw Haar's details at two scales without decimation, as a matrix or as an operator."""
    fine = scipy.sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(p - 1, p))
    coarse = scipy.sparse.diags_array([0.5, 0.5, -0.5, -0.5], offsets=range(4), shape=(p - 3, p))
    A = scipy.sparse.vstack([fine, coarse], format="csr")
    groups = np.r_[: p - 1, : p - 3] if rng.random() < 0.5 else None
    return tg.structure.Linear(aslinearoperator(A) if rng.random() < 0.3 else A, groups)


def _tv(X: Any, y: Array, strength: float, *, ratios: Array, **options: Any) -> tg.TVProblem:
    l1, tv, smoothness = strength * ratios
    return tg.TVProblem(X, y, l1, 0.0, tv, smoothness=smoothness, **options)


def _sparse_group(X: Any, y: Array, l1: float, **options: Any) -> tg.GroupLassoProblem:
    return tg.GroupLassoProblem(X, y, l1, l1_within=0.5 * l1, **options)


class Penalty(NamedTuple):
    """A row of the table of penalties.

    Attributes:
        build: makes the problem from X, y, a strength and keywords.
        options: draws the penalty's own keywords, given the number of columns.
        lacks: the features that it cannot take, which keep the first value of their tables.
        tasks: the number of columns of y, or None for a vector.
        ridge: the ratio of l2 to l1, at the last strength of a path.
    """

    build: Callable[..., Any]
    options: Callable[[Generator, int], dict[str, Any]] = lambda rng, p: {}
    lacks: tuple[str, ...] = ()
    tasks: int | None = None
    ridge: float = 0.0


def _grouped(groups: Callable[[Generator, int], Any]) -> Penalty:
    return Penalty(tg.GroupLassoProblem, lambda rng, p: {"groups": groups(rng, p)})


def _structured(structure: Callable[[Generator, int], Any], tasks: int | None = None) -> Penalty:
    def options(rng: Generator, p: int) -> dict[str, Any]:
        return {"structure": structure(rng, p), "ratios": rng.choice(_RATIOS)}

    return Penalty(_tv, options, ("weights", "loss") if tasks else ("weights",), tasks)


# Of l1, tv and smoothness to the strength: ℓ1 + TV, TV alone, graph-net, and all three.
_RATIOS = np.array([[1, 0.3, 0], [1, 1, 0], [1, 3, 0], [0, 1, 0], [0, 1, 0], [1, 0, 3], [1, 1, 1]])
KINDS: dict[str, Callable[[Generator, int, int], Any]] = {
    "independent": lambda rng, n, p: rng.standard_normal((n, p)),
    "correlated": _correlated,
    "spectra": _spectra,
    "unstandardised": _unstandardised,
    "float32": lambda rng, n, p: _correlated(rng, n, p, 0.5).astype(np.float32),
    "genotypes": _genotypes,
    "one-hot": _one_hot,
    "text": _text,
    "operator": _operator,
}
# Negative seeds also draw from these, which are square.
IMAGING: dict[str, Callable[[Generator, int, int], Any]] = {
    "identity": lambda rng, n, p: scipy.sparse.eye_array(p, format="csr"),
    "blur": _blur,
}
# Each side is then stretched by a factor between 0.7 and 1.4.
SHAPES = {"tiny": (30, 20), "wide": (80, 1500), "square": (220, 220), "tall": (2500, 70)}
# A loss draws y from a signal of unit spread.
LOSSES = {
    "squared": _measurements,
    "logistic": _classes,
    "poisson": _counts,
    "huber": _outliers,
    "multinomial": _several_classes,
}
_HUBER = tg.losses.Huber(0.3)
PENALTIES = {
    "lasso": Penalty(tg.LassoProblem),
    "elastic-net": Penalty(tg.LassoProblem, ridge=0.5),
    "equal-groups": _grouped(lambda rng, p: 5),
    "uneven-groups": _grouped(_uneven_labels),
    "shuffled-equal-groups": _grouped(lambda rng, p: rng.permutation(p) // 5),
    "shuffled-uneven-groups": _grouped(lambda rng, p: rng.permutation(_uneven_labels(rng, p))),
    "sparse-groups": Penalty(_sparse_group, lambda rng, p: {"groups": _uneven_labels(rng, p)}),
    "multitask": Penalty(tg.GroupLassoProblem, lacks=("loss",), tasks=4),
}
# Negative seeds draw from this table instead.
STRUCTURED = {
    "tv-chain": _structured(lambda rng, p: None),
    "tv-grid": _structured(_grid),
    "tv-graph": _structured(_graph),
    "overlapping-groups": _structured(_windows),
    "trend": _structured(_trend),
    "mesh": _structured(_mesh),
    "analysis": _structured(_analysis),
    "channels": _structured(_grid, tasks=2),
    "l1-ball": Penalty(
        tg.AtomicProblem, lacks=("loss", "weights", "sample_weight", "fit_intercept", "positive")
    ),
}
WEIGHTS: dict[str, Callable[[Generator, int], Array | None]] = {
    "none": lambda rng, count: None,
    "random": lambda rng, count: rng.lognormal(0, 0.5, count),
    "some-zero": lambda rng, count: 1.0 * (rng.permutation(count) >= np.clip(count // 20, 1, 5)),
}
SAMPLE_WEIGHTS: dict[str, Callable[[Generator, int], Array | None]] = {
    "none": lambda rng, n: None,
    "random": lambda rng, n: rng.lognormal(0, 0.7, n),
    "bootstrap": lambda rng, n: rng.poisson(1.0, n).astype(float),
}
FEATURES: dict[str, Any] = {
    "kind": KINDS,
    "shape": SHAPES,
    "loss": LOSSES,
    "penalty": PENALTIES,
    "strength": (0.5, 0.1, 0.03, 0.01, 0.003, 0.001),
    "weights": WEIGHTS,
    "sample_weight": SAMPLE_WEIGHTS,
    "fit_intercept": (False, True),
    "positive": (False, False, True),
    "call": ("solve", "path"),
}


@dataclass(frozen=True, eq=False)
class Statement:
    """One way to put a problem to the library. Several strengths make it a path."""

    penalty: Penalty
    X: Any
    y: Array
    strengths: Array
    options: dict[str, Any]
    limits: dict[str, Any] = field(default_factory=dict)

    def problem(self) -> Any:
        """Build the problem, at the last strength."""
        return self.penalty.build(self.X, self.y, self.strengths[-1], **self.options)

    def run(self) -> list[tg.Result]:
        """Build the problem, and return a result for each strength."""
        if self.strengths.size > 1:
            return tg.path(self.problem(), self.strengths, **self.limits)
        return [tg.solve(self.problem(), **self.limits)]

    def with_options(self, **options: Any) -> "Statement":
        """Return a copy with further keywords for the problem."""
        return replace(self, options=self.options | options)

    def count_blocks(self) -> int:
        """Return the number of penalty weights that the problem takes."""
        groups = self.options.get("groups", 1)
        return np.unique(groups).size if np.ndim(groups) else self.X.shape[1] // groups


def _stream(seed: int, name: str) -> Generator:
    """Give each feature its own random numbers, so that a longer table leaves the others alone."""
    return np.random.default_rng([abs(seed), int(seed < 0), zlib.crc32(name.encode())])


def features(seed: int) -> dict[str, Any]:
    """Return the value of each feature that a seed draws."""
    tables = FEATURES | ({"penalty": STRUCTURED, "kind": KINDS | IMAGING} if seed < 0 else {})
    drawn = {name: list(t)[_stream(seed, name).integers(len(t))] for name, t in tables.items()}
    if seed < 0 and drawn["loss"] == "multinomial":  # TV has no such loss
        drawn["loss"] = "logistic"
    lacks = tables["penalty"][drawn["penalty"]].lacks
    return drawn | {name: next(iter(tables[name])) for name in lacks}


def _design(rng: Generator, kind: str, shape: str) -> Any:
    """Draw X in either storage order, with a multiple of five columns."""
    n, p = np.array(SHAPES[shape]) * rng.uniform(0.7, 1.4, 2)
    X = (KINDS | IMAGING)[kind](rng, round(n), 5 * round(p / 5))
    return X if isinstance(X, LinearOperator) or rng.random() < 0.5 else _reordered(X)


def _truth(rng: Generator, X: Any, tasks: int | None, positive: bool) -> Array:
    """Draw a few short runs of coefficients, scaled so that the signal has unit spread."""
    n, p = X.shape
    w = np.zeros((p, tasks) if tasks else p)
    for start in rng.integers(p, size=rng.integers(2, 4 + min(n, p) // 15)):
        w[start : start + 3] = rng.standard_normal(w.shape[1:])
    w = np.abs(w) if positive else w
    return w / (np.std(X @ w, axis=0).mean() or 1.0)


def draw(seed: int) -> Statement:
    """Return a seed's simulated problem. Data on which the loss has no minimum raise a ValueError."""
    drawn, rng = features(seed), _stream(seed, "data")
    penalty = (PENALTIES | STRUCTURED)[drawn["penalty"]]
    X = _design(rng, drawn["kind"], drawn["shape"])
    w = _truth(rng, X, penalty.tasks, drawn["positive"])
    y = LOSSES[drawn["loss"]](rng, X @ w)
    unit = Statement(penalty, X, y, np.ones(1), penalty.options(rng, X.shape[1]))
    options = {name: drawn[name] for name in ("loss", "fit_intercept", "positive")}
    options["loss"] = _HUBER if drawn["loss"] == "huber" else drawn["loss"]
    options["weights"] = WEIGHTS[drawn["weights"]](rng, unit.count_blocks())
    options["sample_weight"] = SAMPLE_WEIGHTS[drawn["sample_weight"]](rng, len(y))
    if drawn["loss"] == "multinomial" and drawn["sample_weight"] == "bootstrap":
        options["sample_weight"][np.unique(y, return_index=True)[1]] += 1  # no class may be lost
    unit = unit.with_options(**{k: v for k, v in options.items() if k not in penalty.lacks})
    steps = PATH_LENGTH if drawn["call"] == "path" else 1
    fractions = np.geomspace(1.0, drawn["strength"], steps + 1)[1:]
    if penalty.build is tg.AtomicProblem:  # a weaker penalty is a larger ball
        return replace(unit, strengths=(1 - fractions) * np.abs(w).sum())
    # Under `positive`, zero may be the answer at every strength.
    scaled = replace(unit, strengths=fractions * (unit.problem().max_strength() or 1.0))
    return scaled.with_options(l2=penalty.ridge * scaled.strengths[-1]) if penalty.ridge else scaled


def _reordered(X: Any) -> Any:
    if scipy.sparse.issparse(X):
        return X.tocsc() if X.format == "csr" else X.tocsr()
    return np.array(X, order="F" if X.flags.c_contiguous else "C")


def _widened(X: Any, extra: int) -> Any:
    """Append zero columns, and keep the type and the storage order."""
    n, p = X.shape
    if isinstance(X, LinearOperator):
        return LinearOperator(
            (n, p + extra),
            lambda w: X @ w[:p],
            lambda r: np.concatenate([X.H @ r, np.zeros((extra, *r.shape[1:]))]),
            dtype=X.dtype,
        )
    if scipy.sparse.issparse(X):
        return scipy.sparse.hstack([X, type(X)((n, extra), dtype=X.dtype)], format=X.format)
    return np.pad(X, [(0, 0), (0, extra)])


def _with_zero_columns(base: Statement) -> Statement:
    """Append about 5% of zero columns, in groups of five or outside the structure."""
    p = base.X.shape[1]
    extra = 5 * (1 + p // 100)
    wider = replace(base, X=_widened(base.X, extra))
    if "structure" in base.options:
        return wider.with_options(unpenalized=np.arange(p, p + extra))
    if np.ndim(groups := base.options.get("groups", 1)):
        wider = wider.with_options(groups=np.r_[groups, groups.max() + 1 + np.arange(extra) // 5])
    if (weights := base.options.get("weights")) is not None:
        ones = np.ones(wider.count_blocks() - weights.size)
        wider = wider.with_options(weights=np.r_[weights, ones])
    return wider


def statements(base: Statement) -> dict[str, Statement]:
    """Return a statement, and the others that apply to it and have the same minimum."""
    found, options = {"as drawn": base}, base.options
    if options.get("weights", ()) is None:
        found["weights of one"] = base.with_options(weights=np.ones(base.count_blocks()))
    if options.get("sample_weight", ()) is None:
        found["sample weights of one"] = base.with_options(sample_weight=np.ones(len(base.y)))
    if options.get("fit_intercept") and options.get("loss", "squared") == "squared":
        found["shifted y"] = replace(base, y=base.y + 100 * base.y.std())
    if not is_identity(base.X):  # which would become another kind of X
        found["zero columns"] = _with_zero_columns(base)
    if not isinstance(base.X, LinearOperator):
        found["other order"] = replace(base, X=_reordered(base.X))
    found["time limit"] = replace(base, limits={"max_time": GENEROUS_SECONDS})
    return found
