"""Each peer's plugin solves the problem that we do, and is not handicapped."""

import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from conftest import run, with_peak
from harness import benchopt_run, instance_of, new_benchmark, peer
from reference import CASES, EVERY_CASE, LOGISTIC, Case, data

from tightgap.benchmark import template
from tightgap.benchmark.plugins import ForeignSolver
from tightgap.benchmark.results import Results
from tightgap.benchmark.scoring import Scorer
from tightgap.cli import main
from tightgap.simulate.everyday import dense_table, everyday, one_hot_table
from tightgap.simulate.sensing import compressed_sensing

pytestmark = pytest.mark.slow

ONE_HOT, ODDS = one_hot_table(300, 40, 0)
MASK = np.ones((5, 6), dtype=bool)
BLOCKS = {"l1": 8.0, "groups": np.arange(30) // 3}
DENOISING = Case(
    "tv", scipy.sparse.eye_array(30, format="csc"), data(30, 5)[1], {"l1": 0, "l2": 0, "tv": 0.4}
)
EVERY = CASES | {
    name: case for name, case in EVERY_CASE.items() if name.startswith(("logistic", "complex"))
}
EVERY |= {
    **{
        name: EVERY_CASE[name]
        for name in ("operator-lasso", "operator-ball", "operator-complex-ball")
    },
    "operator-complex": replace(EVERY_CASE["complex-lasso"], is_operator=True),
    "logistic-sparse": LOGISTIC["lasso-positive"].but(positive=False, fit_intercept=False),
    "logistic-net": LOGISTIC["lasso-intercept"].but(l2=1.0),
    "logistic-blocks": LOGISTIC["group"].but(l1=4.0, l2=1.0, groups=np.arange(30) // 3),
    **{
        name: EVERY_CASE[name]
        for name in ("poisson-lasso", "huber-lasso", "huber-square", "multinomial-lasso")
    },
    "poisson-offset": EVERY_CASE["poisson-lasso"].but(
        offset=np.sin(np.arange(90)), fit_intercept=True
    ),
    "multinomial-rows": replace(
        EVERY_CASE["multinomial-lasso"].but(fit_intercept=True), kind="group"
    ),
    "sparse-group-blocks": CASES["sparse-group"].but(
        groups=np.arange(30) // 3, fit_intercept=False
    ),
    "one-hot": Case(
        "lasso", ONE_HOT, 1.0 * (ODDS > 0), {"l1": 1.0, "loss": "logistic", "fit_intercept": True}
    ),
    "blocks": CASES["group"].but(**BLOCKS, fit_intercept=True),
    "blocks-tasks": CASES["multitask"].but(**BLOCKS),
    "net": CASES["lasso"].but(l2=3.0),
    "net-intercept": CASES["lasso"].but(l2=3.0, fit_intercept=True),
    "sparse": CASES["lasso-positive"].but(positive=False),
    "chain-square": CASES["chain"].but(*data(12, 12), l2=0.0),
    "signal": DENOISING,
    "image": DENOISING.but(structure=("Grid", MASK)),
    "box": CASES["chain"].but(l2=0.0, structure=("Grid", np.ones((2, 3, 5), dtype=bool))),
    "lattice": DENOISING.but(structure=("Lattice", MASK)),
}
# Whatever its settings, cut-pursuit leaves a few small coefficients at zero here, and stops.
STALLS = {("chain-no-l2", "cut-pursuit"), ("chain-no-tv", "cut-pursuit")}


def instance_for(name):
    return instance_of(EVERY[name])


def pairs():
    instances = {name: instance_for(name) for name in EVERY}
    return [
        pytest.param(name, library, marks=pytest.mark.xdist_group(library))
        for library in template.peer_files()
        for name, instance in instances.items()
        if not template.peer(library).get_instance().skip(instance, 0)[0]
    ]


def answer(solver, instance, tol):
    solver.set_objective(instance, tol)
    found = solver._timed(tol)[0]
    found.pop("exhausted", None)
    assert solver.get_result()["failure"] is None  # which includes that X is as it was
    return found


@pytest.mark.parametrize(("name", "library"), pairs())
def test_each_peer_solves_the_same_problem_as_we_do(name, library):
    instance = instance_for(name)
    tol = 1e-13 if library == "scikit-image" else 1e-9  # it looks at the change in one step
    metrics = Scorer(instance).metrics(**answer(peer(library), instance, tol))
    excess = metrics["value"] / EVERY[name].minimum - 1
    assert 1e-6 < excess < 1e-3 if (name, library) in STALLS else abs(excess) <= 1e-6


@pytest.mark.parametrize(
    ("task", "library"),
    [
        ("fit", "skglm"),
        *(("cv", n) for n in ("scikit-learn", "glmnet")),
        *(("path", n) for n in ("scikit-learn", "celer", "glmnet", "glum")),
    ],
)
def test_peers_agree_on_everyday_calls(task, library):
    instance = everyday(*dense_table(60, 12, 4, 0.5, seed=0), task, 0.01)
    scorer, solver = Scorer(instance, 1e-6), peer(library)
    assert not solver.skip(instance, 0)[0] and peer("lars").skip(instance, 0)[0] == (task != "fit")
    found = answer(solver, instance, 1e-9)
    metrics = scorer.metrics(**found)
    assert 0 <= metrics["value"] / metrics["reference"] - 1 < 1e-7
    found["coef"][..., -1] += 0.01  # on a path, at one strength alone
    assert scorer.metrics(**found)["value"] > metrics["value"] * (1 + 1e-6)


def test_glmnet_skips_a_constant_column_that_it_would_leave_out():
    X, y = data(20, 4)
    X[:, 0] = 1.0
    for store in (np.asarray, scipy.sparse.csr_array):
        cases = [Case("lasso", store(X), y, {"l1": 1.0, "fit_intercept": b}) for b in (False, True)]
        assert [peer("glmnet").skip(instance_of(case), 0)[0] for case in cases] == [True, False]


@pytest.mark.parametrize("library", ["adelie", "glmnet"])
def test_a_foreign_peers_version_is_known_and_keys_the_cache(library):
    solver = peer(library)
    assert re.fullmatch(r"\d+(\.\d+)+", solver._library_version())
    assert solver._get_state() == {"version": solver._library_version()}


def test_every_peer_has_a_case():
    assert {pair.values[1] for pair in pairs()} == template.peer_files().keys()


@pytest.mark.parametrize("library", ["adelie", "glmnet"])
def test_a_path_ends_at_the_wanted_strength(library):
    instance = instance_for("net-intercept")
    metrics = Scorer(instance).metrics(**answer(peer(library, n_steps=5), instance, 1e-9))
    assert metrics["value"] == pytest.approx(EVERY["net-intercept"].minimum, rel=1e-6)


@pytest.mark.parametrize(
    ("library", "copies"), [("celer", 0.5), ("scikit-learn", 0.5), ("skglm", 0.5), ("lars", 3)]
)
def test_no_peer_is_made_to_copy_x_or_allocate_p_squared(library, copies):
    instance, solver = compressed_sensing(20_000, 4, 16, 0.3), peer(library)
    solver.set_objective(instance, 1e-6)
    _, peak = with_peak(lambda: solver.solve(instance, 1e-6))
    assert peak < copies * instance.X.nbytes


def test_a_missing_peer_is_skipped_with_its_install_line(tmp_path, monkeypatch):
    folder = new_benchmark(tmp_path)
    monkeypatch.delenv("TIGHTGAP_ADELIE", raising=False)
    (folder / "solvers" / "absent.py").write_text(
        "from tightgap.benchmark.plugins import PeerSolver\n"
        "class Solver(PeerSolver):\n    name, needs = 'absent', ('no_such_library',)\n"
    )
    solvers = "-s", "auto", "-s", "absent", "-s", "adelie"
    output = run("-m", "benchopt", "run", folder, "-d", "diabetes", *solvers, "--no-plot").stdout
    assert output.count("To install it: pip install no_such_library") == 1
    assert output.count(".venv-adelie/bin/pip install adelie") == 1
    assert "Traceback" not in output


def test_an_error_in_another_interpreter_is_the_peers_failure():
    import sys

    class Solver(ForeignSolver):
        name, language = "broken", "python"
        source = "def solve(data, tol):\n    print('chatter')\n    return 1 / 0"
        interpreter = classmethod(lambda cls: sys.executable)

        def arguments(self, instance):
            return {}

    solver = Solver.get_instance()
    for _ in range(2):  # the second time with a new worker
        solver.set_objective(instance_for("lasso"), 1e-6)
        assert "ZeroDivisionError" in solver.failure


@pytest.mark.xdist_group("glmnet")
def test_the_race_at_a_small_size_makes_the_tables(tmp_path, monkeypatch):
    names = ["glmnet", "adelie", "mne", "cut-pursuit", "prox-tv", "scikit-image", "lars"]
    monkeypatch.setenv("TIGHTGAP_ADELIE", [peer(name) for name in names][1].interpreter())
    datasets = [
        "gene-expression[source=tissue,reg=0.3,kind=[lasso,group]]",
        "spectra[reg=0.3,l2_ratio=0.0]",
        "photograph[size=8,variation=[isotropic,anisotropic]]",
    ]
    arguments = [f"--dataset={d}" for d in datasets] + [f"--solver={s}" for s in ("auto", *names)]
    frame = benchopt_run(new_benchmark(tmp_path), *arguments, "-o", "tightgap[accuracy=1e-06]")
    results = Results(frame)
    for instance, runs in results.runs.items():
        assert {s for s in results.solvers if results.applies(instance, s)} == runs.keys()
        assert all(np.isfinite(results.times(instance, solver, 1e-6)) for solver in runs)
        assert np.isfinite(results.times(instance, "auto", 1e-6, "gap"))
    page, tables = tmp_path / "race.html", tmp_path / "race.md"
    assert (
        main(
            ["report", str(tmp_path / "outputs"), "--output", str(page), "--markdown", str(tables)]
        )
        == 0
    )
    text = tables.read_text()
    assert all(f"{name} " in text for name in names)
    assert f"<dt>glmnet</dt><dd>{peer('glmnet')._library_version()}<" in page.read_text()
    assert "| TV denoising | 2 |" in text
