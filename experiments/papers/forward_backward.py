"""Rao, Shah, Wright and Nowak (2013): Figures 1 to 3, and Tables 1 and 2."""

from pathlib import Path

from experiments.papers import recovery, tools
from experiments.papers.recovery import METHODS
from tightgap.simulate.sensing import sparse_recovery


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


def run(size: str, folder: Path) -> str:
    """Run all four experiments."""
    small = size == "small"
    draws = {"small": (1, 1, 1), "subset": (50, 30, 5), "full": (50, 100, 50)}[size]
    settings = recovery.PLOTTED if small else recovery.SETTINGS
    figure, axes = tools.panels(4, 3, 2.4, sharey="row")
    tables = [
        recovery.spikes(axes[:3], range(draws[0])),
        _run_times((64,) if small else (512, 1024, 2048)),
        recovery.frequencies(axes[3:6], axes[6:9], settings, range(draws[1])),
        recovery.signals(axes[9:], *((20, 64) if small else (300, 1024)), range(draws[2])),
    ]
    labels = "coefficient", "amplitude by frequency", "false weight, %", "signal"
    for panel, label in zip(axes[::3], labels, strict=True):
        panel.set_ylabel(label)
    tools.save(figure, folder / "forward-backward.png")
    return "\n\n".join(tables)
