"""Jarret, Fageot and Simeoni (2022): Figure 1."""

from experiments.papers import tools
from experiments.papers.bench import Bench, by_parameters
from tightgap.benchmark.standings import Standings
from tightgap.benchmark.tables import power

NAMES = {
    "p-fw": "p-fw",
    "p-fw[variant=paper]": "p-fw as in the text",
    "fista": "fista",
    "fista[free_lipschitz=True]": "fista, given its step",
    "fc-fw": "fc-fw",
    "vanilla-fw": "vanilla-fw",
    "celer": "celer",
    "auto": "auto",
}


def run(bench: Bench) -> str:
    """Race on the six setups."""
    fewer = {} if bench.size == "full" else {"n-repetitions": 3}
    results = bench.results("polyatomic-fw", ["sensing[p=128,k=2,oversampling=[16,32]]"], **fewer)
    setups = {
        f"K = {k}, α = {alpha}": found
        for (k, alpha), found in by_parameters(results, "k", "oversampling").items()
    }
    figure, axes = tools.panels(len(setups) // 2, 2, 2.6, sharey=True)
    for panel, (title, found) in zip(axes, setups.items(), strict=True):
        tools.draw(panel, results, found[0], NAMES, "suboptimality")
        panel.set_title(title)
    figure.supylabel("relative suboptimality")
    tools.save(figure, bench.figures / "polyatomic-fw.png", axes[0])
    tables = []
    for accuracy in (1e-3, 1e-6):
        columns = [Standings(results, found, accuracy) for found in setups.values()]
        rows = [["p-fw: its time", *(tools.median_time(each, "p-fw") for each in columns)]]
        rows += [
            [name, *(tools.ratio(each, solver, "p-fw") for each in columns)]
            for solver, name in list(NAMES.items())[1:]
        ]
        caption = f"Time to a relative suboptimality of {power(accuracy)}, over p-fw's."
        tables.append(tools.table(caption, ["method", *setups], rows))
    return "\n\n".join(tables)
