"""
Classify brains with total variation
====================================

Tell simulated patients from controls, and draw the classifier's map. This needs the ``neuro`` extra.
"""

import matplotlib.pyplot as plt
import numpy as np

import tightgap as tg
from tightgap.estimators import TVLogisticRegression
from tightgap.simulate.brain import grey_matter_mask, subjects

mask = grey_matter_mask(resolution=6)
cohort = subjects(mask, n=400, reg=0.1, n_covariates=0, loss="logistic")
X, labels = cohort.X, np.where(cohort.y == 1, "patient", "control")

model = TVLogisticRegression(alpha=0.04, structure=tg.structure.Grid(mask))
model.fit(X[:300], labels[:300])

maps = np.full((2, *mask.shape), np.nan)
maps[:, mask] = cohort.truth, model.coef_[0]
depths = np.unique(
    [np.argwhere(maps[0] == level)[:, 2].mean().round() for level in set(cohort.truth) - {0}]
)
figure, axes = plt.subplots(2, depths.size, figsize=(5.5, 5.5), layout="constrained", squeeze=False)
for row, volume, name in zip(axes, maps, ("simulated truth", "classifier"), strict=True):
    top = np.nanquantile(np.abs(volume), 0.998)
    for axis, depth in zip(row, depths.astype(int), strict=True):
        axis.imshow(volume[..., depth].T, origin="lower", cmap="coolwarm", vmin=-top, vmax=top)
        axis.set(title=f"{name}, slice {depth}", xticks=[], yticks=[])
figure.savefig("brain_classifier.png")
print(f"accuracy on new subjects: {model.score(X[300:], labels[300:]):.2f}")
