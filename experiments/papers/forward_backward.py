"""Rao, Shah, Wright and Nowak (2013): Figures 1 to 3, and Tables 1 and 2."""

from pathlib import Path
from typing import Any

import numpy as np

import tightgap as tg
from experiments.papers import tools
from tightgap.benchmark.names import colour
from tightgap.simulate import atomic
from tightgap.simulate.instance import Instance
from tightgap.simulate.sensing import sparse_recovery

METHODS = ("fb-greedy", "forward-greedy", "auto")


def _solve(instance: Instance, method: str, **options: Any) -> tg.Result:
    """The paper stops at 200 iterations. `auto` runs to its gap."""
    return tg.solve(
        instance.problem(), method, max_iter=None if method == "auto" else 200, **options
    )


def _error(instance: Instance, result: tg.Result) -> float:
    return float(np.mean(np.abs(result.coef - instance.truth) ** 2))


def _stems(axes: Any, truth: tuple[Any, Any], found: tuple[Any, Any], method: str) -> None:
    axes.plot(*truth, "s", color="#c4c8d0", markersize=7, label="truth")
    axes.vlines(found[0], 0, found[1], color=colour(method), linewidth=1)
    axes.set_title(f"{method}: {len(found[0])} atoms")


def _recovery(axes: Any, seeds: range) -> str:
    rows = []
    for method in ("fb-greedy", "forward-greedy", "cosamp", "auto"):
        cells, options = [method], {"sparsity": 20} if method == "cosamp" else {}
        for radius in (1.1, 1.0):
            instances = [sparse_recovery(80, 500, 20, radius=radius, seed=seed) for seed in seeds]
            results = [_solve(instance, method, **options) for instance in instances]
            cells.append(f"{np.median(list(map(_error, instances, results))):.1e}")
            cells.append(f"{np.median([len(result.atoms) for result in results]):.0f}")
            if method in METHODS and radius == 1.1:
                truth, found = (
                    (w.nonzero()[0], w[w != 0]) for w in (instances[0].truth, results[0].coef)
                )
                _stems(axes[METHODS.index(method)], truth, found, method)
        rows.append(cells)
    caption = f"Figure 1: medians over {len(seeds)} draws, after 200 iterations."
    return tools.table(
        caption, ["method", "MSE, τ = 1.1 ‖x‖₁", "atoms", "MSE, τ = ‖x‖₁", "atoms"], rows
    )


def _run_times(sizes: tuple[int, ...]) -> str:
    rows = []
    for p in sizes:
        track = tools.Track(sparse_recovery(p // 4, p, p // 16))
        goal = 1e-6 * track.judge.value(track.judge.zero())
        traces = track.run({method: (method, {}) for method in METHODS}, goal, 4)
        rows.append([p, *(tools.seconds(trace.time_to(goal)) for trace in traces.values())])
    return tools.table(
        "Table 1: time to 1e-6 of the first loss; – is over 4 s.", ["p", *METHODS], rows
    )


def _frequencies(axes: Any, seeds: range) -> str:
    rows = []
    for panel, method in zip(axes, METHODS, strict=True):
        measures = []
        for seed in seeds:
            instance = atomic.sinusoids(60, 20, 40, seed=seed)
            result = _solve(instance, method, **{} if method == "auto" else {"grid_size": 1000})
            found = np.array([atom.frequency for atom in result.atoms])
            near = np.abs(found[:, None] - instance.frequencies[0]) < 0.25 / 40
            spurious = ~near.any(axis=1)
            share = result.weights[spurious].sum() / result.weights.sum()
            measures.append([found.size, near.any(axis=0).sum(), spurious.sum(), 100 * share])
            if seed == 0:
                _stems(panel, instance.frequencies, (found, result.weights), method)
        rows.append([method, *(f"{value:.0f}" for value in np.median(measures, axis=0))])
    caption = f"Figure 2: medians over {len(seeds)} draws. Spurious atoms lie over 0.00625 from the truth."
    return tools.table(
        caption, ["method", "atoms", "found, of 20", "spurious", "their weight, %"], rows
    )


def _signals(axes: Any, n: int, p: int, seeds: range) -> str:
    rows = []
    for signal in atomic.SIGNALS:
        instances = [atomic.wavelet_signal(signal, n, p, seed=seed) for seed in seeds]
        rows.append([signal])
        for panel, method in zip(axes, METHODS, strict=True):
            results = [_solve(instance, method) for instance in instances]
            rows[-1].append(f"{np.median(list(map(_error, instances, results))):.1e}")
            if signal == atomic.SIGNALS[0]:
                panel.plot(instances[0].basis @ instances[0].truth, color="#c4c8d0", linewidth=4)
                panel.plot(
                    instances[0].basis @ results[0].coef, color=colour(method), linewidth=0.7
                )
                panel.set_title(method)
    return tools.table(f"Table 2: median MSE over {len(seeds)} draws.", ["signal", *METHODS], rows)


def run(size: str, folder: Path) -> str:
    """Run all four experiments."""
    small, seeds = size == "small", range({"small": 1, "subset": 5, "full": 50}[size])
    figure, axes = tools.panels(3, 3, 2.4, sharey="row")
    tables = [
        _recovery(axes[:3], range(1 if small else 50)),
        _run_times((64,) if small else (512, 1024, 2048)),
        _frequencies(axes[3:6], seeds),
        _signals(axes[6:], *((20, 64) if small else (300, 1024)), seeds),
    ]
    for panel, label in zip(
        axes[::3], ("coefficient", "amplitude by frequency", "signal"), strict=True
    ):
        panel.set_ylabel(label)
    tools.save(figure, folder / "forward-backward.png")
    return "\n\n".join(tables)
