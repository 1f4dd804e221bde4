"""The convergence gate bites."""

import json
import os
import subprocess

import pandas as pd
import pytest
import yaml
from conftest import ROOT
from harness import benchopt_run, new_benchmark, write_solver

from tightgap.benchmark import outcomes
from tightgap.cli import main

pytestmark = pytest.mark.slow

DATASET = "sensing[p=400,k=5,oversampling=8,reg=0.15]"
BREAKAGES = {
    "same": {},
    "shrunken": {"step": 0.3},
    "slow": {"momentum": 0},
    "crashing": {"crash_at": 30},
    "diverging": {"step": 5},
}
RAW_CRASH = """
from benchopt import BaseSolver

class Solver(BaseSolver):
    name = "raw"
    def set_objective(self, instance, tol): pass
    def run(self, n): raise RuntimeError
    def get_result(self): pass
"""


@pytest.fixture(scope="module")
def frame(tmp_path_factory):
    """One real run of a sound solver, and of each broken twin."""
    folder = new_benchmark(tmp_path_factory.mktemp("gate"))
    for name, breakage in {"mine": {}, **BREAKAGES}.items():
        write_solver(folder, name, **breakage)
    (folder / "solvers" / "raw.py").write_text(RAW_CRASH)
    solvers = [part for name in ("auto", "mine", "raw", *BREAKAGES) for part in ("-s", name)]
    return benchopt_run(folder, "-d", DATASET, *solvers)


@pytest.fixture
def gate(frame, tmp_path, capsys):
    """Record the sound solver; return a function that checks one of its twins in its place."""

    def check(twin, *flags, edit=lambda rows: rows):
        rows = frame[frame["solver_name"].isin(["auto", twin])].replace(
            {"solver_name": {twin: "mine"}}
        )
        edit(rows.drop(columns=outcomes.COLUMN)).to_parquet(tmp_path / "r.parquet")
        code = main(["check", str(tmp_path / "r.parquet"), "--baseline", str(check.path), *flags])
        return code, "".join(capsys.readouterr())

    check.path = tmp_path / "baseline.json"
    assert check("mine", "--update")[0] == 0
    return check


def test_an_unchanged_solver_passes_however_slow_the_machine(gate):
    assert gate("same", edit=lambda rows: rows.assign(time=1e6 * rows["time"]))[0] == 0


@pytest.mark.parametrize(
    ("twin", "complaint"),
    [
        ("shrunken", "too slow"),
        ("slow", "too slow"),
        ("crashing", "failed: AssertionError"),
        ("diverging", "failed: it diverged"),
        ("raw", "missing"),
    ],
)
def test_a_broken_solver_fails(gate, twin, complaint):
    code, output = gate(twin)
    assert code == 1
    assert [
        complaint in line for line in output.splitlines() if line.startswith(("mine", "auto"))
    ] == [True]


SKIPS_OR_CRASHES = """
import numpy as np
from benchopt import BaseSolver

class Solver(BaseSolver):
    name, parameters = "plain", {"crash": [False]}
    def skip(self, instance, tol): return bool(instance.options.get("fit_intercept")), "no intercept"
    def set_objective(self, instance, tol):
        assert not self.crash
        self.w = np.zeros(instance.X.shape[1])
    def run(self, n_iter): pass
    def get_result(self): return {"coef": self.w}
"""


@pytest.mark.parametrize("jobs", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_a_plain_solvers_skip_is_no_failure_and_its_crash_is_one(jobs, tmp_path, capsys):
    (new_benchmark(tmp_path) / "solvers" / "plain.py").write_text(SKIPS_OR_CRASHES)
    arguments = "-d", DATASET, "-d", "everyday", "-s", "auto", "-j", jobs
    check = ["check", str(tmp_path / "outputs"), "--baseline", str(tmp_path / "b.json")]
    benchopt_run(tmp_path, *arguments, "-s", "plain", output="sound")
    assert [main([*check, "--update"]), main(check)] == [0, 0]
    benchopt_run(tmp_path, *arguments, "-s", "plain[crash=[False,True]]", output="crashed")
    assert [main([*check, "--update"]), main(check)] == [1, 1]
    assert main(["report", str(tmp_path / "outputs"), "--output", str(tmp_path / "r.html")]) == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if "it raised an error" in line]
    assert len(lines) == 3 and all(line.startswith("plain[crash=True]") for line in lines)
    crashed = pd.read_parquet(tmp_path / "outputs" / "crashed.parquet")
    crashed[crashed["dataset_name"] != "everyday"].to_parquet(tmp_path / "outputs" / "part.parquet")
    assert main([*check, "--update"]) == 1


def test_the_gate_names_the_file_that_it_read_and_its_date(gate, tmp_path):
    summary = tmp_path / "summary.md"
    stale = gate(
        "same",
        "--markdown",
        str(summary),
        edit=lambda rows: rows.assign(run_date="2020-02-03T04:05:06.7"),
    )
    assert f"Read {tmp_path / 'r.parquet'}, made 2020-02-03 04:05:06." in stale[1]
    assert "r.parquet, made 2020-02-03" in summary.read_text()


def test_a_missed_or_negative_gap_fails(gate):
    code, output = gate("same", edit=lambda rows: rows[rows["stop_val"] < 20])
    assert (code, "missed its gap" in output) == (1, True)
    code, output = gate(
        "same", edit=lambda rows: rows.assign(objective_gap=rows["objective_gap"] - 1e-3)
    )
    assert (code, "negative gap" in output) == (1, True)


def test_slack_is_adjustable(gate):
    assert gate("shrunken", "--slack", "10")[0] == 0
    assert gate("same", "--slack", "0.5")[0] == 2


