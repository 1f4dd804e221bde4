"""The driver: paths, progress, time limits, interrupts and threads."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import threadpoolctl
from conftest import run
from reference import CASES, data

import tightgap as tg
from tightgap.stopping import Stall


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *[(name, "auto") for name in CASES],
        ("lasso", "fista"),
        ("group", "as-fista"),
        ("ball", "fc-fw"),
        ("cube", "admm"),
        ("square-tall", "excessive-gap"),
    ],
)
def test_a_path_is_the_separate_solves_in_the_order_given(name, method):
    case = CASES[name]
    keys = ["tau"] if case.kind == "atomic" else ["l1", "l2", "tv"] if case.kind == "tv" else ["l1"]
    keys += ["l1_within"] * ("l1_within" in case.options)
    lead = case.options[keys[0]] or case.options.get("tv") or 1.0
    factors = [1.0, 3.0, 0.5, 1.0] if case.options[keys[0]] or case.kind == "tv" else [0.0]
    problem = case.problem()
    results = tg.path(problem, [lead * factor for factor in factors], method)
    for factor, result in zip(factors, results, strict=True):
        alone = tg.solve(case.problem(**{key: case.options[key] * factor for key in keys}))
        assert result.converged
        assert result.value == pytest.approx(alone.value, rel=2e-6, abs=1e-10)
    case.check(tg.solve(problem))  # the problem itself is as it was


def test_a_path_is_warm_started_and_may_end_at_zero():
    X, y = data(40, 12)
    problem, strengths = tg.LassoProblem(X, y, 1.0), [*np.geomspace(30, 1, 20), 0.0]
    results = tg.path(problem, strengths, "ista")
    cold = [tg.solve(tg.LassoProblem(X, y, l1), "ista").n_iter for l1 in strengths]
    assert sum(result.n_iter for result in results) < 0.9 * sum(cold)
    np.testing.assert_allclose(results[-1].coef, np.linalg.lstsq(X, y)[0])


def test_progress_shows_the_gap(capsys):
    problem = CASES["lasso"].problem()
    tg.solve(problem, "fista")
    assert capsys.readouterr().err == ""
    result = tg.solve(problem, "fista", progress=True)
    assert f"gap {result.gap:.2e}" in capsys.readouterr().err
    tg.path(problem, [3, 2, 1], progress=True)
    assert "3/3" in capsys.readouterr().err


def test_the_time_limit_ends_a_run_that_would_go_on():
    with pytest.warns(tg.ConvergenceWarning, match="max_time") as caught:
        result = tg.solve(CASES["lasso"].problem(), "vanilla-fw", max_iter=10**12, max_time=0.05)
    assert caught[0].filename == __file__
    CASES["lasso"].check(result)


def test_a_method_that_cannot_get_there_stalls():
    with pytest.warns(tg.ConvergenceWarning, match="stalled"):
        result = tg.solve(CASES["chain"].problem(), "smoothed-fista", mu=0.1)
    CASES["chain"].check(result)


def test_a_slow_start_that_gathers_speed_is_no_stall():
    stall = Stall(long_steps=False)
    assert not any(stall.update(k, 1 - 1e-16 * k * k) for k in range(0, 100_000, 100))


@pytest.mark.parametrize("name", CASES)
def test_auto_gets_close_to_rounding(name):
    result = tg.solve(CASES[name].problem(), tol=1e-11)
    assert result.gap <= 1e-11 * result.value + 3e-14 * np.vdot(CASES[name].y, CASES[name].y).real


@pytest.mark.parametrize("name", ["lasso", "latent-groups", "nuclear", "frequencies", "cube"])
def test_problems_and_results_pickle(name):
    problem = pickle.loads(pickle.dumps(CASES[name].problem()))
    result = pickle.loads(pickle.dumps(tg.solve(problem, tol=1e-10)))
    assert tg.solve(problem, start=result).n_iter == 0


def test_ctrl_c_interrupts_a_long_inner_loop_and_restores_blas():
    script = """
