"""The forward-backward paper's experiments that count iterations: Figures 1 to 3, and Table 2."""

from typing import Any, NamedTuple

import numpy as np

import tightgap as tg
from experiments.papers import tools
from tightgap.benchmark.colours import usual_colour as colour
from tightgap.kernels.jit import Array
from tightgap.simulate import atomic
from tightgap.simulate.instance import Instance
from tightgap.simulate.sensing import sparse_recovery

METHODS = ("fb-greedy", "forward-greedy", "auto")
GREEDY = METHODS[:2]
ITERATIONS = 200  # the paper's limit
INNER_STEPS = 50  # of the backward step: the most that the authors' code takes

# The paper zeroes "some" coefficients. Least squares on Figure 1's true support would be off by
# about 0.1 / √80 = 0.011 in each: one threshold is well above that, and one is at it.
THRESHOLDS = (0.05, 0.01)

HORIZON = 40  # so frequencies are resolved to about 1 / 40, and the true ones are twice that apart
RADII = 2.0 ** np.arange(-5, -0.9, 0.25) / HORIZON  # up to a quarter of the true spacing
RADIUS = 0.25 / HORIZON  # an atom is false if it is farther than this from every true frequency


class Setting(NamedTuple):
    """A variant of Figure 2. The defaults are the paper's design."""

    label: str
    methods: tuple[str, ...] = GREEDY
    phase: bool = False
    from_atom: bool = True
    grid_size: int | None = 1000
    eta: float = 0.5
    inner_steps: int = INNER_STEPS


PLOTTED = (
    Setting("the paper's", METHODS),
    Setting("start at zero", from_atom=False),
    Setting("free phase", METHODS, phase=True),
)
SETTINGS = (
    *PLOTTED,
    Setting("10 inner steps", GREEDY[:1], inner_steps=10),
    Setting("grid of 100", grid_size=100),
    Setting("no grid", grid_size=None),
    Setting("no grid, η = 0.1", GREEDY[:1], grid_size=None, eta=0.1),
    Setting("no grid, η = 0.9", GREEDY[:1], grid_size=None, eta=0.9),
)


def _solve(instance: Instance, method: str, first: int | None = None, **options: Any) -> tg.Result:
    """Run `auto` to its gap, and any other method to the paper's limit.

    Step 2 of the paper's algorithm starts at τ times any atom: `first` seeds the choice of one.
    """
    problem: Any = instance.problem()
    if method == "auto":
        return tg.solve(problem)
    if first is not None:
        direction = np.random.default_rng([first, 1]).standard_normal(instance.coef_shape)
        options["start"] = problem.tau * problem.atoms.best_atom(direction.astype(problem.dtype))
    return tg.solve(problem, method, max_iter=ITERATIONS, **options)


def _error(instance: Instance, result: tg.Result) -> float:
    return float(np.mean(np.abs(result.coef - instance.truth) ** 2))


def _spread(values: Any, digits: int = 0) -> str:
    """Format a median and its quartiles."""
    low, median, high = (f"{v:.{digits}f}" for v in np.percentile(values, [25, 50, 75]))
    return f"{median} ({low}–{high})"


def _stems(axes: Any, truth: tuple[Any, Any], found: tuple[Any, Any], method: str) -> None:
    axes.plot(*truth, "s", color="#c4c8d0", markersize=7, label="truth")
    axes.vlines(found[0], 0, found[1], color=colour(method), linewidth=1)
    axes.set_title(f"{method}: {len(found[0])} atoms")


def spikes(axes: Any, seeds: range) -> str:
    """Figure 1: the error, the size of the basis, and how many coefficients pass a threshold."""
    rows, instances = [], [sparse_recovery(80, 500, 20, seed=seed) for seed in seeds]
    truths = np.array([instance.truth for instance in instances])
    options = {"fb-greedy": {"n_backward_steps": INNER_STEPS}, "cosamp": {"sparsity": 20}}
    runs = [(m, True) for m in GREEDY] + [(m, False) for m in (*GREEDY, "cosamp", "auto")]
    for method, from_atom in runs:
        results = [
            _solve(instance, method, seed if from_atom else None, **options.get(method, {}))
            for seed, instance in zip(seeds, instances, strict=True)
        ]
        cells = [method, "an atom" if from_atom else "zero"]
        cells.append(_spread(1e4 * np.array(list(map(_error, instances, results))), 2))
        cells.append(_spread([len(result.atoms) for result in results]))
        for threshold in THRESHOLDS:
            kept = np.abs([result.coef for result in results]) > threshold
            cells += [_spread(each.sum(axis=1)) for each in (kept, kept & (truths == 0))]
        rows.append(cells)
        if from_atom or method == "auto":
            truth, found = ((w.nonzero()[0], w[w != 0]) for w in (truths[0], results[0].coef))
            _stems(axes[METHODS.index(method)], truth, found, method)
    counts = [name for threshold in THRESHOLDS for name in (f"above {threshold}", "false")]
    caption = f"Figure 1: medians and quartiles over {len(seeds)} draws."
    return tools.table(caption, ["method", "start", "MSE × 10⁴", "basis", *counts], rows)


