"""Hadj-Selem, Löfstedt et al., on the 1-D design: Table 2, Figures 1 and 2, and the choice of τ."""

import numpy as np
from scipy import stats

import tightgap as tg
from experiments.papers import tools
from experiments.papers.bench import Bench, by_parameters, trusted
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import Standings
from tightgap.benchmark.tables import power
from tightgap.kernels.jit import Array
from tightgap.simulate.known_minimiser import known_minimiser

SEVEN = {
    "conesta": "conesta",
    "admm": "admm",
    "excessive-gap": "excessive-gap",
    "smoothed-fista[mu=medium,precision=1e-06]": "smoothed-fista, medium μ",
    "smoothed-fista[mu=large,precision=1e-06]": "smoothed-fista, large μ",
    "smoothed-fista[precision=1e-06]": "smoothed-fista, Chen's μ",
    "inexact-fista": "inexact-fista",
}
NAMES = SEVEN | {"auto": "auto"}
VARIANTS = {
    "conesta[tau=0.2]": "conesta, τ = 0.2",
    "conesta[tau=0.8]": "conesta, τ = 0.8",
    "admm[adaptive=False]": "admm, fixed ρ",
    "inexact-fista[delta=1.0]": "inexact-fista, δ = 1",
}
LEVELS = 10.0 ** -np.arange(7)
_SMALL = ["known-minimiser[n=20,p=20,snr=[0.5,1.0]]"]


def at_levels(results: Results, instances: list[str], levels: Array) -> list[Standings]:
    """Return the standings at each absolute error."""
    return [Standings(results, instances, level, "absolute") for level in levels]


def _rank_cells(times: Array) -> list[str]:
    """Return a column of Table 2. Nemenyi's test follows Friedman's, as in the paper."""
    n, k = times.shape
    shared, lowest = (stats.rankdata(times, how, axis=1).mean(axis=0) for how in ("average", "min"))
    critical = stats.studentized_range.ppf(0.95, k, np.inf) * np.sqrt(k * (k + 1) / (12 * n))
    signs = np.select(
        [shared > shared[0] + critical, shared < shared[0] - critical], [">", "<"], ""
    )
    cells = [f"{a:.1f} ({b:.1f}) {sign}" for a, b, sign in zip(shared, lowest, signs, strict=True)]
    is_all_ties = (times == times[:, :1]).all()
    p = 1.0 if is_all_ties else stats.friedmanchisquare(*times.T).pvalue
    return [*map(str.strip, cells), f"{p:.0e}"]


def _ranks(results: Results) -> str:
    columns = []
    for standings in at_levels(results, list(results.runs), LEVELS):
        times = np.transpose([standings.own(solver) for solver in SEVEN])
        beaten = (standings.own("auto") < times.min(axis=1)).sum()
        columns.append([*_rank_cells(times), beaten])
    heads = [*SEVEN.values(), "Friedman's p", "runs in which auto beat all seven"]
    caption = (
        f"Table 2: mean rank of the time to an absolute error, over {len(times)} runs. Ties share "
        "their ranks or, in brackets, all get the lowest. > is slower than conesta and < faster, "
        "by Nemenyi's test at 5 %."
    )
    return tools.table(caption, ["method", *map(power, LEVELS)], zip(heads, *columns, strict=True))


def _by_size(results: Results, sizes: dict[str, list[str]]) -> str:
    rows = []
    for size, instances in sizes.items():
        columns = at_levels(results, instances, LEVELS[2::2])
        limit = results.any_run(instances[0]).column("timeout")[0]
        counts = ("{} of {}".format(*each.tally("conesta")) for each in columns)
        rows.append([f"{size}, limit {limit:g} s", "conesta got there", *counts])
        rows += [
            ["", SEVEN[solver], *(tools.ratio(each, solver, "conesta") for each in columns)]
            for solver in ("admm", "inexact-fista", "excessive-gap")
        ]
    caption = "By size: time to an absolute error, over conesta's."
    return tools.table(caption, ["size", "method", *map(power, LEVELS[2::2])], rows)


def _variants(results: Results) -> str:
    columns = at_levels(results, list(results.runs), LEVELS[2::2])
    rows = [
        [name, *(tools.ratio(each, solver, "conesta") for each in columns)]
        for solver, name in VARIANTS.items()
    ]
    caption = (
        f"Other settings, on {len(results.runs)} small designs: time over conesta's at τ = 0.5."
    )
    return tools.table(caption, ["method", *map(power, LEVELS[2::2])], rows)


def _starts(size: int, draws: int, tol: float) -> str:
    """The benchmark starts at zero, and the paper at random."""
    rows = []
    problems = [
        known_minimiser(size, size, 4.5, 0.725, 1.0, seed=k).problem() for k in range(draws)
    ]
    starts = np.random.default_rng(0).random((draws, size))
    for method in ("conesta", "admm", "inexact-fista"):
        counts = [
            [tg.solve(problem, method, tol=tol, start=each).n_iter for each in (None, start)]
            for problem, start in zip(problems, starts, strict=True)
        ]
        rows.append([method, *(f"{count:,.0f}" for count in np.median(counts, axis=0))])
    caption = f"Iterations to a relative gap of {power(tol)}: medians over {draws} small designs."
    return tools.table(caption, ["method", "from zero", "from a random start"], rows)


def _figure(results: Results, sizes: dict[str, list[str]], bench: Bench) -> None:
    figure, axes = tools.panels(len(sizes), 2, 3.0, sharey="row")
    for pair, (size, instances) in zip(axes.reshape(-1, 2), sizes.items(), strict=True):
        for panel, axis in zip(pair, ("time", "iterations"), strict=True):
            tools.draw(panel, results, instances[0], NAMES, "absolute", axis)
            panel.set_title(size)
    figure.supylabel("absolute error")
    tools.save(figure, bench.figures / "conesta.png", axes[0])


def run(bench: Bench) -> str:
    """Rank the paper's seven methods."""
    is_small = bench.size == "small"
    if bench.size == "full":
        results = bench.results("conesta", [])
    else:
        files = (200, 632, 2000)[: 1 if is_small else None]
        results = trusted(*(bench.frame(f"papers/conesta-{n}", _SMALL) for n in files))
    sizes = {f"{n} × {p}": found for (n, p), found in by_parameters(results, "n", "p").items()}
    _figure(results, sizes, bench)
    tables = [
        _ranks(results),
        _by_size(results, sizes),
        _variants(bench.results("papers/conesta-variants", _SMALL)),
        _starts(*((20, 1, 1e-2) if is_small else (200, 5, 1e-6))),
    ]
    return "\n\n".join(tables)
