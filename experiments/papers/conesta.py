"""Hadj-Selem, Löfstedt et al.: Tables 1 and 2 (ranks), 4 (time ratios) and 3 (stability)."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from sklearn.model_selection import KFold

import tightgap as tg
from experiments.papers import tools
from tightgap.kernels.jit import Array
from tightgap.simulate import brain
from tightgap.simulate.known_minimiser import known_minimiser

ENTRANTS: tools.Entrants = {
    "conesta": ("conesta", {}),
    "admm": ("admm", {}),
    "excessive-gap": ("excessive-gap", {}),
    **{
        f"smoothed-fista, {mu} μ": ("smoothed-fista", {"mu": mu, "precision": 1e-6})
        for mu in ("medium", "large", "chen")
    },
    "inexact-fista": ("inexact-fista", {}),
    "auto": ("auto", {}),
}
LEVELS = 10.0 ** -np.arange(7)
HEADS = ["1", *(f"1e-{k}" for k in range(1, 7))]
_FACTORS = list(itertools.product((1.0, 4.5, 8.0), (0.5, 0.725, 0.95), (0.5, 1.0, 5.0)))
# A third of them, in which any two factors' levels meet once.
_LATIN = [f for k, f in enumerate(_FACTORS) if (k // 9 + k // 3 + k) % 3 == 0]
_LARGE = [f for f in _FACTORS if f[1] != 0.725]
# Each design's shapes, with their settings, repetitions and time limit.
_DESIGNS: dict[str, list[Any]] = {
    "small": [((20, 20), _LATIN[:3], 1, 0.01)],
    "subset": [((200, 200), _FACTORS, 1, 0.5), ((632, 1514), _LATIN, 1, 2.0)],
    "full": [
        ((200, 200), _FACTORS, 5, 10),
        ((632, 1514), _FACTORS, 5, 60),
        ((2000, 10000), _LARGE, 5, 600),
    ],
}


def _ranks(size: str, axes: Any) -> str:
    """Rank the paper's seven. Nemenyi's test follows Friedman's, as the paper's post hoc analysis."""
    found = []
    for shape, settings, repetitions, limit in _DESIGNS[size]:
        runs: dict[str, list[tools.Trace]] = {label: [] for label in ENTRANTS}
        for seed, factors in enumerate(settings * repetitions):
            traces = tools.Track(known_minimiser(*shape, *factors, seed=seed)).run(
                ENTRANTS, 1e-6, limit
            )
            found.append([[trace.time_to(level) for level in LEVELS] for trace in traces.values()])
            for label, trace in traces.items():
                runs[label].append(trace)
    tools.draw(axes, runs, ENTRANTS, f"1-D design, {shape[0]} × {shape[1]}", 1e-6)
    times = np.minimum(np.array(found), 1e9)  # run × method × level
    theirs, (n, k) = times[:, :-1], (len(times), len(ENTRANTS) - 1)
    ranks = stats.rankdata(theirs, axis=1).mean(axis=0)
    critical = stats.studentized_range.ppf(0.95, k, np.inf) * np.sqrt(k * (k + 1) / (12 * n))
    rows = [
        [
            label,
            *(
                f"{r:.1f}{' >' if r - c > critical else ' <' if c - r > critical else ''}"
                for r, c in zip(own, ranks[0], strict=True)
            ),
        ]
        for label, own in zip(ENTRANTS, ranks, strict=False)
    ]
    with np.errstate(invalid="ignore"):
        tests = [stats.friedmanchisquare(*theirs[:, :, j].T).pvalue for j in range(LEVELS.size)]
    rows.append(["Friedman's p", *(f"{p:.0e}" for p in tests)])
    rows.append(["runs in which conesta got there", *(theirs[:, 0] < 1e9).sum(axis=0)])
    rows.append(
        ["runs in which auto beat all seven", *(times[:, -1] < theirs.min(axis=1)).sum(axis=0)]
    )
    caption = (
        f"Table 2: mean rank of the time to an absolute error, over {n} runs. > is slower than "
        "conesta and < faster, by Nemenyi's test at 5 %."
    )
    return tools.table(caption, ["method", *HEADS], rows)


def _ratios(mask: Array, n: int, limit: float, axes: Any) -> str:
    track = tools.Track(brain.subjects(mask, n, 0.01), tol=1e-8)
    traces = track.run(ENTRANTS, 1e-5, limit)
    title = f"{n} subjects, {mask.sum()} voxels"
    tools.draw(axes, {label: [trace] for label, trace in traces.items()}, ENTRANTS, title, 1e-5)
    reference = [traces["conesta"].time_to(level) for level in LEVELS[:6]]
    rows = [["conesta's time", *map(tools.seconds, reference)]]
    for label, trace in list(traces.items())[1:]:
        times = [trace.time_to(level) for level in LEVELS[:6]]
        rows.append([label])
        for own, theirs in zip(times, reference, strict=True):
            ratio = f"{own / theirs:.2g}" if theirs < np.inf else f"< {own / limit:.2g}"
            rows[-1].append(ratio if own < np.inf else "–")
    caption = f"Table 4: time to an absolute error, over conesta's; – is over {limit:g} s."
    return tools.table(caption, ["method", *HEADS[:6]], rows)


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


def run(size: str, folder: Path) -> str:
    """Run the 1-D design and the two experiments on the brain."""
    template = {"small": (20, 0.5), "subset": (6, 0.5), "full": (1.5, 0.58)}[size]
    mask, n = brain.grey_matter_mask(*template), 25 if size == "small" else 199
    figure, axes = tools.panels(1, 2, 4.0)
    maps, slices = tools.panels(1, 5, 2.7)
    tables = [
        _ranks(size, axes[0]),
        _ratios(mask, n, {"small": 0.05, "subset": 10, "full": 7200}[size], axes[1]),
        _stability(mask, n, 1 if size == "small" else 3, slices),
    ]
    axes[0].set_ylabel("absolute error")
    tools.save(figure, folder / "conesta.png", axes[0])
    tools.save(maps, folder / "conesta-maps.png")
    return "\n\n".join(tables)
