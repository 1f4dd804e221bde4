"""The code in the README, the docs and the examples runs."""

import doctest
import re

import pytest
from conftest import ROOT, run, slow_unless
from harness import benchopt_run, new_benchmark

from tightgap.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTED = [page for page in PAGES if page.name != "architecture.md"]  # test_recipes.py runs that


def blocks(page):
    """Return a page's Python blocks: its scripts, and the plugins that start with `# folder/name.py`."""
    found = re.findall(r"^```python\n(.*?)^```", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    plugins = {m[1]: code for code in found if (m := re.match(r"# (\w+/\w+\.py)\n", code))}
    return [code for code in found if code not in plugins.values()], plugins


@pytest.mark.parametrize(
    "page",
    slow_unless(
        lambda page: page.name == "README.md",
        [page for page in SCRIPTED if blocks(page)[0]],
    ),
    ids=lambda page: page.name,
)
def test_scripts(page, tmp_path):
    run("-W", "error::UserWarning", "-c", "\n".join(blocks(page)[0]), cwd=tmp_path)


def test_console_sessions():
    text = "".join(page.read_text() for page in PAGES)
    sessions = "\n".join(re.findall(r"^```pycon\n(.*?)^```", text, flags=re.DOTALL | re.MULTILINE))
    test = doctest.DocTestParser().get_doctest(sessions, {}, "docs", None, None)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted and not outcome.failed


@pytest.mark.slow
def test_the_documented_plugins_run_and_pass_their_own_gate(tmp_path):
    plugins = {name: code for page in PAGES for name, code in blocks(page)[1].items()}
    assert plugins.keys() == {"solvers/my_ista.py", "solvers/my_library.py", "datasets/my_data.py"}
    new_benchmark(tmp_path)
    for name, code in plugins.items():
        (tmp_path / name).write_text(code)
    frame = benchopt_run(tmp_path, "-s", "my-ista", "-s", "my-library", "-d", "my-data")
    assert list(frame.groupby("solver_name")["objective_relative_gap"].last() <= 1e-9) == [True] * 2
    check = ["check", str(tmp_path / "outputs"), "--baseline", str(tmp_path / "baseline.json")]
    assert [main([*check, "--update"]), main(check)] == [0, 0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[^):]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("example", "pattern", "low", "high"),
    [
        ("meeg_localisation", r"(\d+) mm away", 0, 40),
        ("four_papers", r"(?:as-fista|p-fw): a relative gap of (\S+)", 0, 1e-2),
        ("brain_map", r"true map: (\S+)", 0.5, 1),
        ("partial_fourier", r"relative error: (\S+),", 0, 0.1),
        ("brain_classifier", r"new subjects: (\S+)", 0.7, 1),
        ("certify_another_library", r"tol=1e-10: at most (\S+)", 0, 1e-8),
    ],
)
@pytest.mark.slow
def test_examples(example, pattern, low, high, tmp_path):
    figures = re.findall(pattern, run(ROOT / "examples" / f"{example}.py", cwd=tmp_path).stdout)
    assert figures
    assert all(low <= float(figure) <= high for figure in figures)
