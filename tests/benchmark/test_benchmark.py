"""The benchmark, run by benchopt itself from a folder that `tightgap init` made."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import yaml
from benchopt.benchmark import Benchmark
from conftest import ROOT, run
from harness import PLAIN, benchopt_run, instance_of, new_benchmark
from reference import CASES, data

import tightgap as tg
from tightgap.benchmark import baseline, running, template
from tightgap.benchmark.paper_verdicts import PAPERS
from tightgap.benchmark.plugins import IterativeSolver
from tightgap.benchmark.results import read_frame
from tightgap.benchmark.scoring import Scorer
from tightgap.benchmark.user_data import from_files
from tightgap.cli import main
from tightgap.registry import METHODS

TINY = "sensing[p=64,k=3]"


def test_every_method_has_a_plugin_with_its_options_and_their_defaults():
    import inspect

    plugins = {solver.name: solver for solver in Benchmark(ROOT).get_solvers()}
    assert plugins.keys() == METHODS.keys() | template.peer_files().keys()
    for name, method in METHODS.items():
        defaults = inspect.signature(method.run).parameters
        own = {"free_lipschitz": [False]} if name == "fista" else {}
        expected = {key: [defaults[key].default] for key in method.checks}
        assert plugins[name].parameters == expected | own


def test_the_baseline_asks_every_method_for_1e_3_somewhere():
    expected = baseline.read(ROOT / "ci" / "baseline.json")
    tight = {e.solver.partition("[")[0] for e in expected if e.gap <= 5e-3}  # with its slack of 5
    assert tight >= METHODS.keys() | {"celer", "scikit-learn"}


@pytest.mark.parametrize(
    "path",
    sorted([*ROOT.glob("configs/*.yml"), *ROOT.glob("configs/papers/*.yml")]),
    ids=lambda path: path.name,
)
def test_run_files_name_real_plugins_and_parameters(path):
    config, benchmark = yaml.safe_load(path.read_text()), Benchmark(ROOT)
    assert benchmark.check_solver_patterns(config["solver"])
    assert benchmark.check_dataset_patterns(config["dataset"])
    assert benchmark.check_objective_filters(config.get("objective"))


def test_the_tour_has_every_method_and_the_race_every_peer():
    def solvers(name):
        config = yaml.safe_load((ROOT / "configs" / f"{name}.yml").read_text())
        return {solver.partition("[")[0] for solver in config["solver"]}

    assert solvers("tour") >= METHODS.keys()
    raced = solvers("race") | solvers("race-operators") | solvers("race-structures")
    assert raced == {"auto", *template.peer_files()}


@pytest.mark.slow
def test_an_archive_runs_with_its_plots_and_run_files(tmp_path):
    folder = new_benchmark(tmp_path / "mine")
    (folder / "configs" / "own.yml").write_text(f"dataset: ['{TINY}']\nsolver: [auto, fista]")
    run("-m", "benchopt", "archive", folder, cwd=tmp_path)
    shutil.unpack_archive(tmp_path / "mine.tar.gz", tmp_path / "elsewhere")
    copy = tmp_path / "elsewhere" / "mine"
    benchopt_run(copy, "--config", "configs/own.yml", plot=True)
    assert "Leaderboard" in (copy / "outputs" / "mine_results.html").read_text()


@pytest.mark.slow
def test_repetitions_differ_and_runs_stop_on_the_gap(tmp_path):
    frame = benchopt_run(
        new_benchmark(tmp_path), "-d", TINY, "-s", "fista", "-s", "celer", "-r", "2"
    )
    first, last = (frame.groupby(["solver_name", "idx_rep"]).nth(k) for k in (0, -1))
    assert first["objective_value"].nunique() == 2
    assert (last["objective_relative_gap"] <= 1e-9).all()
    for _, rows in frame.groupby(["solver_name", "idx_rep"]):
        assert (rows["objective_relative_gap"].iloc[:-1] > 1e-9).all()
    assert last["objective_support_recovery"].between(0.2, 1).all()


@pytest.mark.slow
def test_edits_never_bring_back_a_cached_result(tmp_path):
    folder, path = new_benchmark(tmp_path / "benchmark"), tmp_path / "mes données" / "été 1.npz"
    package = shutil.copytree(ROOT / "src" / "tightgap", tmp_path / "tightgap")
    path.parent.mkdir()

    (folder / "solvers" / "plain.py").write_text(PLAIN)

    def is_cached():
        command = "-m", "benchopt", "run", folder, "-d", f"file[path='{path}']", "-s", "auto"
        output = run(*command, "-s", "plain", "--no-plot", cwd=tmp_path).stdout
        # benchopt also caches a plain solver's single calls, and says nothing of those.
        starts = read_frame(folder / "outputs").groupby("solver_name")["objective_value"].first()
        assert list(starts) == pytest.approx([0.5 * np.sum(np.load(path)["y"] ** 2)] * 2)
        return "(cached)" in output

    X, y = data(10, 8)
    np.savez(path, X=X, y=y)
    assert [is_cached(), is_cached()] == [False, True]
    np.savez(path, X=X, y=2 * y)
    assert not is_cached()
    with (package / "solve.py").open("a") as source:
        source.write("# edited\n")
    assert not is_cached()


def test_the_file_dataset_builds_each_kind(tmp_path):
    X, y = data(12, 8)
    mask, labels = np.ones((2, 4), dtype=bool), np.arange(8) // 2
    np.save(tmp_path / "mask.npy", mask)
    np.save(tmp_path / "groups.npy", labels)
    pd.DataFrame(X).assign(Score=y).to_csv(tmp_path / "table.csv", index=False)
    top = np.abs(X.T @ y).max()
    table = {"path": tmp_path / "table.csv", "target": "score"}

    def stored(**extras):
        np.savez(tmp_path / "data.npz", X=X, y=y, **extras)
        return {"path": tmp_path / "data.npz"}

    def check(arguments, expected):
        assert tg.solve(from_files(**arguments).problem()).value == pytest.approx(
            tg.solve(expected).value
        )

    group_top = np.linalg.norm((X.T @ y).reshape(4, 2), axis=1).max()
    grouped = tg.GroupLassoProblem(X, y, 0.1 * group_top, groups=labels)
    masked = tg.TVProblem(X, y, *[0.1 * top] * 3, structure=tg.structure.Grid(mask))
    check(table | {"reg": 0.2, "l2_ratio": 2}, tg.LassoProblem(X, y, 0.2 * top, l2=0.4 * top))
    check(table | {"groups": tmp_path / "groups.npy"}, grouped)
    check(table | {"mask": tmp_path / "mask.npy"}, masked)
    check(table | {"tau": 2.0}, tg.AtomicProblem(X, y, 2.0))
    check(stored(groups=labels), grouped)
    check(stored(mask=mask), masked)
    check(
        stored(shape_of_matrix=[2, 4]) | {"tau": 1},
        tg.AtomicProblem(X, y, 1, atoms=tg.atoms.RankOne((2, 4))),
    )
    scipy.io.savemat(tmp_path / "data.mat", {"X": scipy.sparse.csc_array(X), "y": y})
    check(
        {"path": tmp_path / "data.mat", "kind": "tv", "l2_ratio": 0},
        tg.TVProblem(X, y, 0.1 * top, 0, 0.1 * top),
    )
    with pytest.raises(ValueError, match="mask does not apply to kind='lasso'"):
        from_files(**table, kind="lasso", mask=tmp_path / "mask.npy")


def test_a_generator_gets_only_what_it_declares_and_an_older_one_what_it_got():
    class New(IterativeSolver):
        name, handles = "new", [{"lasso"}, {"lasso", "l2"}]

    class Released(IterativeSolver):
        name, kinds = "released", ("lasso",)

    plain = CASES["lasso"]
    sparse = plain.but(scipy.sparse.csc_array(plain.X))
    cases = [plain, plain.but(l2=1.0), sparse, plain.but(fit_intercept=True), CASES["group"]]
    skips = [
        [cls.get_instance().skip(instance_of(c), 0)[0] for c in cases] for cls in (New, Released)
    ]
    assert skips == [[False, False, True, True, True], [False, False, False, False, True]]


def test_compare_goes_from_a_file_to_a_report(tmp_path):
    X, y = data(30, 8)
    path = tmp_path / "mes données [a=1].csv"
    pd.DataFrame(X).assign(id=np.arange(30), Score=y + 5).to_csv(path, index=False)
    options = "--target", "score", "--drop", "id", "--fit-intercept", "--reg", "0.2"
    solvers = [f"--solver={name}" for name in ("auto", "p-fw", "fista", "conesta")]
    command = "-c", "import sys, tightgap.cli; sys.exit(tightgap.cli.main())", "compare"
    output = run(*command, path, *options, *solvers, cwd=tmp_path).stdout
    assert "p-fw" in output.partition("against their papers' baselines")[2]
    assert "conesta" not in output.replace("\r", "\n").partition("Read ")[2]
    assert "Which solver?" in (tmp_path / "report.html").read_text()
    top = np.abs(X.T @ (y - y.mean())).max()
    minimum = tg.solve(tg.LassoProblem(X, y, 0.2 * top, fit_intercept=True)).value
    values = read_frame(tmp_path / "report.results.parquet")["objective_value"]
    assert values.min() == pytest.approx(minimum, rel=1e-6)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--target", "y"], "--target describes a data file"),
        (["no.csv"], "no.csv"),
        (["table.csv", "--target", "absent"], "absent"),
        (["table.csv", "--solver", "absent"], "did not match any solver"),
        (["table.csv", "--reg", "1.5"], "nothing to race"),
        (["other.csv"], "--target"),
        (["table.csv", "--timeout", "0"], "--timeout must be"),
        (["table.csv", "--json", "table.csv"], "would be overwritten"),
        (["table.csv", "--benchmark", "."], "not a benchmark folder"),
    ],
)
def test_compare_refuses_bad_input_before_it_runs(
    arguments, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text("a,y\n1.5,2\n2.5,3\n0.5,7\n")
    (tmp_path / "other.csv").write_text("a,b\n1.5,2\n2.5,3\n0.5,7\n")
    assert main(["compare", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.slow
def test_in_the_tour_each_papers_method_and_its_baselines_reach_1e_3():
    """By counts of iterations, which the tour's timeout allows on an ordinary machine."""
    config, benchmark = running.read_config(ROOT, "tour"), Benchmark(ROOT)
    order = {"p-fw": 0, "as-fista": 1, "fb-greedy": 2, "conesta": 3}
    for paper in PAPERS:
        ((dataset, grid),) = benchmark.check_dataset_patterns(
            config["dataset"][order[paper.method]]
        )
        instance = dataset.get_instance(
            **{k: np.ravel(v)[0].item() for k, v in grid.items()}
        ).build(0)
        bound = instance.proved_bound(1e-8)
        scale = bound if bound > 1e-9 else 0.5 * np.sum(instance.y**2)
        for name in {paper.method, *paper.baselines} - {"cosamp"}:  # which need not converge
            options = {"mu": "medium", "precision": 1e-6} if name == "smoothed-fista" else {}
            result = tg.solve(
                instance.problem(), name, max_iter=10_000, **options,
                callback=lambda now, goal=bound + 1e-3 * scale: now.value <= goal,
            )  # fmt: skip
            assert result.value <= bound + 1e-3 * scale, name


def test_init_never_overwrites(tmp_path, capsys):
    (tmp_path / "objective.py").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "already holds objective.py" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["objective.py"]


def test_a_diverged_answer_is_a_failure_with_a_finite_score():
    scorer = Scorer(instance_of(CASES["lasso"]))
    metrics = scorer.metrics(np.full(30, np.nan))
    assert metrics["failed"] == 1
    assert metrics["value"] == pytest.approx(0.5 * CASES["lasso"].y @ CASES["lasso"].y)
    assert json.loads(scorer.summary(np.full(30, np.inf)))["failure"] == "it diverged"


@pytest.mark.parametrize(
    "answer", [{"coef": None}, {"coef": np.zeros(3)}, {"coef": np.zeros(30), "duel": 1}]
)
def test_a_malformed_answer_is_a_failure_and_not_a_lost_run(answer):
    scorer = Scorer(instance_of(CASES["lasso"]))
    assert scorer.metrics(**answer)["failed"] == 1
    assert json.loads(scorer.summary(**answer))["failure"].startswith("its answer is malformed")
