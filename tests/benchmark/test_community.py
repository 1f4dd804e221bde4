"""`tightgap adopt` and `tightgap export`, on small stand-ins for the community's benchmarks."""

import importlib.util
import textwrap

import cvxpy as cp
import numpy as np
import pytest
from harness import benchopt_run, new_benchmark
from reference import data
from scipy.sparse.linalg import LinearOperator

from tightgap.benchmark.community.interfaces import INTERFACES
from tightgap.benchmark.results import Results
from tightgap.cli import main
from tightgap.simulate.instance import Instance
from tightgap.structure import Grid

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("community")]

# ISTA, in each of the ways that benchopt samples a solver.
STAND_IN = """
import time
from benchopt import BaseSolver, safe_import_context

with safe_import_context() as import_ctx:
    import numpy as np
    from benchmark_utils.shared import shrink
    {imports}

class Solver(BaseSolver):
    name, install_cmd = "unused", "conda"
    name = {name!r}
    sampling_strategy = {strategy!r}
    parameters = {parameters}

    def skip(self, X, y, lmbd, fit_intercept):
        return fit_intercept, "no intercept"

    def set_objective(self, X, y, lmbd, fit_intercept):
        self.X, self.y, self.lmbd, self.L = X, y, lmbd, np.linalg.norm(X, 2) ** 2
        {set_up}

    def step(self):
        self.w = shrink(self.w + self.X.T @ (self.y - self.X @ self.w) / self.L, self.lmbd / self.L)

    def run(self, stop):
        self.w = np.zeros(self.X.shape[1])
        {loop}

    def get_result(self):
        return dict(beta=self.w)
"""
LOOPS = {
    "iteration": "for _ in range(stop): self.step()",
    "tolerance": "for _ in range(int(-40 * np.log10(min(stop, 1)))): self.step()",
    "callback": "while stop(): self.step()",
}
DATASET = "correlated[k=3,n=60,p=10,reg=0.1]"


def stand_in(folder, name, strategy="iteration", **parts):
    (folder / "solvers").mkdir(parents=True, exist_ok=True)
    (folder / "benchmark_utils").mkdir(exist_ok=True)
    (folder / "benchmark_utils" / "__init__.py").touch()
    shrink = "def shrink(v, t):\n    return v - v.clip(-t, t)\n"
    (folder / "benchmark_utils" / "shared.py").write_text(shrink)
    parts = {"imports": "", "parameters": "{}", "set_up": "", "loop": LOOPS[strategy]} | parts
    path = folder / "solvers" / f"{name}.py"
    path.write_text(STAND_IN.format(name=name, strategy=strategy, **parts))
    return path


def adopt(folder, *paths):
    return main(["adopt", *map(str, paths), "--benchmark", str(folder)])


@pytest.fixture(scope="module")
def race(tmp_path_factory):
    root = tmp_path_factory.mktemp("adopted")
    folder, theirs = new_benchmark(root / "ours"), root / "theirs"
    slow_run = "time.sleep(0.3 * (stop == 1000))\n        " + LOOPS["iteration"]
    paths = [
        *(stand_in(theirs, strategy, strategy) for strategy in LOOPS),
        stand_in(theirs, "ista", parameters="{'scale': [k for k in (1, 2)]}"),
        stand_in(theirs, "slow", set_up="time.sleep(0.02); self.run(1000)", loop=slow_run),
        stand_in(theirs, "ends", "callback", loop="for _ in range(22): stop() and self.step()"),
        stand_in(theirs, "crashes", "callback", loop="while stop(): self.step(); assert False"),
        stand_in(theirs, "lacks", imports="import no_such_library"),
    ]
    assert adopt(folder, *paths) == 0
    assert (folder / "adopted/lasso/solvers/ista.py").read_bytes() == paths[3].read_bytes()
    solvers = [f"--solver={name}" for name in ("lasso-*", "lasso-slow[free_setup=True]", "ista")]
    datasets = "-d", DATASET, "-d", "everyday", "-d", "known-minimiser[n=15,p=20]"
    return Results(benchopt_run(folder, *datasets, *solvers, "-o", "tightgap[accuracy=1e-06]"))


def test_adopted_solvers_converge_and_their_timings_are_repeated(race):
    for name in (*LOOPS, "ista[scale=1]", "ista[scale=2]"):
        (timing,) = race.timings(DATASET, f"lasso-{name}", 1e-6)
        assert timing.seconds < np.inf and timing.n >= 3


