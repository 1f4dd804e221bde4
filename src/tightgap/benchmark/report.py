"""One self-contained HTML page from a results file."""

import base64
import io
import json
from importlib import resources
from typing import Any

import numpy as np
from mako.template import Template
from matplotlib.image import imsave
from plotly.offline import get_plotlyjs

from tightgap.benchmark import curves, paper_verdicts, rankings
from tightgap.benchmark.names import base_name
from tightgap.benchmark.overview import overview
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import Standings, asked, most_telling_first
from tightgap.benchmark.tables import power
from tightgap.kernels.jit import Array

_MACHINE = {
    "system-processor": "processor",
    "system-cpus": "physical cores",
    "system-ram (GB)": "memory (GB)",
    "platform": "system",
    "platform-architecture": "architecture",
    "run_date": "date",
    "p_obj_code": "digest of the code",
}


def _png(pixels: Array) -> str:
    stream = io.BytesIO()
    imsave(stream, np.round(255 * pixels).astype(np.uint8), format="png")
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


def _instance(results: Results, instance: str) -> dict[str, Any]:
    charts = {
        f"{metric} {axis}": curves.convergence(results, instance, metric, axis)
        for metric in curves.LABELS
        for axis in curves.AXES
    }
    charts["solution"] = curves.solutions(results, instance)
    summary, count = results.any_run(instance).summary, len(results.repetitions[instance])
    n, p = summary.get("shape", ("?", "?"))
    about = f"{results.family(instance)}, with X of {n} × {p}."
    if "formula" in summary:
        about += f" Minimise {summary['formula']}, with {summary['strengths']}."
    if count > 1:
        about += f" Times are medians over {count} repetitions, and strengths are the first one's."
    return {
        "name": instance,
        "about": about,
        "table": rankings.instance_table(results, instance)._asdict(),
        "charts": {name: chart._asdict() for name, chart in charts.items()},
        "images": [[label, _png(rgb)] for label, rgb in curves.images(results, instance).items()],
    }


def _family(results: Results, family: str) -> dict[str, Any]:
    instances = results.families[family]
    profiles = {
        power(accuracy): curves.profile(results, family, accuracy)._asdict()
        for accuracy in asked(results, instances)
    }
    return {
        "name": family,
        "table": rankings.leaderboard(results, family)._asdict(),
        "headline": power(Standings.headline(results, instances).accuracy),
        "profiles": profiles,
    }


def _environment(results: Results) -> tuple[dict[str, str], dict[str, str]]:
    """Return the machine and the versions. Where runs differ, every value is listed."""
    frame = results.frame
    summaries = [
        run.summary for runs in results.runs.values() for own in runs.values() for run in own
    ]

    def listed(values: Any) -> str:
        return ", ".join(sorted({str(value) for value in values if value is not None}))

    machine = {name: listed(frame[key].dropna()) for key, name in _MACHINE.items() if key in frame}
    machine["threads per solver"] = listed(summary.get("threads") for summary in summaries)
    drift = results.drift
    machine["drift in speed"] = (
        f"{drift.of_a_run:.0%} for a run, {drift.of_a_ratio:.0%} for a ratio"
    )
    known = [summary.get("versions", {}) for summary in summaries]
    libraries = dict.fromkeys(name for versions in known for name in versions)
    versions = {name: listed(each.get(name) for each in known) for name in libraries}
    if "library_version" in frame:
        found = frame["library_version"].dropna()
        versions |= found.groupby(frame["solver_name"].map(base_name)).agg(listed).to_dict()
    return machine, versions


def render(results: Results) -> str:
    """Return the page. It holds plotly.js from the installed package, and loads nothing."""
    data = {
        "families": [_family(results, family) for family in results.families],
        "instances": [_instance(results, i) for group in results.families.values() for i in group],
        "opening": most_telling_first(results)[0],
        "colours": results.colours,
        "overview": overview(results),
    }
    machine, versions = _environment(results)
    page = resources.files("tightgap.benchmark") / "page"
    return Template((page / "report.html").read_text("utf-8"), default_filters=["h"]).render(
        verdicts={family: rankings.verdict(results, family) for family in results.families},
        papers=(papers := paper_verdicts.verdicts(results)),
        paper_table=paper_verdicts.table(papers),
        failures=results.failures,
        machine=machine,
        versions=versions,
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        style=(page / "report.css").read_text("utf-8"),
        script=(page / "report.js").read_text("utf-8"),
    )
