"""Seeded problems on raw tables. `python tests/raw_cases.py COUNT` puts that many to the referee."""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import scipy.sparse
from referee import Referee
from reference import Case

import tightgap as tg

KINDS = (
    "lasso", "net", "positive", "group", "multitask", "ball", "latent", "nuclear",
    "chain", "tv-alone", "grid", "graph",
)  # fmt: skip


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


def raw_case(seed):
    """Column scales span 18 orders. With an intercept, means are up to 1e9 spreads."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    n, p = int(rng.integers(5, 40)), 2 * int(rng.integers(2, 8))
    is_ball = kind in ("ball", "latent", "nuclear")
    fit_intercept = bool(not is_ball and rng.random() < 0.75)
    X, scales, Z = _table(rng, n, p, fit_intercept)
    shape = (2,) if kind == "multitask" else ()
    y = Z @ (rng.standard_normal((*shape, p)) * (rng.random(p) < 0.6)).T
    y += 10 ** rng.uniform(-2, 0) * rng.standard_normal((n, *shape))
    y += fit_intercept * (rng.random() < 0.3) * 10 ** rng.uniform(0, 9)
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


def judge(seed):
    """Return the kind, whether `auto` converged, what is untrue, and any warning.

    Every other round asks for a gap of zero, so that its bound is as bold as can be.
    """
    case = raw_case(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", tg.ConvergenceWarning)
        result = tg.solve(case.problem())
        said = " ".join(str(warning.message) for warning in caught)
        judged = result
        if seed // len(KINDS) % 2:
            judged = tg.solve(case.problem(), tol=0, max_iter=result.n_iter + 10)
    return KINDS[seed % len(KINDS)], result.converged, Referee(case).faults(judged), said


if __name__ == "__main__":
    tally = Counter()
    with ProcessPoolExecutor() as pool:
        for seed, verdict in enumerate(pool.map(judge, range(int(sys.argv[1])), chunksize=20)):
            kind, converged, faults, said = verdict
            tally.update({"untrue": bool(faults), f"{kind} fell short": not converged})
            if faults or not converged:
                print(seed, kind, *faults, said, flush=True)
    print(dict(tally))