def test_iterations_are_counted_alike_whether_a_solver_restarts_or_calls_back(race):
    restarted, called_back, ended = (
        race.runs[DATASET][f"lasso-{name}"][0] for name in ("iteration", "callback", "ends")
    )
    np.testing.assert_array_equal(restarted.iterations, called_back.iterations)
    np.testing.assert_allclose(restarted.column("value"), called_back.column("value"))
    assert ended.iterations[-1] == 22 < called_back.iterations[-1]
    assert ended.failure is None


def test_the_set_up_is_on_the_clock_but_not_its_warm_up_run(race):
    timed, free = (
        race.runs[DATASET][f"lasso-slow{own}"][0].column("time")[1:].min()
        for own in ("", "[free_setup=True]")
    )
    assert free < 0.02 <= timed < 0.3


def test_skips_crashes_and_missing_libraries_are_told_apart(race):
    assert "AssertionError" in race.failure(DATASET, "lasso-crashes")
    assert "lasso-lacks" not in race.solvers
    assert [race.applies(instance, "lasso-callback") for instance in race.runs] == [True, False]


def test_a_file_that_was_dropped_into_solvers_is_moved(tmp_path):
    path = stand_in(new_benchmark(tmp_path), "dropped")
    text = path.read_text()
    assert adopt(tmp_path, path) == 0
    assert not path.exists() and (tmp_path / "adopted/lasso/solvers/dropped.py").read_text() == text


def test_adopt_refuses_what_it_cannot_run_and_overwrites_nothing(tmp_path, capsys):
    folder, sound = new_benchmark(tmp_path / "ours"), stand_in(tmp_path / "theirs", "sound")
    for text, message in [
        ("def", "not a Python file"),
        ("x = 1", "defines no class Solver"),
        ("class Solver:\n def set_objective(self, A, b): ...", "fits no known benchmark"),
    ]:
        (bad := tmp_path / "bad.py").write_text(text)
        assert (adopt(folder, sound, bad), message in capsys.readouterr().err) == (2, True)
    assert not (folder / "adopted").exists()
    assert adopt(tmp_path, sound) == 2
    assert [adopt(folder, sound), adopt(folder, sound)] == [0, 0]
    (copy := folder / "adopted/lasso/solvers/sound.py").write_text("# edited")
    assert (adopt(folder, sound), copy.read_text()) == (2, "# edited")


X, Y = data(24, 12)
IMAGE = Y.reshape(4, 6)
LAMBDAS = np.array([8.0, 4.0, 2.0])
TV = {"l1": 0.0, "l2": 0.0, "tv": 0.7}
INSTANCES = {
    "lasso": Instance("lasso", X, Y + 3, {"l1": 4.0, "fit_intercept": True}),
    "lasso_path": Instance(
        "lasso", X, Y + 3, {"l1": 2.0, "fit_intercept": True}, task="path", strengths=LAMBDAS
    ),
    "elastic_net": Instance("lasso", X, Y + 3, {"l1": 4.0, "l2": 3.0, "fit_intercept": True}),
    "logreg_l1": Instance("lasso", X, 1.0 * (Y > 0), {"l1": 1.0, "loss": "logistic"}),
    "nnls": Instance("lasso", X, Y, {"l1": 0.0, "positive": True}),
    "tv_1d": Instance("tv", X, Y, TV),
    "tv_2d": Instance("tv", None, Y, TV | {"structure": Grid(np.ones((4, 6), dtype=bool))}),
}


def squares(X, y, w):
    """Half the squared residual, where any entry of w beyond X's columns is an intercept."""
    p = X.shape[1]
    return cp.sum_squares(y - X @ w[:p] - (w[p] if w.shape[0] > p else 0)) / 2


def misfit(residual, data_fit, delta, **others):
    return (
        cp.sum(cp.huber(residual, delta)) / 2
        if data_fit == "huber"
        else cp.sum_squares(residual) / 2
    )


def tv_2d(u, A, reg, y, isotropy, **others):
    down = cp.vstack([cp.diff(u, axis=0), np.zeros((1, 6))]).flatten("C")
    right = cp.hstack([cp.diff(u, axis=1), np.zeros((4, 1))]).flatten("C")
    norms = cp.norm(cp.vstack([down, right]), 2 if isotropy == "isotropic" else 1, axis=0)
    return misfit(y - A @ np.eye(4) @ u, **others) + reg * cp.sum(norms)


