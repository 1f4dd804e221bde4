"""Write estimators.pickle. Run it in this folder, with that release's src/ on PYTHONPATH."""

import pickle
from pathlib import Path

import numpy as np

import tightgap as tg
from tightgap import estimators as e

assert not hasattr(e, "ElasticNetCV"), "this is a later release"
rng = np.random.default_rng(0)
X = rng.standard_normal((20, 6))
Y = X[:, :2] @ rng.standard_normal((2, 2)) + 0.1 * rng.standard_normal((20, 2)) + 1
y, groups = Y[:, 0], np.arange(6) // 2
fits = [
    (e.Lasso(0.1, positive=True), y),
    (e.Lasso(0.1, warm_start=True), Y),
    (e.ElasticNet(0.1, l1_ratio=0.3, fit_intercept=False), y),
    (e.GroupLasso(0.1, groups=groups, weights=[1, 2, 0]), y),
    (e.MultiTaskLasso(0.1), Y),
    (e.ElasticNetTV(0.1, structure=tg.structure.Grid(np.ones((2, 3), bool))), y),
    (e.ElasticNetTV(0.1, structure=tg.structure.Graph([[0, 1], [1, 4]]), unpenalized=[5]), y),
    (e.LassoCV(alphas=5, cv=3), y),
    (e.GroupLassoCV(alphas=5, groups=groups), y),
    (e.ElasticNetTVCV(alphas=[0.3, 0.03], structure=tg.structure.Groups([[0, 1], [1, 2]])), y),
]
stored = [
    (pickle.dumps(model.fit(X, target)), X, target, model.predict(X)) for model, target in fits
]
Path("estimators.pickle").write_bytes(pickle.dumps(stored))
