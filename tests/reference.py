"""Small problems, each with its objective and minimum from cvxpy, written without tightgap's code."""

import math
from dataclasses import dataclass, field, replace

import cvxpy as cp
import numpy as np
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator
from scipy.special import xlogy

import tightgap as tg
from tightgap.caching import cached_property

CLASSES = {
    "lasso": tg.LassoProblem,
    "group": tg.GroupLassoProblem,
    "atomic": tg.AtomicProblem,
    "tv": tg.TVProblem,
}
VARIANTS = {
    "Lattice": lambda mask: tg.structure.Grid(mask, isotropic=False),
    "Weighted": lambda pair: tg.structure.Graph(*pair),
    "Spaced": lambda given: tg.structure.Grid(given[0], spacing=given[1], isotropic=given[2]),
    "Positioned": lambda pair: tg.structure.Trend(*pair),
    "Mesh": lambda pair: tg.structure.Mesh(*pair),
    "Linear": lambda pair: tg.structure.Linear(scipy.sparse.csr_array(pair[0]), pair[1]),
    "Implicit": lambda pair: tg.structure.Linear(aslinearoperator(pair[0]), pair[1]),
}


def _grid_groups(mask, spacing):
    cells = {tuple(cell): k for k, cell in enumerate(np.argwhere(mask))}
    steps = np.zeros((len(cells), mask.ndim, len(cells)))
    for cell, k in cells.items():
        for axis, step in enumerate(np.eye(mask.ndim, dtype=int)):
            if (neighbour := cells.get(tuple(cell + step))) is not None:
                steps[k, axis, [neighbour, k]] = np.array([1, -1]) / spacing[axis]
    return steps


def _trend_rows(order, x):
    """Each row is a divided difference, times (order - 1)! and the distance between its end points."""
    rows = np.zeros((max(len(x) - order, 0), len(x)))
    for i, row in enumerate(rows):
        own = x[i : i + order + 1]
        for j, at in enumerate(own):
            row[i + j] = math.factorial(order - 1) * np.ptp(own) / np.prod(at - np.delete(own, j))
    return rows


def _mesh_groups(vertices, faces):
    """Each group is a triangle's gradient times its area."""
    groups = np.zeros((len(faces), vertices.shape[1], len(vertices)))
    for group, face in zip(groups, faces, strict=True):
        edges = vertices[face[1:]] - vertices[face[0]]
        area = np.linalg.det(edges @ edges.T) ** 0.5 / 2
        group[:, face] = area * np.linalg.pinv(edges) @ [[-1, 1, 0], [-1, 0, 1]]
    return groups


def structure_groups(structure, p):
    """Return the rows A_G of each group, from the structure's definition."""
    name, argument = structure or ("Trend", 1)
    identity = np.eye(p)
    if name in ("Graph", "Weighted"):
        edges, weights = (argument, np.ones(len(argument))) if name == "Graph" else argument
        return (weights[:, None] * (identity[edges[:, 0]] - identity[edges[:, 1]]))[:, None]
    if name == "Groups":
        return [identity[list(group)] for group in argument]
    if name in ("Trend", "Positioned"):
        order, x = (argument, np.arange(float(p))) if name == "Trend" else argument
        return _trend_rows(order, x)[:, None]
    if name == "Mesh":
        return _mesh_groups(*argument)
    if name in ("Linear", "Implicit"):
        A, labels = argument
        return A[:, None] if labels is None else [A[labels == label] for label in set(labels)]
    mask, spacing, isotropic = (
        argument if name == "Spaced" else (argument, [1, 1, 1], name == "Grid")
    )
    steps = _grid_groups(mask, spacing)
    return steps if isotropic else steps.reshape(-1, 1, p)


def structure_penalty(w, structure, tv, smoothness):
    """The structured terms of a cvxpy expression. A group spans all channels, and both complex parts."""
    groups = list(structure_groups(structure, w.shape[0]))
    if not groups:
        return 0
    rows = np.zeros((max(map(len, groups)), len(groups), w.shape[0]))
    for g, group in enumerate(groups):
        rows[: len(group), g] = group
    w = cp.reshape(w, (w.shape[0], -1), order="C")
    parts = [cp.real(w), cp.imag(w)] if w.is_complex() else [w]
    entries = cp.hstack([row @ part for row in rows for part in parts])
    norms = cp.abs(entries) if entries.shape[1] == 1 else cp.norm(entries, axis=1)
    return tv * cp.sum(norms) + (0.5 * smoothness * cp.sum_squares(entries) if smoothness else 0)


