"""No solver can spoil another's run or see the answer, and all are on the same clock."""

import numpy as np
import pytest
from conftest import run
from harness import PLAIN, benchopt_run, new_benchmark

from tightgap.benchmark import rankings
from tightgap.benchmark.criterion import GapCriterion
from tightgap.benchmark.results import Results, read_frame
from tightgap.benchmark.scoring import Scorer
from tightgap.benchmark.standings import asked
from tightgap.cli import main
from tightgap.simulate.sensing import compressed_sensing

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("fairness")]

DATASET = "known-minimiser[n=15,p=20]"
HEAD = """
import time, numba, numpy as np, tightgap as tg
from numba.core import event
from tightgap.benchmark.plugins import IterativeSolver, PeerSolver

def compile_something(y):
    with event.install_timer("numba:compiler_lock", lambda s: print("compiled for", s)):
        numba.njit(lambda x: (x * x + 1).sum())(y)

"""
GENERATORS = {
    "scales": "instance.X /= 2; yield np.zeros(20)",
    "centres": "instance.y -= 1; instance.options['tv'] = 0; yield np.zeros(20)",
    "peeks": "yield instance.truth",
    "hungry": "raise MemoryError('too much'); yield",
    "late": """for k in range(30):
            if k == 25 and not hasattr(self, "done"):  # after the rehearsal's last step
                self.done = True
                compile_something(instance.y)
            yield np.zeros(20)""",
}
CALLS = {
    "late-call": """if tol == 0.01:
            compile_something(instance.y)
        return np.zeros(20)""",
    "counted": """print("called at", tol)
        return tg.solve(instance.problem(), tol=1e-11).coef * (tol < 0.05)""",
}


def write_plugin(folder, name, body, is_call):
    head = "PeerSolver" if is_call else "IterativeSolver"
    method = "solve(self, instance, tol)" if is_call else "iterate(self, instance)"
    (folder / "solvers" / f"{name}.py").write_text(
        f"{HEAD}class Solver({head}):\n    name = '{name}'\n    handles = [{{'tv', 'l2'}}]\n"
        f"    def {method}:\n        {body}\n"
    )


@pytest.fixture(scope="module")
def race(tmp_path_factory):
    """The output and results of a run in which the sound solvers come last."""
    folder = new_benchmark(tmp_path_factory.mktemp("fairness"))
    (folder / "solvers" / "plain.py").write_text(PLAIN)
    for name, body in (GENERATORS | CALLS).items():
        write_plugin(folder, name, body, name in CALLS)
    solvers = [f"--solver={name}" for name in ("plain", *GENERATORS, *CALLS, "admm", "auto")]
    done = run("-m", "benchopt", "run", folder, "-d", DATASET, *solvers, "--no-plot")
    return done.stdout, Results(read_frame(folder / "outputs"))


def test_spoilt_inputs_reach_no_other_solver(race):
    results = race[1]
    runs = {solver: own[0] for solver, own in results.runs[DATASET].items()}
    assert not results.contradictions
    for solver in ("admm", "auto"):
        minimum = runs[solver].summary["minimum"]
        assert runs[solver].column("value")[-1] == pytest.approx(minimum, rel=1e-8)
    assert len({run.column("value")[0] for run in runs.values()}) == 1
    assert "it changed X in place" in runs["scales"].failure


def test_no_solver_sees_the_truth(race):
    assert [race[1].times(DATASET, name, 1e-3)[0] for name in ("peeks", "plain")] == [np.inf] * 2


def test_a_solver_that_runs_out_of_memory_stays_in_the_report(race):
    notes = {row[0]: row[-1] for row in rankings.instance_table(race[1], DATASET).rows}
    assert notes["hungry"] == "failed: MemoryError: too much"


def test_leftover_compilation_is_forgiven_to_all(race):
    output, results = race
    compiling = min(float(part.split()[0]) for part in output.split("compiled for")[1:])
    for name in ("late", "late-call"):
        assert results.runs[DATASET][name][0].column("time").max() < compiling / 2


