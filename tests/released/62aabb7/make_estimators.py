"""Write estimators.pickle. Run it in this folder, with that release's src/ on PYTHONPATH."""

import pickle
from pathlib import Path

import numpy as np

import tightgap as tg
from tightgap import estimators as e

assert not hasattr(e.SparseLogisticRegression(), "penalty"), "this is a later release"
rng = np.random.default_rng(0)
X = rng.standard_normal((40, 6))
Y = X[:, :2] @ rng.standard_normal((2, 2)) + 0.1 * rng.standard_normal((40, 2)) + 1
y, groups, alphas = Y[:, 0], np.arange(6) // 2, [0.1, 0.03]
labels = np.where(X[:, 0] - X[:, 1] + rng.logistic(size=40) > 0, "case", "control")
grid = tg.structure.Grid(np.ones((2, 3), bool), isotropic=False)
graph = tg.structure.Graph([[0, 1], [1, 4]], weights=[1.0, 0.5])
fits = [
    (e.Lasso(0.1, weights=[1, 0, 2, np.inf, 1, 1], verbose=0, selection="random"), y),
    (e.ElasticNet(0.1, positive=True, precompute=True), Y),
    (e.GroupLasso(0.1, groups=groups, l1_ratio=0.7, positive=True), y),
    (e.MultiTaskLasso(0.1), Y),
    (e.MultiTaskElasticNet(0.1, l1_ratio=0.3), Y),
    (e.ElasticNetTV(0.1, structure=grid, positive=True), y),
    (e.LassoCV(alphas=5, cv=3), y),
    (e.ElasticNetCV(alphas=5, l1_ratio=[0.5, 1.0]), y),
    (e.GroupLassoCV(alphas=5, groups=groups), y),
    (e.MultiTaskLassoCV(alphas=5), Y),
    (e.MultiTaskElasticNetCV(alphas=5), Y),
    (e.ElasticNetTVCV(alphas=alphas, structure=graph, unpenalized=[5]), y),
    (e.SparseLogisticRegression(0.03, class_weight="balanced"), labels),
    (e.GroupLogisticRegression(0.03, groups=groups), labels),
    (e.TVLogisticRegression(0.03, structure=grid), labels),
    (e.SparseLogisticRegressionCV(alphas=alphas, cv=3), labels),
    (e.GroupLogisticRegressionCV(alphas=alphas, groups=groups, cv=3), labels),
    (e.TVLogisticRegressionCV(alphas=alphas, structure=graph, cv=3), labels),
]
stored = []
for model, target in fits:
    model.fit(X, target)
    predictions = getattr(model, "decision_function", model.predict)(X)
    stored.append((pickle.dumps(model), X, target, predictions))
Path("estimators.pickle").write_bytes(pickle.dumps(stored))
