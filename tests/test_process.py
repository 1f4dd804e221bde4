"""Being a good guest: BLAS's limits, forks, containers, and running without the compiler."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import threadpoolctl
from conftest import ROOT, run
from reference import CASES

import tightgap as tg
from tightgap import limits
from tightgap.kernels.threads import serial_blas


def blas():
    libraries = threadpoolctl.threadpool_info()
    return max(library["num_threads"] for library in libraries if library["user_api"] == "blas")


def in_a_thread(call):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(call).result()


def limited(count):
    with threadpoolctl.threadpool_limits(count):
        return blas()


@pytest.fixture(autouse=True)
def _two_threads():
    """They are set by a thread that then ends, so that nobody holds the right to set them."""
    original = in_a_thread(lambda: threadpoolctl.threadpool_limits(2))
    yield
    in_a_thread(original.restore_original_limits)


class Solve(threading.Thread):
    """A thread that is within a solve from `begin` to `end`, and lives on."""

    def __init__(self):
        super().__init__(daemon=True)
        self.turn = threading.Barrier(2, timeout=30)

    def run(self):
        with serial_blas:
            self.turn.wait(), self.turn.wait()
        self.turn.wait()
        threading.Event().wait(5)

    def begin(self):
        self.start(), self.turn.wait()
        return self

    def end(self):
        self.turn.wait(), self.turn.wait()


def test_overlapping_solves_restore_the_limits_and_leave_them_settable():
    first, second = Solve().begin(), Solve().begin()
    first.end()
    assert blas() == 1
    second.end()
    assert blas() == 2
    tg.solve(CASES["lasso"].problem())
    assert (in_a_thread(lambda: limited(1)), limited(1), blas()) == (1, 1, 2)


def test_a_limit_that_the_user_sets_during_a_solve_stays():
    solve = Solve().begin()
    in_a_thread(lambda: threadpoolctl.threadpool_limits(3))
    solve.end()
    assert blas() == 3


def test_a_child_that_is_forked_during_a_solve_has_its_threads():
    solve, expected = Solve().begin(), CASES["lasso"].minimum
    if (child := os.fork()) == 0:
        try:
            before, result = blas(), tg.solve(CASES["lasso"].problem())
            is_right = result.value == pytest.approx(expected, rel=1e-5)
            os._exit(0 if is_right and (before, blas(), limited(1)) == (2, 2, 1) else 1)
        finally:
            os._exit(2)
    solve.end()
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"memory.max": "1000\n"}, 1000),
        ("0::/", {"memory.max": "max\n"}, float("inf")),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "500", "memory.max": "900"}, 500),
        ("5:cpu:/x\n4:memory:/docker/id", {"memory/memory.limit_in_bytes": "700"}, 700),
        (None, {}, float("inf")),
    ],
)
def test_the_limit_of_a_control_group(groups, files, expected, tmp_path):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert limits.cgroup_limit(tmp_path) == expected


def test_the_memory_limit_is_half_of_the_control_groups(monkeypatch):
    monkeypatch.setattr(limits, "cgroup_limit", lambda: 1e6)
    monkeypatch.setattr(limits, "_half_of_memory", limits._half_of_memory.__wrapped__)
    assert limits.memory_limit() == 5e5


def test_everything_runs_without_the_compiler():
    script = """
import warnings, numpy as np, scipy.sparse, tightgap as tg
from reference import CASES
from tightgap.linear.dense import DenseMatrix
from tightgap.linear.sketch import Sketch
warnings.simplefilter("error", RuntimeWarning)
warnings.simplefilter("ignore", tg.ConvergenceWarning)
for name in ("lasso", "multitask", "chain", "cube", "graph", "ball", "frequencies"):
    case = CASES[name]
    for method in tg.methods(case.problem()):
        tg.solve(case.problem(), method, max_iter=1)
    assert tg.solve(case.problem(scipy.sparse.csc_array(case.X)), tol=1e-3).converged
X, y = CASES["lasso"].X, CASES["lasso"].y
matrix = DenseMatrix(np.asfortranarray(X))
centre, radius = Sketch(matrix.rows, None, matrix.rmatvec_at, y).enclose(y)
assert (abs(centre - X.T @ y) <= radius).all()
"""
    run("-c", script, cwd=ROOT / "tests", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