# The benchmarks' objectives, from their own statements, and the shapes of their answers.
OBJECTIVES = {
    "lasso": (13, lambda w, X, y, lmbd, **_: squares(X, y, w) + lmbd * cp.norm1(w[:12])),
    "lasso_path": (
        (13, 3),
        lambda W, X, y, lambdas, **_: sum(
            squares(X, y, W[:, k]) + lmbd * cp.norm1(W[:12, k]) for k, lmbd in enumerate(lambdas)
        ),
    ),
    "elastic_net": (
        13,
        lambda w, X, y, l1_ratio, lmbda, **_: (
            squares(X, y, w) / len(y)
            + lmbda * (l1_ratio * cp.norm1(w[:12]) + (1 - l1_ratio) * cp.sum_squares(w[:12]) / 2)
        ),
    ),
    "logreg_l1": (
        12,
        lambda w, X, y, lmbd: cp.sum(cp.logistic(-cp.multiply(y, X @ w))) + lmbd * cp.norm1(w),
    ),
    "nnls": (12, lambda w, X, y, **_: squares(X, y, w)),
    "tv_1d": (
        12,
        lambda u, A, reg, y, **rest: misfit(y - A @ u, **rest) + reg * cp.norm1(cp.diff(u)),
    ),
    "tv_2d": ((4, 6), tv_2d),
}


def their_minimiser(name, arguments):
    shape, objective = OBJECTIVES[name]
    w = cp.Variable(shape, nonneg=name == "nnls")
    cp.Problem(cp.Minimize(objective(w, **arguments))).solve(cp.CLARABEL)
    return w.value


@pytest.mark.parametrize("name", INTERFACES)
def test_an_adopted_solver_is_handed_our_problem_in_its_benchmarks_terms(name):
    instance, interface = INSTANCES[name], INTERFACES[name]
    assert interface.obstacle(instance) is None
    theirs = their_minimiser(name, interface.arguments(instance))
    answer = interface.answer(instance, {interface.result: theirs})
    if name == "lasso_path":
        pairs = zip(instance.path_problems(), answer["coef"].T, strict=True)
        certificates = [problem.certify(coef) for problem, coef in pairs]
    else:
        certificates = [instance.problem().certify(**answer)]
    values = [certificate.value for certificate in certificates]
    np.testing.assert_allclose(values, instance.proved_bound(1e-9), rtol=1e-6)


def their_benchmark(folder, name):
    keys = ", ".join(f"{key}=self.{key}" for key in INTERFACES[name].keys)
    scoring = "compute" if name == "elastic_net" else "evaluate_result"
    text = f"""
        class Objective(BaseObjective):
            def get_objective(self): return dict({keys})
            def {scoring}(self, answer): ...
    """
    (folder / "objective.py").write_text(textwrap.dedent(text))
    return folder


DOUBLING = LinearOperator(
    (4, 4), **dict.fromkeys(("matvec", "matmat", "rmatvec", "rmatmat"), lambda u: 2 * u)
)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in INTERFACES),
        ("tv_2d", {"A": DOUBLING, "isotropy": "anisotropic"}),
        ("tv_1d", {"data_fit": "huber"}),
        ("tv_2d", {"data_fit": "huber", "A": DOUBLING}),
    ],
)
def test_the_exported_solver_minimises_its_benchmarks_objective(name, changes, tmp_path):
    assert main(["export", str(their_benchmark(tmp_path, name))]) == 0
    spec = importlib.util.spec_from_file_location("exported", tmp_path / "solvers/tightgap_auto.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    interface, solver = INTERFACES[name], module.Solver.get_instance()
    arguments = interface.arguments(INSTANCES[name]) | changes
    assert not solver.skip(**arguments)[0]
    solver.set_objective(**arguments)
    answers = []
    for tol in (3e38, 1e-10):
        solver.run(tol)
        found = solver.get_result()
        answers.append(found if name == "elastic_net" else found[interface.result])
    assert not answers[0][:-1].any()
    np.testing.assert_allclose(answers[1], their_minimiser(name, arguments), atol=2e-3)


def test_export_refuses_other_folders_and_overwrites_nothing(tmp_path, capsys):
    for folder, message in (
        (tmp_path, "no objective.py"),
        (new_benchmark(tmp_path / "ours"), "fits no"),
    ):
        assert (main(["export", str(folder)]), message in capsys.readouterr().err) == (2, True)
    command = ["export", str(their_benchmark(tmp_path, "lasso"))]
    assert [main(command), main(command)] == [0, 0]
    (plugin := tmp_path / "solvers/tightgap_auto.py").write_text("# edited")
    assert (main(command), plugin.read_text()) == (2, "# edited")
