"""Both dashboards in a real browser, and the analysis under them."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from harness import benchopt_run, new_benchmark, write_solver
from playwright.sync_api import sync_playwright
from reference import data
from scipy.spatial.distance import pdist

from tightgap.benchmark import curves, rankings
from tightgap.benchmark.colours import palette, perceived
from tightgap.benchmark.names import as_text
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import Standings
from tightgap.cli import main
from tightgap.registry import METHODS

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("pages")]

WEB = re.compile("^https?:")
MARKUP = "<img src onerror&x><!--<script>"
VERDICT = "ranks first|cannot be told apart"
SENSING = "sensing[k=4,p=200]"
# What benchopt's page asks CDNs for, by the end of the address.
SCRIPTS = {
    "plotly-2.12.1.min.js": ("plotly.js-dist-min@2.12.1", "plotly.min.js"),
    "gridjs.umd.js": ("gridjs@6.2.0", "dist/gridjs.umd.js"),
    "mermaid.min.css": ("gridjs@6.2.0", "dist/theme/mermaid.min.css"),
    "anime.min.js": ("animejs@2.0.2", "anime.min.js"),
}


@pytest.fixture(scope="module")
def benchmark(tmp_path_factory):
    folder = new_benchmark(tmp_path_factory.mktemp("pages") / "benchmark")
    write_solver(folder, "crashing", crash_at=3)
    path = folder / f"{MARKUP}<" / "script>.npz"
    path.parent.mkdir()
    np.savez(path, **dict(zip("Xy", data(10, 8), strict=True)))
    datasets = (
        SENSING,
        "shell[diameter=6,n=20]",
        "frequencies[n=12,k=2,horizon=15.0]",
        f"file[path='{path}']",
    )
    solvers = "auto", "vanilla-fw", "celer", "admm", "crashing"
    arguments = [
        *(f"--dataset={name}" for name in datasets),
        *(f"--solver={name}" for name in solvers),
    ]
    frame = benchopt_run(folder, *arguments, "-o", "tightgap[max_iter=300]", "-r", "3", plot=True)
    assert main(["report", str(folder / "outputs"), "--output", str(folder / "report.html")]) == 0
    return folder, frame


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, errors = browser.new_page(viewport={"width": 1280, "height": 1000}), []
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page
        assert errors == []


def choose_each(page, menu):
    for index in range(page.locator(f"{menu} option").count()):
        page.select_option(menu, index=index)
        yield page.input_value(menu)


def test_the_report(benchmark, page):
    requests = []
    page.route(WEB, lambda route: requests.append(route.request.url) or route.abort())
    page.goto((benchmark[0] / "report.html").as_uri())
    assert re.search(VERDICT, page.locator("main > dl").first.inner_text())
    results = Results(benchmark[1])
    places = {i: len(Standings.headline(results, [i]).places) for i in results.runs}
    assert places[page.input_value("#instance")] == max(places.values())
    assert "<b>broken</b>" in page.inner_text("#failures")
    assert as_text(MARKUP) in page.inner_text("#instance")
    assert "numba" in page.inner_text("main")
    for _ in choose_each(page, "#family"):
        for _ in choose_each(page, "#accuracy"):
            assert page.locator("#profile .scatterlayer .js-line").count() >= 2
    for instance in choose_each(page, "#instance"):
        drawn = set()
        for _ in choose_each(page, "#metric"):
            assert page.locator("#curves .js-fill").count() >= 2  # the quartiles
            drawn.add(page.text_content("#curves .ytitle"))
        assert len(drawn) == 3
        if instance.startswith("shell"):
            assert page.locator("#images img").count() == 3
        else:
            assert page.locator("#solution .js-line").count() >= 1
    page.select_option("#instance", SENSING)
    page.select_option("#axis", "iterations")
    assert page.text_content("#curves .xtitle") == "iterations"
    legend = page.text_content("#curves-legend")
    assert ["auto" in legend, "admm" in legend, "celer" in legend] == [True, True, False]
    assert {"failed", "fell short"} <= set(page.locator("#times td").all_inner_texts())
    assert re.search(r"½‖y − Xw‖² \+ l1 ‖w‖₁, with l1 = \S+ \(0.1 of", page.inner_text("#about"))
    lines = page.locator("#curves .js-line").count()
    page.click("#curves-legend button >> nth=0")
    assert page.locator("#curves .js-line").count() < lines
    assert page.locator("#overview tr").count() == 1 + len(results.runs)
    page.click("#overview a >> text=shell")
    assert page.input_value("#instance").startswith("shell")
    assert requests == []


CLIPPED = """selector => [...document.querySelectorAll(selector)].filter(
    (e) => e.scrollWidth > e.clientWidth + 1 && e.clientWidth || e.getBoundingClientRect().right > 1280
).map((e) => e.textContent.slice(0, 40))"""


def test_long_names_and_many_solvers_are_not_clipped(benchmark, page, tmp_path):
    frame = benchmark[1][benchmark[1]["idx_rep"] == 0]
    long = "[" + ",".join(f"a_long_parameter_{k}=0.125" for k in range(4)) + "]"
    own = frame[frame["solver_name"] == "admm"]
    copies = [own.assign(solver_name=f"solver-{k}{long * (k < 6)}") for k in range(26)]
    frame = pd.concat([frame, *copies]).replace({"dataset_name": {SENSING: f"sensing{long}"}})
    frame.to_parquet(tmp_path / "r.parquet")
    assert main(["report", str(tmp_path / "r.parquet"), "--output", str(tmp_path / "r.html")]) == 0
    page.goto((tmp_path / "r.html").as_uri())
    assert page.evaluate(CLIPPED, "html, table, td, th, dd, li, p, button, select") == []


def test_the_solvers_of_one_plot_have_colours_that_differ():
    solvers = [*METHODS, "celer", "celer[p0=100]", "celer[p0=100,threads=1]", "mine"]
    colours = palette([solvers, ["alone"]])
    lab = perceived([colours[solver] for solver in solvers])
    assert pdist(lab).min() > 0.085
    assert colours["auto"] == "#111111"


def test_the_report_escapes_names_from_other_plugins(benchmark, page, tmp_path):
    name = "</script><img src=x onerror='window.ran=1'>%{x}"
    benchmark[1].replace({"solver_name": {"auto": name}}).to_parquet(tmp_path / "r.parquet")
    assert main(["report", str(tmp_path / "r.parquet"), "--output", str(tmp_path / "r.html")]) == 0
    page.goto((tmp_path / "r.html").as_uri())
    assert name in page.inner_text("#leaderboard")
    assert name in page.text_content("#curves-legend")
    assert page.evaluate("window.ran") is None


def test_benchopts_page(benchmark, page, tmp_path):
    if shutil.which("npm") is None:
        pytest.skip("needs npm on the PATH")
    packages = sorted({package for package, _ in SCRIPTS.values()})
    install = [
        "npm",
        "install",
        "--prefix",
        tmp_path,
        "--ignore-scripts",
        "--prefer-offline",
        "--no-audit",
    ]
    subprocess.run([*install, *packages], check=True, capture_output=True)

    def answer(route):
        package, file = SCRIPTS.get(route.request.url.rpartition("/")[2], (None, None))
        if package is None:  # a font
            route.fulfill(body="", content_type="text/css")
        else:
            route.fulfill(path=tmp_path / "node_modules" / package.partition("@")[0] / file)

    page.route(WEB, answer)
    page.goto((benchmark[0] / "outputs" / "benchmark_results.html").as_uri())
    page.wait_for_selector("#table_container td")
    assert re.search(VERDICT, page.inner_text("#table_container"))
    for view in ("Times", "Leaderboard"):
        page.click(f"#view-tabs .view >> text={view}")
        page.wait_for_selector(
            f"#table_container th >> text={'1e-9' if view == 'Times' else 'rank'}"
        )
        page.wait_for_selector("#table_container td")
        assert page.evaluate(CLIPPED, ".gridjs-th-content, .gridjs-wrapper") == []
        assert not re.search(r"\d\.\d{4}\b(?!×)", page.inner_text("#table_container tbody"))
    shown = {
        "table": "#table_container td",
        "image": "#image_container img",
        "scatter": ".scatterlayer .trace",
    }
    for view in page.locator("#view-tabs .view").all():
        view.click()
        kind = page.evaluate("state().plot_kind")
        for menu in page.locator(f"#{kind}-custom-params-container select:visible").all():
            for index in range(menu.locator("option").count()):
                menu.select_option(index=index)
                page.wait_for_selector(shown[page.evaluate("getPlotData().type")], state="attached")
    assert as_text(MARKUP) in page.text_content("#change_times_instance")
    assert MARKUP not in (benchmark[0] / "outputs" / "benchmark.html").read_text()


def test_failed_short_and_inapplicable_are_told_apart(benchmark):
    frame = benchmark[1]
    lost = (frame["solver_name"] == "admm") & (frame["dataset_name"] == SENSING)
    results = Results(frame[~lost])
    at_1e_9 = {row[0]: row[3] for row in rankings.instance_table(results, SENSING).rows}
    assert [at_1e_9[name] for name in ("crashing", "admm", "vanilla-fw")] == [
        "failed",
        "failed",
        "fell short",
    ]
    assert at_1e_9["auto"].endswith("s")
    shell = {
        row[0]: row[3] for row in rankings.instance_table(results, "shell[diameter=6,n=20]").rows
    }
    assert [shell[name] for name in ("crashing", "celer", "vanilla-fw")] == ["does not apply"] * 3


def test_ranks_use_the_best_bound_that_anyone_proved(benchmark):
    frame = benchmark[1].copy()
    frame.loc[frame["solver_name"] == "celer", "objective_lower_bound"] = 0.0
    assert np.isfinite(Results(frame).times(SENSING, "celer", 1e-6)).all()


def test_ranks_speed_ups_and_profiles_on_known_times(benchmark):
    frame = benchmark[1]
    frame = frame[(frame["dataset_name"] == SENSING) & (frame["solver_name"] != "crashing")]
    seconds = {"auto": 1.0, "celer": 4.0, "admm": 10.0, "vanilla-fw": 0.1}
    results = Results(frame.assign(time=frame["solver_name"].map(seconds)))
    rows = rankings.leaderboard(results, "Lasso").rows
    assert [(row[0], row[1], row[2].partition(" ")[0], row[3]) for row in rows] == [
        ("auto", "1", "baseline", "1.0"), ("celer", "2", "0.25×", "2.0"), ("admm", "3", "0.1×", "3.0"),
        ("vanilla-fw", "", "", "4.0"),
    ]  # fmt: skip
    traces = {trace["label"]: trace for trace in curves.profile(results, "Lasso", 1e-6).traces}
    assert (traces["celer"]["x"][1], traces["celer"]["y"][-1], traces["vanilla-fw"]["y"][-1]) == (
        4,
        1,
        0,
    )
    assert all(trace["color"] == results.colours[label] for label, trace in traces.items())