def triangles(rows, columns, rng):
    """Return the vertices and faces of a crumpled sheet."""
    vertices = np.c_[np.argwhere(np.ones((rows, columns))), np.zeros(rows * columns)]
    corners = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    faces = np.vstack([corners + [0, 1, columns], corners + [1, columns, columns + 1]])  # noqa: RUF005
    return vertices + 0.2 * rng.standard_normal(vertices.shape), faces


@dataclass
class Case:
    """A problem's arguments. `structure` and `atoms` are pairs of a class name and its argument."""

    kind: str
    X: np.ndarray
    y: np.ndarray
    options: dict = field(default_factory=dict)
    is_operator: bool = False  # whether the problem gets only X's products

    def problem(self, X=None, y=None, **changes):
        options = {**self.options, **changes}
        for key, module in (("structure", tg.structure), ("atoms", tg.atoms)):
            if isinstance(options.get(key), tuple):
                name, argument = options[key]
                options[key] = (VARIANTS.get(name) or getattr(module, name))(argument)
        X = self.X if X is None else X
        return CLASSES[self.kind](
            aslinearoperator(X) if self.is_operator else X, self.y if y is None else y, **options
        )

    def but(self, X=None, y=None, **changes):
        X, y = self.X if X is None else X, self.y if y is None else y
        return Case(self.kind, X, y, {**self.options, **changes})

    @property
    def dense(self):
        return self.X.toarray() if scipy.sparse.issparse(self.X) else self.X

    @property
    def tasks(self):
        """The shape of one column's coefficients."""
        is_multinomial = self.options.get("loss") == "multinomial"
        return (int(self.y.max()) + 1,) if is_multinomial else self.y.shape[1:]

    def _loss(self, z):
        y, loss = self.y, self.options.get("loss")
        weights = self.options.get("sample_weight", np.ones(len(y)))
        if loss == "logistic":
            return weights @ cp.logistic(-cp.multiply(np.where(y == 1, 1.0, -1.0), z))
        if loss == "poisson":
            return weights @ (cp.exp(z) - cp.multiply(y, z) + xlogy(y, y) - y)
        if loss == "multinomial":
            return weights @ (cp.log_sum_exp(z, axis=1) - z[np.arange(len(y)), y.astype(int)])
        if isinstance(loss, tg.losses.Huber):
            return weights @ cp.huber(y - z, loss.delta) / 2
        root = np.sqrt(weights)
        return 0.5 * cp.sum_squares(cp.multiply(root[:, None] if self.tasks else root, y - z))

    def _objective(self, w, b):
        get, (n, p) = self.options.get, self.X.shape
        if self.tasks:
            b = np.ones((n, 1)) @ cp.reshape(b, (1, -1), order="C")
        total = self._loss(self.dense @ w + b + get("offset", 0.0))
        if self.kind == "lasso":
            total += get("l1") * cp.sum(get("weights", np.ones(p)) @ cp.abs(w))
        if get("l1_within"):
            total += get("l1_within") * cp.sum(cp.abs(w))
        if self.kind == "group":
            labels = np.asarray(get("groups", np.arange(p)))
            names = sorted(set(labels))
            for name, weight in zip(names, get("weights", np.ones(len(names))), strict=True):
                block = cp.vec(w[np.flatnonzero(labels == name)], order="C")
                total += get("l1") * weight * cp.norm(block)
        if self.kind == "tv":
            kept = [j for j in range(p) if j not in get("unpenalized", ())]
            w = w[kept]
            total += get("l1") * cp.sum(cp.abs(w))
            total += structure_penalty(w, get("structure"), get("tv"), get("smoothness"))
        return total + 0.5 * get("l2", 0.0) * cp.sum_squares(w)

    def value(self, coef, intercept=0.0):
        return float(self._objective(cp.Constant(coef), cp.Constant(intercept)).value)

    def _ball(self, w, tau):
        name, argument = self.options.get("atoms") or ("L1", None)
        if name == "L1":
            return [cp.norm1(w) <= tau]
        if name == "RankOne":
            return [cp.normNuc(cp.reshape(w, argument, order="C")) <= tau]
        if name == "Groups":
            parts = [cp.Variable(len(group)) for group in argument]
            basis = np.eye(w.size)
            total = sum(basis[:, list(g)] @ part for g, part in zip(argument, parts, strict=True))
            return [w == total, sum(cp.norm(part) for part in parts) <= tau]
        # Frequencies at whole times: the semidefinite form of Tang, Bhaskar, Shah and Recht.
        size = int(argument.max()) + 1
        block = cp.Variable((size + 1, size + 1), hermitian=True)
        toeplitz = block[: size - 1, : size - 1] == block[1:size, 1:size]
        bound = cp.real(block[0, 0] + block[size, size]) <= 2 * tau
        return [block >> 0, toeplitz, bound, block[argument.astype(int), size] == w]

    @cached_property
    def solution(self):
        """cvxpy's minimum, coefficients and intercept."""
        shape = self.tasks
        w = cp.Variable((self.X.shape[1], *shape), complex=np.iscomplexobj(self.y))
        b = (
            cp.Variable(shape, complex=w.is_complex())
            if self.options.get("fit_intercept")
            else cp.Constant(np.zeros(shape))
        )
        held = np.setdiff1d(np.arange(w.shape[0]), self.options.get("unpenalized", ()))
        constraints = [w[held] >= 0] if self.options.get("positive") else []
        if self.kind == "atomic":
            constraints = self._ball(w, self.options["tau"])
        programme = cp.Problem(cp.Minimize(self._objective(w, b)), constraints)
        if w.is_complex() and self.options.get(
            "atoms"
        ):  # Clarabel stops short on this semidefinite programme
            programme.solve("SCS", eps=1e-10)
        else:
            tol = 1e-12 if self.options.get("loss") in ("poisson", "logistic") else 1e-10
            programme.solve("CLARABEL", tol_gap_abs=tol, tol_gap_rel=tol, tol_feas=tol)
        assert programme.status in ("optimal", "optimal_inaccurate")
        return programme.value, w.value, b.value

    @property
    def minimum(self):
        return self.solution[0]

    @property
    def slack(self):
        """How far cvxpy's minimum may be off."""
        return 2e-8 * max(self.minimum, 1e-2 * np.vdot(self.y, self.y).real)

    def check(self, result):
        """Assert that a result's value is its point's, and that its bounds enclose the minimum."""
        value = self.value(result.coef, result.intercept)
        assert abs(result.value - value) <= 1e-10 * max(value, np.vdot(self.y, self.y).real)
        assert result.lower_bound <= self.minimum + self.slack
        assert result.value >= self.minimum - self.slack  # or else the point is infeasible
        assert result.gap >= 0


