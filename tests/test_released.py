"""What each release wrote still opens and runs. `released/COMMIT/` holds it, unchanged.

init.tar.gz is the folder of `tightgap init`. results.parquet is a run of RUN in it, and
baseline.json is what `tightgap check --update` made of that.
"""

import json
import shutil

import numpy as np
import pytest
from conftest import ROOT
from harness import benchopt_run, new_benchmark

from tightgap.benchmark.results import Results, read_frame
from tightgap.cli import main

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
DATASETS = (
    "sensing[p=64,k=3]",
    "shell[diameter=4,n=10]",
    "sparse-recovery[n=20,p=40,k=3,radius=0.8]",
)
RUN = (
    *(f"--dataset={name}" for name in DATASETS),
    *(f"--solver={name}" for name in ("auto", "fista", "celer", "admm", "cvxpy")),
    *("-o", "tightgap[max_iter=60]", "-r", "2"),
)
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def passes(results, release):
    return main(["check", str(results), "--baseline", str(release / "baseline.json")]) == 0


@each_release
def test_stored_results_open_whole(release, tmp_path):
    frame = read_frame(release / "results.parquet")
    results = Results(frame)
    assert len(results.frame) == len(frame)
    assert all(
        np.isfinite(results.times(instance, "auto", 1e-6)).all() for instance in results.runs
    )
    outputs = "--output", str(tmp_path / "r.html"), "--json", str(tmp_path / "v.json")
    assert main(["report", str(release / "results.parquet"), *outputs]) == 0
    verdicts = json.loads((tmp_path / "v.json").read_text())["verdicts"]
    assert ["auto" in verdict["winners"] for verdict in verdicts] == [True] * 3
    assert passes(release / "results.parquet", release)


@each_release
@pytest.mark.slow
def test_a_stored_baseline_gates_todays_folder(release, tmp_path):
    frame = benchopt_run(new_benchmark(tmp_path), *RUN)
    assert set(frame) >= set(read_frame(release / "results.parquet"))
    assert passes(tmp_path / "outputs", release)


@each_release
@pytest.mark.slow
def test_its_folder_still_runs_with_its_plots(release, tmp_path):
    shutil.unpack_archive(release / "init.tar.gz", tmp_path)
    folder, peers = tmp_path / "benchmark", ("scikit-learn", "lars", "skglm", "spgl1")
    frame = benchopt_run(folder, *RUN, *(f"--solver={name}" for name in peers), plot=True)
    assert set(frame["solver_name"]) >= set(peers)
    assert passes(folder / "outputs", release)  # which no failure of any solver does
    assert "Convergence" in (folder / "outputs" / "benchmark_results.html").read_text()
