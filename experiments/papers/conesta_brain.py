"""Hadj-Selem, Löfstedt et al., on the brain: Table 4 and Figure 4, at several resolutions."""

import numpy as np

from experiments.papers import tools
from experiments.papers.bench import Bench
from experiments.papers.conesta_ranks import SEVEN, VARIANTS, at_levels
from tightgap.benchmark.results import Results
from tightgap.benchmark.tables import power

_RESOLUTIONS = {"small": ["6"], "subset": ["6", "3"], "full": ["6", "3", "1.5"]}  # in mm
_LEVELS = 10.0 ** -np.arange(6)
_N_COVARIATES = 3
_STRICT = "inexact-fista[delta=1.0]"  # whose prox costs the most, which favours the paper
_NAMES = SEVEN | {_STRICT: VARIANTS[_STRICT], "auto": "auto"}


def _voxels(results: Results) -> str:
    (instance,) = results.runs
    return f"{results.any_run(instance).summary['shape'][1] - _N_COVARIATES:,} voxels"


def _ratios(results: Results) -> list[list[str]]:
    (instance,) = results.runs
    columns = at_levels(results, [instance], _LEVELS)
    size = f"{_voxels(results)}, limit {results.any_run(instance).column('timeout')[0]:g} s"
    rows = [[size, "conesta: its time", *(tools.median_time(each, "conesta") for each in columns)]]
    return rows + [
        ["", name, *(tools.ratio(each, solver, "conesta") for each in columns)]
        for solver, name in list(_NAMES.items())[1:]
    ]


def run(bench: Bench) -> str:
    """Race on masks from 6 mm down, at the full size to the paper's 1.5 mm."""
    masks = [
        bench.results(f"papers/conesta-brain-{mm}mm", ["brain[resolution=20,n=10]"])
        for mm in _RESOLUTIONS[bench.size]
    ]
    figure, axes = tools.panels(len(masks), 2, 3.0, sharey="row")
    for pair, results in zip(axes.reshape(-1, 2), masks, strict=True):
        for panel, axis in zip(pair, ("time", "iterations"), strict=True):
            tools.draw(panel, results, next(iter(results.runs)), _NAMES, "absolute", axis)
            panel.set_title(_voxels(results))
    figure.supylabel("absolute error")
    tools.save(figure, bench.figures / "conesta-brain.png", axes[0])
    return tools.table(
        "Table 4: time to an absolute error, over conesta's.",
        ["mask", "method", *map(power, _LEVELS)],
        [row for results in masks for row in _ratios(results)],
    )
