"""The census draws what it says, and reports what it should. No test compares real times."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, run, slow_unless

import tightgap as tg
from experiments.census import __main__ as census
from experiments.census import checks, draws
from experiments.census.checks import Outcome, Run
from experiments.census.draws import draw, features, statements

TINY = [seed for seed in range(-300, 1500) if features(seed)["shape"] == "tiny"]


def first_with(**wanted):
    return next(s for s in sorted(TINY, key=abs) if wanted.items() <= features(s).items())


def report(**scripts):
    """Return the lines printed for statements that give these runs in turn, and the calls made."""
    calls, runs = [], {k: itertools.chain(v, itertools.repeat(v[-1])) for k, v in scripts.items()}

    def timed(name):
        calls.append(name)
        return next(runs[name])

    outcome = Outcome(7)
    checks.compare(outcome, {name: name for name in scripts}, timed)
    return list(census.lines(outcome)), "".join(calls)


@pytest.mark.parametrize("kind", draws.KINDS)
def test_a_seed_gives_the_same_draw(kind):
    seed = first_with(kind=kind, loss="squared")
    one, two = draw(seed), draw(seed)
    identity = np.eye(one.X.shape[1])
    np.testing.assert_equal(
        *((d.X @ identity, d.y, d.strengths, d.options.get("weights")) for d in (one, two))
    )


def test_draws_cover_every_feature():
    drawn = [features(seed) for seed in range(200)]
    for name, table in draws.FEATURES.items():
        assert {each[name] for each in drawn} == set(table)
    assert {features(-seed)["penalty"] for seed in range(1, 99)} == set(draws.STRUCTURED)


@pytest.mark.parametrize(
    "penalty", slow_unless(lambda name: name == "lasso", draws.PENALTIES | draws.STRUCTURED)
)
def test_statements_have_the_same_objective(penalty):
    rng, seen = np.random.default_rng(0), set()
    for seed in (s for s in TINY if features(s)["penalty"] == penalty):
        base, drawing = checks.bounded(lambda seed=seed: draw(seed), 600)
        if drawing.failure:
            assert drawing.failure[0] == "refused"
            continue
        w = 0.01 * rng.random(tg.solve(base.problem(), tol=1e9).coef.shape)
        value = base.problem().certify(w).value
        for name, other in statements(base).items():
            padded = np.zeros((other.X.shape[1], *w.shape[1:]))
            padded[: len(w)] = w
            assert other.problem().certify(padded).value == pytest.approx(value, rel=1e-9), name
            seen.add(name)
    assert penalty in draws.STRUCTURED or len(seen) == 7


def test_a_run_that_stops_short_is_reported():
    base = draw(first_with(penalty="lasso", loss="squared", kind="correlated"))
    sound, short = (checks.measure(s, 600) for s in (base, replace(base, limits={"max_iter": 0})))
    (line,), _ = report(a=[sound], b=[short])
    assert line.startswith("not converged | seed 7 | kind=") and "max_iter" in line


def test_a_slow_statement_is_confirmed_by_alternating_repeats():
    (line,), calls = report(a=[Run(8.0, ("x", "y"))], b=[Run(2.0), Run(1.0), Run(2.0)])
    assert line.startswith("slow |") and "a: 8.0000 s by x>y | 8.0 times 'b'" in line
    assert calls == "ab" + "ba" * checks.REPEATS
    assert report(a=[Run(1.0)], b=[Run(9.0), Run(2.9)])[0] == []
    assert report(a=[Run(1.0)], b=[Run(9.0), None])[0][0].startswith("slow, unconfirmed |")


def test_intervals_must_overlap():
    low, middle, high = ([Run(1.0, intervals=((k, k + 1.5),))] for k in range(3))
    assert report(a=low, b=middle)[0] == []
    assert report(a=low, b=high)[0][0].startswith("disagreement |")


def test_only_a_refusal_of_every_statement_is_legitimate():
    base = draw(first_with(penalty="lasso", loss="logistic", weights="none"))
    separable = replace(base, X=(base.y[:, None] - 0.5) * np.ones(5))
    refused = checks.measure(separable.with_options(weights=np.zeros(5)), 600)
    assert refused.failure[0] == "refused" and report(a=[refused], b=[refused])[0] == []
    assert report(a=[refused], b=[Run(1.0)])[0][0].startswith("exception |")
    assert checks.measure(base.with_options(weights=[1.0]), 600).failure[0] == "exception"


def test_an_endless_call_is_interrupted():
    assert checks.bounded(lambda: time.sleep(600), 0.01)[1].failure[0] == "interrupted"


def _stuck(seed, limit, as_drawn):
    time.sleep(600)


def test_a_stuck_process_is_replaced(monkeypatch):
    monkeypatch.setattr(census, "examine", _stuck)
    monkeypatch.setattr(census, "COMPILING_SECONDS", 0.0)
    assert [o.findings[0].kind for o in census.outcomes([1, 2], 0.01)] == ["lost", "lost"]


def test_command_line(capsys):
    seed = first_with(penalty="lasso", loss="squared", kind="correlated")
    census.main(["--first", str(seed), "--count", "1"])
    assert f"The slowest draws:\n  seed {seed} | kind=correlated" in capsys.readouterr().out
    assert "--structured" in run("-m", "experiments.census", "--help", cwd=ROOT).stdout
