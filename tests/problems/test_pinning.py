"""Pinning light columns tightens a bound, and waits until a run has paid for it."""

import numpy as np

import tightgap as tg
from experiments.census.draws import draw
from tightgap.linear.design import Design


def test_light_columns_are_pinned_only_within_the_work_done():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((200, 10)), rng.standard_normal(200)
    problem = tg.LassoProblem(X, y, 1e-2)
    answer = tg.solve(problem, tol=1e-12)
    near = answer.coef * (1 + 1e-4 * rng.standard_normal(10))
    early, late = (problem.tighten(problem.point(near), work_done=work) for work in (1e3, 1e6))
    assert early == problem.score(problem.point(near))
    assert late.gap < 0.1 * early.gap
    assert late.lower_bound <= answer.value


def test_a_short_run_on_correlated_columns_factorises_none_of_them(monkeypatch):
    """A basis for these 440 light columns would take four times as long as the whole solve."""
    spans, span_with = [], Design.span_with
    monkeypatch.setattr(Design, "span_with", lambda *a: spans.append(a) or span_with(*a))
    assert tg.solve(draw(-1629).problem()).converged
    assert not spans