def test_the_timings_that_count_are_repeated(race):
    output, results = race
    for name in ("auto", "admm", "counted"):
        for accuracy in (1e-3, 1e-6):
            (timing,) = results.timings(DATASET, name, accuracy)
            assert (timing.n >= 3, timing.spread >= 0) == (True, True)
    assert output.count("called at 0.0316") == timing.n


def test_the_timeout_holds_each_answer_to_its_own_time(tmp_path):
    """One peer gets there in its fifth call of 0.4 s, and the other in one call of 2.1 s."""
    folder, solved = new_benchmark(tmp_path), "tg.solve(instance.problem(), tol=1e-11).coef"
    write_plugin(folder, "restarts", f"time.sleep(0.4); return {solved} * (tol <= 1e-3)", True)
    write_plugin(
        folder, "overruns", f"time.sleep(2.1 * (tol < 0.1)); return {solved} * (tol < 0.1)", True
    )
    arguments = "-d", DATASET, "-s", "restarts", "-s", "overruns", "--timeout", "2"
    results = Results(benchopt_run(folder, *arguments, "-o", "tightgap[accuracy=1e-06]"))
    assert results.runs[DATASET]["restarts"][0].column("time").sum() > 2
    assert np.isfinite(results.times(DATASET, "restarts", 1e-6))
    assert np.isinf(results.times(DATASET, "overruns", 1e-6))


def test_runs_stop_at_an_absolute_error(tmp_path):
    """One minimum is known, and the other is proved beforehand."""
    datasets = "-d", DATASET, "-d", "sensing[k=3,p=64]"
    solvers = "-s", "conesta", "-s", "fista[free_lipschitz=[False,True]]"
    frame = benchopt_run(
        new_benchmark(tmp_path), *datasets, *solvers, "-o", "tightgap[absolute=0.01]"
    )
    results = Results(frame)
    for instance, runs in results.runs.items():
        for solver, (each,) in runs.items():
            errors = each.column("value") - each.column("reference")
            assert errors[-1] <= 0.01 < errors[:-1].min()
            assert results.times(instance, solver, 0.01, "absolute") <= each.column("time")[-1]
        assert 1e-9 not in asked(results, [instance])
    timed, free = (runs[0].column("value") for runs in results.runs[datasets[3]].values())
    np.testing.assert_allclose(timed, free, rtol=1e-9)


@pytest.mark.parametrize(
    ("limits", "message"), [((None, 0.0), "absolute must"), ((1e-6, 1e-3), "give one of them")]
)
def test_a_bad_absolute_error_is_refused(limits, message):
    with pytest.raises(ValueError, match=message):
        Scorer(compressed_sensing(64, 3, 4, 0.1), *limits)


def test_a_run_is_sampled_just_within_its_timeout():
    criterion, count, counts = GapCriterion(strategy="callback"), 100, []
    while count <= 1000:  # which is when its time is up
        counts.append(count)
        criterion.room = 1000 / count
        count = criterion.get_next_stop_val(count)
    assert 980 <= counts[-1] < count <= 1020
    assert len(counts) < 20


@pytest.mark.parametrize("keep", ["last", "all"])
def test_merged_seeds_are_different_instances(keep, tmp_path, capsys):
    folder, tiny = new_benchmark(tmp_path), ("-d", "sensing[p=64,k=3]")
    benchopt_run(folder, *tiny, "-s", "auto", "-s", "fista", "--seed", "0", output="s0")
    benchopt_run(folder, *tiny, "-s", "auto", "-s", "celer", "--seed", "1", output="s1")
    files = "-f", "outputs/s0.parquet", "-f", "outputs/s1.parquet"
    run("-m", "benchopt", "merge", ".", *files, "--keep", keep, "-o", "both", cwd=folder)
    results = Results(read_frame(folder / "outputs"))
    assert {name[-6:]: set(runs) for name, runs in results.runs.items()} == {
        "seed 0": {"auto", "fista"} if keep == "all" else {"fista"},
        "seed 1": {"auto", "celer"},
    }
    assert main(["report", str(folder / "outputs"), "--output", str(tmp_path / "r.html")]) == 0
    assert "failed" not in capsys.readouterr().out
