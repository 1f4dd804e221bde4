"""A real cluster of two worker processes, on loopback."""

import os
import signal

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from tiled_cases import KINDS, genotypes

import tightgap as tg
from tightgap.estimators import LassoCV

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("dask")]
X, Y = genotypes(256, 2000)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def test_the_passes_of_a_cross_validation_run_on_the_workers(client, tmp_path):
    def count(dask_worker):
        return dask_worker.state.executed_count

    found = LassoCV(alphas=10, eps=0.1, cv=3).fit(da.from_zarr(KINDS["zarr"](X, tmp_path)), Y)
    expected = LassoCV(alphas=10, eps=0.1, cv=3).fit(X.astype(float), Y)
    np.testing.assert_allclose(found.mse_path_, expected.mse_path_, rtol=1e-3)
    assert min(client.run(count).values()) > 0


def test_a_worker_that_is_killed_within_a_pass_costs_only_a_retry(client, tmp_path):
    armed, killed = tmp_path / "armed", tmp_path / "killed"

    def read(piece):
        try:
            armed.rename(killed)  # only one task can succeed at this
        except FileNotFoundError:
            return piece
        os.kill(os.getpid(), signal.SIGKILL)

    held = da.from_zarr(KINDS["zarr"](X, tmp_path)).persist()  # the worker's share is lost with it
    problem = tg.LassoProblem(held.map_blocks(read, meta=X[:0]), Y, 15.0, fit_intercept=True)
    before = set(client.run(os.getpid).values())

    def arm(result):
        if not killed.exists():
            armed.touch()

    result = tg.solve(problem, callback=arm)
    client.wait_for_workers(2)
    assert killed.exists() and len(before - set(client.run(os.getpid).values())) == 1
    expected = tg.solve(tg.LassoProblem(X.astype(float), Y, 15.0, fit_intercept=True), tol=1e-10)
    assert result.converged and result.lower_bound <= expected.value
    assert result.value == pytest.approx(expected.value, rel=1e-6)
