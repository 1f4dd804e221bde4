"""The shipped dask and submitit settings, on this machine's loopback."""

import json
import signal
import subprocess
import sys
import time

import pytest
import yaml
from conftest import ROOT, run
from harness import benchopt_run, new_benchmark

pytestmark = pytest.mark.slow

CLUSTER = ROOT / "configs" / "cluster"
SWEEP = "-d", "sensing[p=64,k=3]", "-d", "known-minimiser[n=15,p=20]", "-s", "auto", "-s", "admm"

# Logs each run. The one with k=2 does, once, what the file `plan` says.
TROUBLED = """
import os, pathlib, signal, time
from tightgap.benchmark.plugins import IterativeSolver

class Solver(IterativeSolver):
    name = "troubled"
    parameters = {"k": [0, 1, 2, 3]}

    def iterate(self, instance):
        yield [0.0] * 64

    def run(self, callback):
        folder = pathlib.Path(self._benchmark_dir)
        if self.k == 2 and (folder / "plan").exists():
            plan = (folder / "plan").read_text()
            (folder / "plan").unlink()
            if plan == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(100)
        super().run(callback)
        with open(folder / "log", "a") as log:
            log.write(str(self.k))
"""


def finals(frame):
    last = frame.groupby(["dataset_name", "solver_name", "idx_rep"]).last()
    return last["objective_value"].to_dict(), {
        json.loads(s)["threads"] for s in last["final_results"]
    }


def dask_settings():
    settings = yaml.safe_load((CLUSTER / "dask.yml").read_text())
    assert (settings["dask_host"], settings["dask_n_workers"]) == ("127.0.0.1", 2)
    return "--parallel-config", CLUSTER / "dask.yml"


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    return finals(
        benchopt_run(new_benchmark(tmp_path_factory.mktemp("serial")), *SWEEP, "-r", "2")
    )[0]


@pytest.mark.xdist_group("cluster")
def test_dask_gives_the_serial_values(serial, tmp_path):
    values, threads = finals(
        benchopt_run(new_benchmark(tmp_path), *SWEEP, "-r", "2", *dask_settings())
    )
    assert values == pytest.approx(serial, rel=1e-12)
    assert threads == {1}


@pytest.mark.xdist_group("cluster")
def test_submitit_without_slurm_gives_the_serial_values(serial, tmp_path):
    arguments = *SWEEP[:2], "-s", "auto", "--parallel-config", CLUSTER / "slurm.yml"
    values = finals(benchopt_run(new_benchmark(tmp_path), *arguments))[0]
    assert values == pytest.approx({key: serial[key] for key in values}, rel=1e-12)


def test_each_slurm_job_step_gets_the_jobs_cores():
    settings = yaml.safe_load((CLUSTER / "slurm.yml").read_text())
    assert f"export SRUN_CPUS_PER_TASK={settings['slurm_cpus_per_task']}" in settings["slurm_setup"]


def troubled(folder, plan):
    (new_benchmark(folder) / "solvers" / "troubled.py").write_text(TROUBLED)
    (folder / "plan").write_text(plan)
    return "-d", "sensing[p=64,k=3]", "-s", "troubled"


def test_a_killed_worker_loses_no_finished_run(tmp_path):
    frame = benchopt_run(tmp_path, *troubled(tmp_path, "die"), *dask_settings())
    assert not (tmp_path / "plan").exists()
    assert frame["solver_name"].nunique() == 4
    assert sorted((tmp_path / "log").read_text()) == list("0123")


def test_an_interrupted_sweep_resumes(tmp_path):
    command = "-m", "benchopt", "run", tmp_path, *troubled(tmp_path, "hang"), "--no-plot"
    with subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL) as process:
        while (tmp_path / "plan").exists() and process.poll() is None:
            time.sleep(0.1)
        process.send_signal(signal.SIGKILL)
    assert (tmp_path / "log").read_text() == "01"
    assert run(*command, *dask_settings(), cwd=tmp_path).stdout.count("(cached)") == 2
    assert sorted((tmp_path / "log").read_text()) == list("0123")