class Spectrum(NamedTuple):
    """The frequencies and weights that a method found, and the true frequencies and amplitudes."""

    found: Array
    weights: Array
    truth: Any

    @property
    def distances(self) -> Array:
        """From each atom, by row, to each true frequency."""
        return np.abs(self.found[:, None] - self.truth[0])

    def false_share(self, radius: float) -> float:
        """Return the percentage of the weight that is farther than `radius` from the truth."""
        return 100 * self.weights[self.distances.min(axis=1) > radius].sum() / self.weights.sum()

    def measures(self) -> list[float]:
        """Return the columns of Figure 2's table. False atoms have no part in the width."""
        distance = self.distances.min(axis=1)
        near = distance <= RADIUS
        width = np.average(distance[near] ** 2, weights=self.weights[near]) ** 0.5
        n_found, heavy = (self.distances <= RADIUS).any(axis=0).sum(), self.weights > THRESHOLDS[0]
        false = (~near).sum(), (~near & heavy).sum(), self.false_share(RADIUS)
        return [self.found.size, n_found, 1e3 * width, *false]


def _spectrum(setting: Setting, method: str, seed: int) -> Spectrum:
    instance = atomic.sinusoids(60, 20, HORIZON, seed=seed, phase=setting.phase)
    options = {"grid_size": setting.grid_size, "seed": seed + 1}  # not the data's own stream
    if method == "fb-greedy":
        options |= {"eta": setting.eta, "n_backward_steps": setting.inner_steps}
    result = _solve(instance, method, seed if setting.from_atom else None, **options)
    found = np.array([atom.frequency for atom in result.atoms])
    return Spectrum(found, result.weights, instance.frequencies)


def _shares(axes: Any, spectra: list[Spectrum], method: str) -> list[str]:
    """Draw the false share against the radius, and return it at each doubling."""
    shares = np.array([[each.false_share(radius) for radius in RADII] for each in spectra])
    low, median, high = np.percentile(shares, [25, 50, 75], axis=0)
    axes.semilogx(RADII, median, color=colour(method), label=method)
    axes.fill_between(RADII, low, high, color=colour(method), alpha=0.2, linewidth=0)
    return [_spread(column, 1) for column in shares.T[4::4]]


def frequencies(
    stem_axes: Any, share_axes: Any, settings: tuple[Setting, ...], seeds: range
) -> str:
    """Figure 2: the width of the clusters and the false atoms, and what the radius does to those."""
    rows, share_rows = [], []
    for setting in settings:
        for method in setting.methods:
            spectra = [_spectrum(setting, method, seed) for seed in seeds]
            columns = np.transpose([each.measures() for each in spectra])
            rows.append([setting.label, method, *map(_spread, columns, (0, 0, 2, 0, 0, 1))])
            if setting == PLOTTED[0]:
                _stems(stem_axes[METHODS.index(method)], spectra[0].truth, spectra[0][:2], method)
            if setting in PLOTTED and method in GREEDY:
                panel = share_axes[PLOTTED.index(setting)]
                share_rows.append([setting.label, method, *_shares(panel, spectra, method)])
                panel.set(title=f"setting: {setting.label}", xlabel="radius")
    share_axes[0].legend(frameon=False)
    names = ["atoms", "found, of 20", "width × 1000", "false", f"false above {THRESHOLDS[0]}"]
    main = tools.table(
        f"Figure 2: medians and quartiles over {len(seeds)} draws, at a radius of {RADIUS}.",
        ["setting", "method", *names, "false weight, %"],
        rows,
    )
    by_radius = tools.table(
        "Figure 2: the false weight in %, by radius.",
        ["setting", "method", *(f"{radius:.3g}" for radius in RADII[4::4])],
        share_rows,
    )
    return f"{main}\n\n{by_radius}"


def signals(axes: Any, n: int, p: int, seeds: range) -> str:
    """Table 2 and Figure 3: the error on four test signals, from a start at zero."""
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
