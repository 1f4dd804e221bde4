"""Kowalski, Weiss, Gramfort and Anthoine (2011): Figures 1 and 2, and the two extreme strategies."""

from experiments.papers import tools
from experiments.papers.bench import Bench, by_parameters
from tightgap.benchmark.standings import Standings

NAMES = {
    "ista": "ista",
    "fista": "fista",
    **{
        f"{name}[n_added={added},n_inner={inner}]": f"{name}, {inner} inner, {added} added"
        for name in ("as-ista", "as-fista")
        for inner in (300, 30)
        for added in (30, 300)
    },
    "as-fista[strategy=minimum]": "as-fista, minimum",
    "as-fista[strategy=full]": "as-fista, full",
    "roth-fischer": "roth-fischer",
    "celer": "celer",
    "auto": "auto",
}
BEST = "as-fista[n_added=30,n_inner=300]"


def run(bench: Bench) -> str:
    """Race on the lead field, at a small and a large λ."""
    results = bench.results("as-ista", ["meeg[n_times=2,reg=[0.3,0.6]]"])
    figure, axes = tools.panels(1, 2, 4.4, sharey=True)
    columns = []
    for panel, ((reg,), found) in zip(axes, by_parameters(results, "reg").items(), strict=True):
        tools.draw(panel, results, found[0], NAMES, "suboptimality")
        panel.set_title(f"λ = {reg} of the largest")
        columns += [Standings(results, found, accuracy) for accuracy in (1e-3, 1e-6)]
    axes[0].set_ylabel("relative suboptimality")
    tools.save(figure, bench.figures / "as-ista.png", axes[0])
    rows = [[f"{NAMES[BEST]}: its time", *(tools.median_time(each, BEST) for each in columns)]]
    rows += [
        [name, *(tools.ratio(each, solver, BEST) for each in columns)]
        for solver, name in NAMES.items()
        if solver != BEST
    ]
    caption = "Time to a relative suboptimality, over the first row's."
    return tools.table(caption, ["method", "small λ, 1e-3", "1e-6", "large λ, 1e-3", "1e-6"], rows)
