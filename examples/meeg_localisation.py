"""Localise simulated M/EEG sources with the multitask Lasso. Needs the `neuro` extra."""

import numpy as np

from tightgap.estimators import MultiTaskLasso
from tightgap.simulate.meeg import evoked_response, lead_field

# With your own recording, `gain` is the whitened lead field and `measurements` is sensors × times.
gain, positions = lead_field()
simulated = evoked_response(gain, n_times=30, n_sources=3, reg=0.3, seed=1)
measurements, true_sources = simulated.y, np.flatnonzero(simulated.truth.any(axis=1))

alpha_max = np.linalg.norm(gain.T @ measurements, axis=1).max() / len(gain)
model = MultiTaskLasso(alpha=0.3 * alpha_max, fit_intercept=False).fit(gain, measurements)

found = np.flatnonzero(model.coef_.any(axis=0))
print(f"{found.size} active sources, within {model.dual_gap_:.1e} of the optimal objective")
for source in true_sources:
    distance = np.linalg.norm(positions[found] - positions[source], axis=1).min()
    print(f"true source {source}: the nearest one found is {1000 * distance:.0f} mm away")
