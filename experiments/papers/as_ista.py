"""Kowalski, Weiss, Gramfort and Anthoine (2011): Figures 1 and 2, and the two extreme strategies."""

from pathlib import Path

from experiments.papers import tools
from tightgap.simulate import meeg

ENTRANTS: tools.Entrants = {
    "ista": ("ista", {}),
    "fista": ("fista", {}),
    **{
        f"{name}, {inner} inner, {added} added": (name, {"n_inner": inner, "n_added": added})
        for name in ("as-ista", "as-fista")
        for inner in (300, 30)
        for added in (30, 300)
    },
    "as-fista, minimum": ("as-fista", {"strategy": "minimum"}),
    "as-fista, full": ("as-fista", {"strategy": "full"}),
    "roth-fischer": ("roth-fischer", {}),
    "celer": ("celer", {}),
    "auto": ("auto", {}),
}


def run(size: str, folder: Path) -> str:
    """Race on the lead field, at a small and a large λ."""
    gain = meeg.lead_field()[0][:, :: 20 if size == "small" else 1].copy(order="F")
    limit = {"small": 0.02, "subset": 4.0, "full": 30.0}[size]
    figure, axes = tools.panels(1, 2, 4.4, sharey=True)
    rows = {label: [label] for label in ENTRANTS}
    for panel, (name, reg) in zip(axes, (("small", 0.03), ("large", 0.3)), strict=True):
        track = tools.Track(meeg.evoked_response(gain, 20, 10, reg))
        traces = track.run(ENTRANTS, 1e-6 * track.minimum, limit)
        for label, trace in traces.items():
            rows[label] += [tools.seconds(trace.time_to(e * track.minimum)) for e in (1e-3, 1e-6)]
        relative = {k: [t._replace(errors=t.errors / track.minimum)] for k, t in traces.items()}
        tools.draw(panel, relative, ENTRANTS, f"{name} λ ({reg} of the largest)", 1e-6)
    axes[0].set_ylabel("relative suboptimality")
    tools.save(figure, folder / "as-ista.png", axes[0])
    columns = ["method", "small λ, 1e-3", "1e-6", "large λ, 1e-3", "1e-6"]
    return tools.table(
        f"Time to a relative suboptimality; – is over {limit:g} s.", columns, rows.values()
    )
