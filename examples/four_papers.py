"""
The four papers' algorithms converge
====================================

Run each paper's algorithm, two of its baselines and ``auto`` on a small problem of that paper's kind.
A callback records the certified gap. The times include those certificates, so use the benchmark for a
fair race.
"""

import warnings

import matplotlib.pyplot as plt

import tightgap as tg
from tightgap.simulate import known_minimiser, sensing

PANELS = {
    "AS-FISTA: multitask Lasso": (
        sensing.correlated_groups(151, 2562, 1, n_active=10, correlation=0.9, reg=0.3, n_tasks=20),
        ["as-fista", "fista", "ista"],
    ),
    "Forward-backward greedy: ℓ1 ball": (
        sensing.sparse_recovery(n=128, p=512, k=32),
        ["fb-greedy", "forward-greedy", "vanilla-fw"],
    ),
    "Polyatomic Frank-Wolfe: Lasso": (
        sensing.compressed_sensing(p=4096, k=16, oversampling=64, reg=0.1),
        ["p-fw", "fista", "vanilla-fw"],
    ),
    "CONESTA: ℓ1 + ℓ2 + TV": (
        known_minimiser.known_minimiser(n=200, p=200, sparsity=0.5, snr=5.0),
        ["conesta", "inexact-fista", "excessive-gap"],
    ),
}
STYLES = [
    {"color": "C3", "lw": 2.5},
    {"color": "C0"},
    {"color": "C2"},
    {"color": "k", "marker": "."},
]
FLOOR = 1e-6  # smaller gaps are drawn at this level
warnings.simplefilter("ignore", tg.ConvergenceWarning)  # the slower methods run out of time


def trace(problem, method):
    """Return the time at each certificate, and the gap as a share of the objective at zero."""
    at_zero, results = tg.solve(problem, max_iter=0).value, []
    tg.solve(problem, method, max_iter=20)  # this compiles the method's kernels
    tg.solve(problem, method, max_time=2, callback=results.append)
    return [each.time for each in results], [max(each.gap / at_zero, FLOOR) for each in results]


figure, axes = plt.subplots(1, 4, figsize=(12, 3.4), sharey=True, layout="constrained")
for axis, (title, (instance, methods)) in zip(axes, PANELS.items(), strict=True):
    for method, style in zip([*methods, "auto"], STYLES, strict=True):
        seconds, gaps = trace(instance.problem(), method)
        end = gaps.index(gaps[-1]) + 1
        axis.loglog(seconds[:end], gaps[:end], label=method, **style)
        if method == methods[0]:
            print(f"{method}: a relative gap of {gaps[-1]:.1e} after {seconds[end - 1]:.2f} s")
    axis.set(xlabel="seconds", xlim=(5e-4, 2), ylim=(FLOOR / 2, 2))
    axis.set_title(title, fontsize="medium")
    axis.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, frameon=False)
axes[0].set(ylabel="certified gap, relative")
figure.savefig("four_papers.png")
