"""Rao, Shah, Wright and Nowak (2013): Figures 1 to 3, and Tables 1 and 2."""

from experiments.papers import recovery, tools
from experiments.papers.bench import Bench, by_parameters
from tightgap.benchmark.standings import Standings


def _run_times(bench: Bench) -> str:
    results = bench.results("papers/forward-backward-times", ["sparse-recovery[n=16,p=64,k=4]"])
    rows = []
    for (p,), instances in by_parameters(results, "p").items():
        standings = Standings(results, instances, 1e-6)
        ratios = (tools.ratio(standings, solver, "fb-greedy") for solver in recovery.METHODS[1:])
        rows.append([p, tools.median_time(standings, "fb-greedy"), *ratios])
    caption = "Table 1: fb-greedy's time to 1e-6 of the first loss, and the others' over that."
    return tools.table(caption, ["p", *recovery.METHODS], rows)


def run(bench: Bench) -> str:
    """Run all four experiments."""
    small = bench.size == "small"
    draws = {"small": (1, 1, 1), "subset": (50, 30, 5), "full": (50, 100, 50)}[bench.size]
    settings = recovery.PLOTTED if small else recovery.SETTINGS
    figure, axes = tools.panels(4, 3, 2.4, sharey="row")
    tables = [
        recovery.spikes(axes[:3], range(draws[0])),
        _run_times(bench),
        recovery.frequencies(axes[3:6], axes[6:9], settings, range(draws[1])),
        recovery.signals(axes[9:], *((20, 64) if small else (300, 1024)), range(draws[2])),
    ]
    labels = "coefficient", "amplitude by frequency", "false weight, %", "signal"
    for panel, label in zip(axes[::3], labels, strict=True):
        panel.set_ylabel(label)
    tools.save(figure, bench.figures / "forward-backward.png")
    return "\n\n".join(tables)