def data(n, p, seed=0, tasks=None, sparse=False):
    """Correlated, uncentred columns and a target with an offset."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 0.3
    X[:, 1:] += 0.4 * X[:, :-1]
    if sparse:
        X *= rng.random((n, p)) < 0.4
    shape = () if tasks is None else (tasks,)
    w = np.zeros((p, *shape))
    w[p // 4 : p // 4 + 1 + p // 6] = 1 + rng.random(shape)
    y = X @ w + 0.5 * rng.standard_normal((n, *shape)) + 1.5
    return scipy.sparse.csr_array(X) if sparse else X, y


def _cases():
    rng = np.random.default_rng(1)
    n, p = 18, 30
    X, y = data(n, p)
    sparse, tall = data(n, p, 2, sparse=True), data(40, 12, 3)
    sample_weight = rng.random(n) * 2 * (np.arange(n) > 1)
    weights = (0.5 + rng.random(p)) * (np.arange(p) % 11 > 0)
    labels = rng.permutation(np.arange(p) // 3)
    overlapping = [range(k, k + 5) for k in range(0, p - 6, 3)]
    cube = np.zeros(48, dtype=bool)
    cube[rng.choice(48, p, replace=False)] = True
    square = np.ones((6, 7), dtype=bool)
    square[:, 3] = square[2, :3] = square[5, 5] = square[4, 6] = square[0, 0] = False
    line = np.arange(p + 2) % 12 != 11
    edges = rng.integers(0, p - 1, (35, 2))
    times = np.sort(rng.choice(12, 9, replace=False)).astype(float)
    signal = np.exp(2j * np.pi * np.outer(times, [0.12, 0.6])) @ [1, 0.7j] + 0.1 * y[:9]
    mixing = rng.standard_normal((7, 9)) + 1j * rng.standard_normal((7, 9))
    strengths = rng.choice([0, 0.7, 1, 1.5], len(edges))
    linking = np.maximum(strengths, 0.7)
    tv, both = {"l1": 2.0, "l2": 1.0, "tv": 3.0}, {"fit_intercept": True}
    weighted = {**both, "sample_weight": sample_weight}
    table = {
        "lasso": ("lasso", X, y, {"l1": 6.0}),
        "lasso-intercept": ("lasso", np.asfortranarray(X), y, {"l1": 4.0, **both}),
        "lasso-tall": ("lasso", *tall, {"l1": 2.0, **both}),
        "lasso-sparse-weighted": ("lasso", *sparse, {"l1": 2.0, "weights": weights, **weighted}),
        "lasso-elastic": ("lasso", X, y, {"l1": 3.0, "l2": 2.0, **weighted}),
        "lasso-ridge": ("lasso", *data(8, p), {"l1": 0.0, "l2": 2.0}),
        "lasso-positive": ("lasso", *sparse, {"l1": 2.0, "positive": True, **both}),
        "lasso-positive-free": ("lasso", X, y, {"l1": 3.0, "positive": True, "weights": weights}),
        "group": ("group", X, y, {"l1": 8.0, "groups": labels}),
        "group-sparse-weighted": (
            "group", *sparse, {"l1": 3.0, "groups": labels, "weights": weights[:10], **weighted},
        ),
        "multitask": ("group", *data(n, p, tasks=3), {"l1": 9.0}),
        "multitask-groups": ("group", *data(n, p, tasks=2), {"l1": 9.0, "groups": labels, **both}),
        "multitask-sparse": ("group", *data(n, p, 4, 2, True), {"l1": 4.0, **weighted}),
        "group-elastic": (
            "group", *sparse, {"l1": 3.0, "l2": 2.0, "groups": labels, "weights": weights[:10], **both},
        ),
        "group-positive": ("group", X, y, {"l1": 4.0, "groups": labels, "positive": True, **both}),
        "multitask-positive": (
            "group", *data(n, p, tasks=2),
            {"l1": 5.0, "l2": 1.0, "groups": labels, "weights": weights[:10], "positive": True},
        ),
        "sparse-group": ("group", X, y, {"l1": 4.0, "l1_within": 2.0, "groups": labels, **both}),
        "sparse-group-weighted": (
            "group", *sparse,
            {"l1": 2.0, "l1_within": 1.0, "l2": 1.0, "groups": labels, "weights": weights[:10], **weighted},
        ),
        "sparse-group-tasks": (
            "group", *data(n, p, tasks=2), {"l1": 4.0, "l1_within": 3.0, "groups": labels, "positive": True},
        ),
        "ball": ("atomic", X, y, {"tau": 5.0}),
        "ball-sparse": ("atomic", *sparse, {"tau": 4.0}),
        "ball-slack": ("atomic", *tall, {"tau": 30.0}),
        "latent-groups": ("atomic", X, y, {"tau": 3.0, "atoms": ("Groups", overlapping)}),
        "nuclear": ("atomic", X, y, {"tau": 2.5, "atoms": ("RankOne", (6, 5))}),
        "frequencies": ("atomic", np.eye(9), signal, {"tau": 1.5, "atoms": ("Frequencies", times)}),
        "frequencies-mixed": (
            "atomic", mixing, mixing @ signal, {"tau": 1.2, "atoms": ("Frequencies", times)},
        ),
        "chain": ("tv", X, y, tv),
        "chain-intercept": ("tv", X, y, {**tv, **both}),
        "chain-no-l2": ("tv", X, y, {**tv, "l2": 0.0, **both}),
        "chain-no-l1": ("tv", X, y, {**tv, "l1": 0.0}),
        "chain-no-tv": ("tv", X, y, {**tv, "tv": 0.0}),
        "chain-alone": ("tv", X, y, {"l1": 0.0, "l2": 0.0, "tv": 3.0, **both}),
        "chain-tall": ("tv", *tall, {**tv, "l2": 0.0, "unpenalized": [0, 5]}),
        "chain-pieces": ("tv", X, y, {**tv, "structure": ("Grid", line)}),
        "square": ("tv", *sparse, {**tv, "structure": ("Grid", square), **weighted}),
        "cube": ("tv", X, y, {**tv, "structure": ("Grid", cube.reshape(4, 3, 4)), **both}),
        "cube-no-l2": ("tv", X, y, {**tv, "l2": 0.0, "structure": ("Grid", cube.reshape(4, 3, 4))}),
        "square-alone": ("tv", X, y, {**tv, "l1": 0.0, "l2": 0.0, "structure": ("Grid", square)}),
        "square-tall": ("tv", *tall, {**tv, "structure": ("Grid", np.ones((3, 4), dtype=bool))}),
        "graph": ("tv", X, y, {**tv, "structure": ("Graph", edges), "unpenalized": [3]}),
        "graph-alone": ("tv", X, y, {**tv, "l1": 0.0, "l2": 0.0, "structure": ("Graph", edges)}),
        "lattice": ("tv", X, y, {**tv, "structure": ("Lattice", cube.reshape(4, 3, 4)), **both}),
        "weighted": ("tv", X, y, {**tv, "l2": 0.0, "structure": ("Weighted", (edges, strengths))}),
        "weighted-alone": (
            "tv", X, y, {**tv, "l1": 0.0, "l2": 0.0, "structure": ("Weighted", (edges, linking))},
        ),
        "chain-positive": ("tv", X, y - X[:, 20:24].sum(axis=1), {**tv, "positive": True, **both}),
        "square-alone-positive": (
            "tv", X, y - X[:, 20:24].sum(axis=1),
            {**tv, "l1": 0.0, "l2": 0.0, "structure": ("Grid", square), "positive": True},
        ),
        "overlap": ("tv", X, y, {**tv, "structure": ("Groups", overlapping), **both}),
        "overlap-alone": (
            "tv", X, y, {**tv, "l1": 0.0, "l2": 0.0, "structure": ("Groups", overlapping)},
        ),
    }  # fmt: skip
    return {name: Case(*row) for name, row in table.items()}


CASES = _cases()


def _general_structure_cases():
    """Structures that are no graphs, smoothness, and channels."""
    rng, (n, p) = np.random.default_rng(5), (18, 30)
    (X, y), (_, Y), sparse = data(n, p), data(n, p, tasks=2), data(n, p, 2, 2, True)
    dips, square = y - X[:, 20:24].sum(axis=1), np.ones((5, 6), bool)
    rows = rng.standard_normal((40, p)) * (rng.random((40, p)) < 0.1)
    rows[:, 4] = 0.0
    few, labels = rows[:22], rng.integers(0, 9, 22)
    positions, mesh = np.cumsum(0.3 + rng.random(p)), ("Mesh", triangles(5, 6, rng))
    tv, alone = {"l1": 2.0, "l2": 1.0, "tv": 3.0}, {"l1": 0.0, "l2": 0.0, "tv": 3.0}
    both = {"fit_intercept": True}
    weighted = {**both, "sample_weight": rng.random(n) * 2 * (np.arange(n) > 1)}
    net, signal = (
        {**alone, "tv": 0.0, "smoothness": 2.0},
        np.sin(np.arange(p) / 4) + data(p, 9)[1] / 9,
    )
    table = {
        "trend": (X, y, {**tv, "structure": ("Trend", 2), **both}),
        "trend-alone": (X, y, {**alone, "structure": ("Trend", 3), **weighted}),
        "trend-alone-positive": (X, dips, {**alone, "structure": ("Trend", 2), "positive": True}),
        "trend-positions": (X, y, {**alone, "l1": 0.01, "structure": ("Positioned", (3, positions))}),
        "mesh-alone": (X, y, {**alone, "structure": mesh, **both}),
        "linear": (X, y, {**alone, "structure": ("Linear", (rows, None))}),
        "linear-groups-alone": (X, y, {**alone, "structure": ("Linear", (few, labels))}),
        "implicit": (X, y, {**tv, "structure": ("Implicit", (rows, None)), **both}),
        "implicit-groups-alone": (X, y, {**alone, "structure": ("Implicit", (few, labels))}),
        "spaced": (X, y, {**alone, "structure": ("Spaced", (square, [2.0, 0.5], True))}),
        "spaced-lattice": (X, y, {**tv, "structure": ("Spaced", (square, [2.0, 0.5], False))}),
        "spaced-line": (X, y, {**tv, "structure": ("Spaced", (square.ravel(), [0.4], True))}),
        "graph-net": (X, y, {**net, "l1": 2.0, "structure": ("Grid", square), **both}),
        "smooth-alone": (X, y, {**net, "structure": ("Trend", 2)}),
        "smooth-tv": (X, y, {**tv, "smoothness": 4.0}),
        "smooth-tv-alone": (X, dips, {**net, "tv": 1.0, "structure": mesh, "positive": True}),
        "channels": (X, Y, {**tv, "structure": ("Grid", square), **both}),
        "channels-alone": (*sparse, {**alone, "unpenalized": [3], **weighted}),
        "channels-trend": (X, Y, {**alone, "structure": ("Trend", 2)}),
        "channels-implicit": (X, Y, {**tv, "structure": ("Implicit", (few, labels))}),
        "denoise-trend": (
            scipy.sparse.eye_array(p), signal, {**tv, "l1": 0.1, "tv": 0.3, "structure": ("Trend", 2)},
        ),
    }  # fmt: skip
    return {name: Case("tv", *row) for name, row in table.items()}


GENERAL = _general_structure_cases()


def _logistic_cases():
    """Each penalty of CASES, on labels. Its X has enough rows that no free direction separates them."""
    rng, (n, p) = np.random.default_rng(2), (90, 30)
    X, sparse = data(n, p, 5)[0], data(n, p, 6, sparse=True)[0]
    names = (
        "lasso lasso-intercept lasso-sparse-weighted lasso-elastic lasso-ridge lasso-positive group "
        "group-sparse-weighted group-elastic group-positive chain chain-no-l2 chain-alone square "
        "square-alone cube graph lattice weighted overlap chain-positive square-alone-positive sparse-group "
        "trend-alone graph-net"
    )
    cases = {}
    for k, name in enumerate(names.split()):
        case = (CASES | GENERAL)[name]
        matrix = sparse if scipy.sparse.issparse(case.X) else X
        scores = matrix[:, 7:13].sum(axis=1) - matrix[:, 20:22].sum(axis=1)
        labels = scores - np.quantile(scores, 0.6) + 2 * rng.logistic(size=n) > 0
        options = {key: case.options[key] / 2 for key in ("l1", "l2", "tv") if key in case.options}
        if "sample_weight" in case.options:
            options["sample_weight"] = rng.random(n) * 2 * (np.arange(n) > 1)
        y = 2.0 * labels - 1 if k % 2 else labels.astype(float)
        cases[name] = case.but(matrix, y, loss="logistic", **options)
    return cases


def _other_loss_cases():
    """Some penalties of LOGISTIC, on counts, on outliers and on three classes. Half have an offset."""
    rng, cases = np.random.default_rng(4), {}
    blocks = "lasso lasso-sparse-weighted lasso-elastic lasso-positive group-sparse-weighted sparse-group"
    for k, name in enumerate(f"{blocks} chain-alone square graph square-alone-positive".split()):
        base = LOGISTIC[name]
        X, n = base.dense, len(base.y)
        scores = 0.3 * (X[:, 7:11].sum(axis=1) - X[:, 20:22].sum(axis=1))
        offset = {"offset": 0.5 * rng.standard_normal(n)} if k % 2 else {}
        counts = rng.poisson(np.exp(scores + offset.get("offset", 0.0))).astype(float)
        cases[f"poisson-{name}"] = base.but(y=counts, loss="poisson", **offset)
        outliers = 3 * scores + 2 + 0.3 * rng.standard_t(2, n)
        cases[f"huber-{name}"] = base.but(y=outliers, loss=tg.losses.Huber(0.5), **offset)
        if base.kind != "tv":
            labels = (X[:, [7, 8, 20]] + rng.gumbel(size=(n, 3))).argmax(axis=1).astype(float)
            shifts = {"offset": 0.5 * rng.standard_normal((n, 3))} if k % 2 else {}
            cases[f"multinomial-{name}"] = base.but(y=labels, loss="multinomial", **shifts)
        if name in ("lasso-sparse-weighted", "square"):
            cases[f"offset-logistic-{name}"] = base.but(**offset)
            cases[f"offset-squared-{name}"] = base.but(y=outliers, loss="squared", **offset)
    return cases


def _complex_cases():
    rng, (n, p) = np.random.default_rng(3), (18, 30)
    (X, y), (imaginary, other) = data(n, p, 7), data(n, p, 8)
    Z, z = (
        X + 1j * imaginary,
        (X + 1j * imaginary)[:, 5:9] @ [1, 1j, -1, 0.5 - 1j] + 0.1 * y + 0.2j * other,
    )
    weighted = {"fit_intercept": True, "sample_weight": rng.random(n) * 2 * (np.arange(n) > 1)}
    weights = (0.5 + rng.random(p)) * (np.arange(p) % 11 > 0)
    sparse = scipy.sparse.csr_array(Z * (rng.random((n, p)) < 0.4))
    return {
        "lasso": Case("lasso", Z, z, {"l1": 6.0}),
        "lasso-real-matrix": Case("lasso", X, z, {"l1": 4.0, "fit_intercept": True}),
        "lasso-real-target": Case("lasso", Z, y + 0j, {"l1": 6.0}),
        "lasso-weighted": Case("lasso", sparse, z, {"l1": 2.0, "weights": weights, **weighted}),
        "lasso-elastic": Case(
            "lasso", Z, z, {"l1": 3.0, "l2": 2.0, "weights": weights, **weighted}
        ),
        "chain": Case("tv", Z, z, {"l1": 2.0, "l2": 1.0, "tv": 3.0, **weighted}),
        "square-alone": Case(
            "tv",
            sparse,
            z,
            {"l1": 0, "l2": 0, "tv": 2.0, "structure": ("Grid", np.ones((5, 6), bool))},
        ),
        "channels": Case(
            "tv", Z, np.c_[z, 1j * z + y], {"l1": 0.05, "l2": 0, "tv": 3.0, "fit_intercept": True}
        ),
        "ball": Case("atomic", Z, z, {"tau": 3.0}),
        "ball-sparse": Case("atomic", sparse, z, {"tau": 2.0}),
    }


def _grid(cases):
    return [(name, method) for name, case in cases.items() for method in tg.methods(case.problem())]


LOGISTIC, COMPLEX = _logistic_cases(), _complex_cases()
EVERY_CASE = CASES | GENERAL | {f"logistic-{name}": case for name, case in LOGISTIC.items()}
OTHER_LOSSES = _other_loss_cases()
EVERY_CASE |= OTHER_LOSSES
EVERY_CASE |= {f"complex-{name}": case for name, case in COMPLEX.items()}
_AS_OPERATORS = (
    "lasso lasso-sparse-weighted lasso-positive-free multitask-groups group-elastic ball latent-groups "
    "nuclear frequencies-mixed chain-tall chain-alone square graph square-alone-positive "
    "logistic-lasso-sparse-weighted logistic-square complex-lasso-weighted complex-lasso-real-matrix "
    "complex-ball poisson-lasso-elastic huber-square multinomial-group-sparse-weighted sparse-group "
    "trend-alone channels complex-chain complex-channels"
)
EVERY_CASE |= {
    f"operator-{name}": replace(EVERY_CASE[name], is_operator=True)
    for name in _AS_OPERATORS.split()
}
GRID, WHOLE_GRID = _grid(CASES), _grid(EVERY_CASE)
PLAIN = {"lasso", "group", "ball", "frequencies", "cube", "logistic-lasso"}


def is_quick(name, method):
    """The quick tests of a grid run `auto` on every case, and each named method on the plain cases."""
    return method == "auto" or name in PLAIN
