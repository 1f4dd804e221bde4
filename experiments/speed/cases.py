"""The race's instances. Real data comes from a folder of .npz files that the user provides."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import tightgap as tg
from tightgap.simulate import brain, meeg, sensing
from tightgap.simulate.instance import Instance, penalised

Cases = dict[str, Callable[[], Instance]]


def _ball(lasso: Instance) -> Instance:
    """Return the ℓ1-ball problem with the same solution."""
    tau = float(np.abs(tg.solve(lasso.problem(), tol=1e-10).coef).sum())
    return Instance("atomic", lasso.X, lasso.y, {"tau": tau})


def _correlated(n: int, p: int, k: int, correlation: float, reg: float) -> Instance:
    groups = sensing.correlated_groups(n, p, 1, k, correlation, reg)
    return penalised("lasso", groups.X, groups.y, reg)


def _sensing(rows: int, reg: float) -> Instance:
    k = {512: 32, 2048: 128, 4096: 64}[rows]
    return sensing.compressed_sensing(16384, k, rows // k, reg)


def _stored(instance: Instance, convert: Callable[[Any], Any]) -> Instance:
    return replace(instance, X=convert(instance.X))


def _meeg(reg: float) -> Instance:
    return meeg.evoked_response(meeg.lead_field()[0], 20, 10, reg)


def _brain(resolution: int, reg: float, ratios: tuple[float, float, float] = (1, 1, 1)) -> Instance:
    return brain.subjects(brain.grey_matter_mask(resolution), 199, reg, ratios, n_covariates=0)


def cases(folder: Path) -> dict[str, Cases]:
    """Return the cases of each target, and further ones that look for weak spots."""

    def real(kind: str, name: str, reg: float, **options: Any) -> Instance:
        """Dense data is centred, standardised and F-ordered, which is what the peers like best."""
        X, y = tg.load(folder / f"{name}.npz")
        if scipy.sparse.issparse(X):
            return penalised(kind, X.tocsc(), y, reg, **options)
        X = np.asfortranarray((X - X.mean(axis=0)) / X.std(axis=0))
        return penalised(kind, X, y - y.mean(axis=0), reg, **options)

    def image(n: int, ratios: tuple[float, float, float]) -> Instance:
        return brain.subjects(np.ones((30, 30), dtype=bool), n, 0.01, ratios, n_covariates=0)

    return {
        "Lasso": {
            "sensing 512 × 16384, 0.1": lambda: _sensing(512, 0.1),
            "sensing 4096 × 16384, 0.1": lambda: _sensing(4096, 0.1),
            "leukemia, 0.01": lambda: real("lasso", "leukemia", 0.01),
            "riboflavin, 0.02": lambda: real("lasso", "riboflavin", 0.02),
            "reuters_acq (sparse), 0.02": lambda: real("lasso", "reuters_acq", 0.02),
        },
        "group": {
            "M/EEG, 20 times, 0.3": lambda: _meeg(0.3),
            "M/EEG, 20 times, 0.03": lambda: _meeg(0.03),
            "500 × 20000, groups of 10, 0.1": lambda: sensing.correlated_groups(
                500, 20000, 10, 10, 0.7, 0.1
            ),
        },
        "ℓ1 ball": {
            "sensing 512 × 16384, 0.1": lambda: _ball(_sensing(512, 0.1)),
            "leukemia, 0.1": lambda: _ball(real("lasso", "leukemia", 0.1)),
        },
        "TV": {
            "gasoline, 0.003": lambda: real("tv", "gasoline", 0.003),
            "gasoline, 0.03": lambda: real("tv", "gasoline", 0.03),
            "cookie, 0.003": lambda: real("tv", "cookie", 0.003),
            "cookie, 0.03": lambda: real("tv", "cookie", 0.03),
            "199 × 5044 on the 6 mm mask, 0.01": lambda: _brain(6, 0.01),
        },
        "further": {
            "Lasso, C order": lambda: _stored(_sensing(512, 0.1), np.ascontiguousarray),
            "Lasso, float32": lambda: _stored(_sensing(512, 0.1), np.float32),
            "Lasso, tall 20000 × 500, 0.01": lambda: _correlated(20000, 500, 50, 0.5, 0.01),
            "Lasso, tall 5000 × 1000, 0.001": lambda: _correlated(5000, 1000, 500, 0.8, 0.001),
            "Lasso, tall 10000 × 1000, uncorrelated, 0.01": lambda: _correlated(10000, 1000, 500, 0, 0.01),
            "Lasso, leukemia, 1e-4": lambda: real("lasso", "leukemia", 1e-4),
            "Lasso, sensing 512, 0.01": lambda: _sensing(512, 0.01),
            "Lasso, sensing 2048, 0.03": lambda: _sensing(2048, 0.03),
            "Lasso, reuters_acq, 0.001": lambda: real("lasso", "reuters_acq", 0.001),
            "Lasso, pcmac, intercept, 0.01": lambda: real("lasso", "pcmac", 0.01, fit_intercept=True),
            "Lasso, diabetes, 0.01": lambda: real("lasso", "diabetes", 0.01),
            "elastic net, leukemia, 0.001": lambda: real("lasso", "leukemia", 0.001, l2=100.0),
            "group, yeast, 0.02": lambda: real("group", "yeast", 0.02),
            "group, 500 × 20000, 0.01": lambda: sensing.correlated_groups(500, 20000, 10, 10, 0.7, 0.01),
            "group, 10000 × 1000, 0.01": lambda: sensing.correlated_groups(10000, 1000, 5, 50, 0.5, 0.01),
            "10 tasks, 500 × 5000, 0.05": lambda: sensing.correlated_groups(500, 5000, 1, 50, 0.3, 0.05, 10),
            "ℓ1 ball, sensing 2048, 0.03": lambda: _ball(_sensing(2048, 0.03)),
            "ℓ1 ball, reuters_acq, 0.02": lambda: _ball(real("lasso", "reuters_acq", 0.02)),
            "TV, gasoline, l2 = 0": lambda: real("tv", "gasoline", 0.003, ratios=(1, 0, 1)),
            "TV, gasoline, tv × 100": lambda: real("tv", "gasoline", 0.003, ratios=(1, 1, 100)),
            "TV, 100 × 30², l2 = 0": lambda: image(100, (1, 0, 1)),
            "TV, 100 × 30², tv × 10": lambda: image(100, (1, 1, 10)),
            "TV, 100 × 30², tv × 100": lambda: image(100, (1, 1, 100)),
            "TV alone, 100 × 30²": lambda: image(100, (0, 0, 1)),
        },
    }  # fmt: skip