def test_update_refuses_failures_and_is_atomic(gate, monkeypatch):
    before = gate.path.read_bytes()
    assert gate("crashing", "--update")[0] == 1

    def disk_full(descriptor):
        raise OSError("no space left")

    monkeypatch.setattr(os, "fsync", disk_full)
    assert gate("slow", "--update")[0] == 2
    assert gate.path.read_bytes() == before
    assert sorted(path.name for path in gate.path.parent.iterdir()) == [
        "baseline.json",
        "r.parquet",
    ]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "truncated"),
        (lambda text: "[1, 2]", "not a tightgap baseline"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "upgrade tightgap"),
        (lambda text: json.dumps(json.loads(text) | {"runs": []}), "check nothing"),
        (lambda text: text.replace('"gap": 1e-09', '"gap": NaN'), "run 1 is malformed"),
        (lambda text: text.replace('"solver"', '"name"'), "run 1 is malformed"),
    ],
)
def test_a_bad_baseline_gets_a_clear_error_and_is_left_alone(gate, damage, message):
    gate.path.write_text(damaged := damage(gate.path.read_text()))
    for flags in ((), ("--update",)):
        code, output = gate("same", *flags)
        assert (code, message in output) == (2, True)
    assert gate.path.read_text() == damaged


def test_bad_results_get_a_clear_error(frame, tmp_path, capsys):
    frame.to_parquet(path := tmp_path / "r.parquet")
    (tmp_path / "cut.parquet").write_bytes(path.read_bytes()[:2000])
    pd.DataFrame({"time": [1]}).to_parquet(tmp_path / "other.parquet")
    for name, message in [
        ("cut", "truncated"),
        ("other", "not a tightgap results"),
        ("no", "not exist"),
    ]:
        for command in (["check", "--baseline", "b.json"], ["report", "--output", "r.html"]):
            assert main([*command, str(tmp_path / f"{name}.parquet")]) == 2
            assert message in capsys.readouterr().err


def test_a_baseline_in_format_version_1_still_reads(gate):
    gate.path.write_text(
        '{"format": "tightgap-baseline", "version": 1, "runs": [{"objective": "tightgap", "dataset":'
        ' "sensing[k=5,oversampling=8,p=400,reg=0.15]", "solver": "mine", "gap": 1e-06,'
        ' "iterations": {"1e-3": 5000}}]}'
    )
    assert gate("same")[0] == 0


def test_a_bound_above_another_solvers_value_fails_the_gate_and_the_report(gate, tmp_path, capsys):
    def false_bound(rows):
        mine = rows["solver_name"] == "mine"
        shift = 1e-8 * rows["objective_value"].min() * mine  # its own gap stays as it was
        return rows.assign(
            **{k: rows[k] + shift for k in ("objective_value", "objective_lower_bound")}
        )

    for flags in ((), ("--update",)):
        code, output = gate("same", *flags, edit=false_bound)
        assert (code, "is below mine's lower bound" in output) == (1, True)
    assert main(["report", str(tmp_path / "r.parquet"), "--output", str(tmp_path / "r.html")]) == 1
    assert "contradict each other" in capsys.readouterr().out
    assert not (tmp_path / "r.html").exists()


def test_the_order_of_the_rows_changes_nothing(gate):
    for twin in ("same", "slow"):
        assert gate(twin, edit=lambda rows: rows.sample(frac=1, random_state=0)) == gate(twin)


def test_auto_is_held_to_its_iteration_counts(gate):
    code, output = gate("same", edit=lambda rows: rows.assign(iterations=10 * rows["iterations"]))
    assert (code, output.count("too slow")) == (1, 1)


def test_the_markdown_summary(gate, tmp_path):
    summary = tmp_path / "summary.md"
    assert gate("crashing", "--markdown", str(summary))[0] == 1
    text = summary.read_text()
    assert text.startswith("### The gate FAILED: 1 of 2 runs.")
    assert r"failed: AssertionError: \<b>broken\</b> |" in text
    assert gate("same", "--markdown", str(summary))[0] == 0
    assert summary.read_text().count("| sensing[k=5,oversampling=8,p=400,reg=0.15] |") == 2
    before = gate.path.read_bytes()
    assert gate("same", "--markdown", str(gate.path))[0] == 2
    assert gate.path.read_bytes() == before


def test_the_github_workflow_passes_and_fails_as_it_should(gate, tmp_path):
    workflow = yaml.safe_load((ROOT / "ci" / "github-workflow.yml").read_text())
    steps = [step["run"] for step in workflow["jobs"]["gate"]["steps"] if "run" in step]
    assert steps[0].startswith("pip install")
    recorded = json.loads(gate.path.read_text())
    gate.path.write_text(json.dumps(recorded | {"runs": recorded["runs"][1:]}))  # without auto
    (tmp_path / "solvers").mkdir()
    for name, momentum, code in (("passed", 1, 0), ("FAILED", 0, 1)):
        write_solver(tmp_path, "mine", momentum=momentum)
        settings = {"PLUGIN": "solvers/mine.py", "BASELINE": str(gate.path), "DATASET": DATASET}
        assert settings.keys() | {"TIGHTGAP"} == workflow["env"].keys()
        runner = {
            "RUNNER_TEMP": str(tmp_path / name),
            "GITHUB_STEP_SUMMARY": str(tmp_path / "step"),
        }
        environment = os.environ | settings | runner
        codes = [
            subprocess.run(["bash", "-ec", step], cwd=tmp_path, env=environment).returncode
            for step in steps[1:]
        ]
        assert codes == [0, code, 0]
        assert f"The gate {name}" in (tmp_path / "step").read_text()
