"""Hadj-Selem, Löfstedt et al.: Table 3 and Figure 3, on how stable the brain maps are."""

from typing import Any

import numpy as np
from sklearn.model_selection import KFold

import tightgap as tg
from experiments.papers import tools
from experiments.papers.bench import Bench
from tightgap.kernels.jit import Array
from tightgap.simulate import brain


def _fleiss_kappa(maps: Array) -> float:
    """Agreement of the folds on each voxel's sign."""
    counts, raters = np.array([(np.sign(maps) == s).sum(axis=0) for s in (-1, 0, 1)]), len(maps)
    observed = ((counts**2).sum(axis=0) - raters).mean() / (raters * (raters - 1))
    chance = ((counts.sum(axis=1) / counts.sum()) ** 2).sum()
    return float((observed - chance) / (1 - chance))


def _stability(mask: Array, n: int, cohorts: int, axes: Any) -> str:
    penalties = {
        "ℓ1": (1, 0, 0),
        "ℓ1 + TV": (1, 0, 1),
        "ℓ1 + ℓ2": (1, 1, 0),
        "ℓ1 + ℓ2 + TV": (1, 1, 1),
    }
    rows = []
    for k, (name, ratios) in enumerate(penalties.items()):
        measures = []
        for seed in range(cohorts):
            cohort = brain.subjects(mask, n, 0.05, ratios, seed=seed)
            X, y, maps, predicted = cohort.X, cohort.y, [], np.empty(n)
            for train, test in KFold(5).split(X):
                problem = tg.TVProblem(X[train], y[train], **cohort.options, fit_intercept=True)
                result = tg.solve(problem, tol=1e-5)
                predicted[test] = X[test] @ result.coef + result.intercept
                maps.append(result.coef[3:])
            pairs = np.corrcoef(maps)[np.triu_indices(5, 1)]
            explained = 1 - np.mean((predicted - y) ** 2) / y.var()
            measures.append(
                [explained, np.tanh(np.arctanh(pairs).mean()), _fleiss_kappa(np.array(maps))]
            )
            if seed == 0:
                _project(axes[k + 1], mask, np.mean(maps, axis=0), name)
                _project(axes[0], mask, cohort.truth[3:], "truth")
        rows.append([name, *(f"{value:.2f}" for value in np.mean(measures, axis=0))])
    caption = f"Table 3: five-fold cross-validation, averaged over {cohorts} simulated cohorts."
    return tools.table(caption, ["penalty", "R²", "correlation of the maps", "Fleiss' κ"], rows)


def _project(axes: Any, mask: Array, w: Array, title: str) -> None:
    """Show a map summed along the vertical axis."""
    volume = np.zeros(mask.shape)
    volume[mask] = w
    image = np.where(mask.any(axis=2), volume.sum(axis=2), np.nan)
    top = np.nanmax(np.abs(image))
    axes.imshow(image.T, origin="lower", cmap="RdBu_r", vmin=-top, vmax=top)
    axes.set_title(title)
    axes.set_axis_off()


def run(bench: Bench) -> str:
    """Cross-validate each penalty."""
    is_small = bench.size == "small"
    template = {"small": (20, 0.5), "subset": (6, 0.5), "full": (1.5, 0.58)}[bench.size]
    figure, axes = tools.panels(1, 5, 2.7)
    table = _stability(
        brain.grey_matter_mask(*template), *((25, 1) if is_small else (199, 3)), axes
    )
    tools.save(figure, bench.figures / "conesta-maps.png")
    return table
