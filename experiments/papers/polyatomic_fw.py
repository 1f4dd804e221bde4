"""Jarret, Fageot and Simeoni (2022): Figure 1."""

from pathlib import Path

import numpy as np

from experiments.papers import tools
from tightgap.simulate.sensing import compressed_sensing

ENTRANTS: tools.Entrants = {
    "p-fw": ("p-fw", {}),
    "p-fw as in the text": ("p-fw", {"variant": "paper"}),
    "fista": ("fista", {}),
    "fc-fw": ("fc-fw", {}),
    "vanilla-fw": ("vanilla-fw", {}),
    "celer": ("celer", {}),
    "auto": ("auto", {}),
}
GOAL = 1e-4


def run(size: str, folder: Path) -> str:
    """Race on the six setups."""
    shrink, repetitions, limit = {"small": (32, 2, 0.02), "subset": (1, 3, 4), "full": (1, 15, 4)}[
        size
    ]
    figure, axes = tools.panels(3, 2, 2.6, sharey=True)
    setups, rows = [(k // shrink, alpha) for k in (32, 64, 128) for alpha in (16, 64)], []
    for panel, (k, alpha) in zip(axes, setups, strict=True):
        runs: dict[str, list[tools.Trace]] = {label: [] for label in ENTRANTS}
        for seed in range(repetitions):
            track = tools.Track(compressed_sensing(16384 // shrink, k, alpha, 0.1, seed=seed))
            for label, trace in track.run(ENTRANTS, GOAL * track.minimum, limit).items():
                runs[label].append(trace._replace(errors=trace.errors / track.minimum))
        tools.draw(panel, runs, ENTRANTS, f"K = {k}, α = {alpha}", GOAL)
        medians = [np.median([trace.time_to(GOAL) for trace in own]) for own in runs.values()]
        rows.append([f"{k}, {alpha}", *map(tools.seconds, medians)])
    figure.supylabel("relative suboptimality")
    tools.save(figure, folder / "polyatomic-fw.png", axes[0])
    caption = (
        f"Time to a relative suboptimality of 1e-4: medians of {repetitions}; – is over {limit} s."
    )
    return tools.table(caption, ["K, α", *ENTRANTS], rows)
