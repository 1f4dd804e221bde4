"""Each paper's run file and script, at a small size."""

import re

import numpy as np
import pytest
import yaml
from conftest import ROOT, run
from harness import benchopt_run, new_benchmark

from tightgap.benchmark.results import Results

# Small stand-ins for each run file's datasets. Its solvers and their options stay.
SMALL = {
    "as-ista": ["meeg[n_times=2]"],
    "forward-backward": [
        "sparse-recovery[n=20,p=40,k=3]",
        "frequencies[n=12,k=2,horizon=15.0,phase=False]",
        "wavelet-signal[n=20,p=64]",
    ],
    "polyatomic-fw": ["sensing[p=128,k=2]"],
    "conesta": ["known-minimiser[n=20,p=20]"],
    "peers": ["sensing[p=128,k=2]", "sparse-recovery[n=20,p=40,k=3,radius=0.8]"],
    "peers-tv": ["known-minimiser[n=20,p=20]"],
}


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.slow
def test_run_file(name, tmp_path):
    config = yaml.safe_load((new_benchmark(tmp_path) / "configs" / f"{name}.yml").read_text())
    config |= {"dataset": SMALL[name], "objective": ["tightgap[max_iter=100,tol=1e-06]"]}
    (tmp_path / "small.yml").write_text(yaml.dump(config | {"n-repetitions": 1, "timeout": 100}))
    results = Results(benchopt_run(tmp_path, "--config", "small.yml"))
    assert len(results.runs) == len(SMALL[name])
    assert {s.partition("[")[0] for s in results.solvers} == {
        s.partition("[")[0] for s in config["solver"]
    }
    for instance in results.runs:
        applicable = [solver for solver in results.solvers if results.applies(instance, solver)]
        assert [solver for solver in applicable if results.failure(instance, solver)] == []
        assert np.isfinite(results.times(instance, "auto", 1e-6)).all()


@pytest.mark.slow
def test_the_script_makes_every_figure_and_table_of_the_docs(tmp_path):
    figures, outputs = tmp_path / "figures", tmp_path / "outputs"
    folders = "--figures", figures, "--outputs", outputs
    output = run("-m", "experiments.papers", "--size", "small", *folders, cwd=ROOT).stdout
    page = (ROOT / "docs" / "papers.md").read_text()
    assert {path.name for path in figures.iterdir()} == set(
        re.findall(r"figures/([\w-]+\.png)", page)
    )
    assert output.count("| --- | ---:") == page.count("| --- | ---:") > 0
    assert "nan" not in output