import numpy as np, threadpoolctl, tightgap as tg
X = np.random.default_rng(0).standard_normal((300, 600)).cumsum(1)
problem = tg.LassoProblem(X, X[:, ::9].sum(1), 1e-3)
options = {"method": "as-ista", "strategy": "full"}
tg.solve(problem, n_inner=1, max_iter=1, **options)
before = threadpoolctl.threadpool_info()
try:
    print("started", flush=True)
    tg.solve(problem, n_inner=10**12, **options)
except KeyboardInterrupt:
    print("restored" if threadpoolctl.threadpool_info() == before else "changed")
"""
    command = [sys.executable, "-W", "ignore", "-c", script]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            assert process.stdout.readline() == "started\n"
            threading.Event().wait(0.5)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[0] == "restored\n"
        finally:
            process.kill()


def _large_value(method="auto"):
    X, y = data(400, 8000)
    X, y = X - X.mean(axis=0), y - y.mean()
    return tg.solve(tg.LassoProblem(X, y, 0.7 * np.abs(X.T @ y).max()), method, tol=1e-5).value


def test_concurrent_and_forked_solves():
    with threadpoolctl.threadpool_limits(2):
        before, expected = threadpoolctl.threadpool_info(), _large_value()
        with ThreadPoolExecutor(4) as pool:
            values = list(pool.map(_large_value, ["auto", "p-fw", "as-fista"] * 2))
        assert values == pytest.approx([expected] * 6, rel=1e-5)
        assert threadpoolctl.threadpool_info() == before
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(_large_value).get(120) == pytest.approx(expected)


def test_importing_loads_no_heavy_library():
    script = "import sys, tightgap; print({'sklearn', 'pandas', 'benchopt'} & set(sys.modules))"
    assert run("-c", script).stdout == "set()\n"


@pytest.mark.parametrize("method", ["auto", "fista"])
def test_a_callback_sees_each_certified_point_and_can_stop_the_run(method):
    X = np.random.default_rng(0).standard_normal((200, 2000))
    problem, seen = tg.LassoProblem(X, X[:, :150].sum(axis=1), 20.0), []
    result = tg.solve(problem, method, callback=seen.append)
    assert len(seen) > 2 and [each.status for each in seen[-2:]] == ["running", "converged"]
    assert all(each.lower_bound <= result.value <= each.value for each in seen)
    assert seen[1].value == pytest.approx(problem.certify(seen[1].coef).value, rel=1e-12)
    assert result.route == seen[-1].route and result.route[0] == {"auto": "path-engine"}.get(
        method, method
    )
    stopped = tg.solve(problem, method, callback=lambda result: result.n_iter >= 1)
    assert (stopped.status, stopped.n_iter, stopped.converged) == ("callback", 1, False)


def test_a_callback_must_be_callable():
    with pytest.raises(ValueError, match="callback"):
        tg.solve(tg.LassoProblem(None, [1.0], 0.1), callback=3)


def test_a_warning_points_at_the_users_call():
    problem = tg.LassoProblem(None, [3.0, 1.0], 0.1)
    for call in (tg.solve, partial(tg.path, strengths=[0.1])):
        with pytest.warns(tg.ConvergenceWarning) as caught:
            call(problem, max_iter=0)
        assert caught[0].filename == __file__


@pytest.mark.parametrize("scale", [1e15, 1e50, 1e200])
@pytest.mark.parametrize("kind", ["tv", "multinomial", "poisson", "squared"])
def test_zero_replaces_a_huge_start(kind, scale):
    X, y = data(30, 36)
    if kind == "tv":
        problem = tg.TVProblem(X, y, 1, 0, 1, structure=tg.structure.Grid(np.ones((6, 6), bool)))
    else:
        problem = tg.LassoProblem(X, np.arange(30) % 3, 0.5, loss=kind)
    cold = tg.solve(problem)
    noise = np.random.default_rng(0).standard_normal(cold.coef.shape)
    assert tg.solve(problem, start=scale * noise).value == pytest.approx(cold.value, rel=2e-6)
    assert cold.coef.any()
