"""The primal-dual engine's step sizes for each group and column."""

import numpy as np
import pytest
import scipy.fft
import scipy.sparse
from reference import CASES, GENERAL

import tightgap as tg
from tightgap.auto import costs
from tightgap.auto.primal_dual import local_steps, step
from tightgap.auto.primal_dual.local_steps import StepRule
from tightgap.simulate.brain import subjects

STRUCTURED = {name: case for name, case in (CASES | GENERAL).items() if case.options.get("tv")}


@pytest.mark.parametrize("name", STRUCTURED)
def test_the_steps_are_stable_and_equal_within_a_group(name):
    problem, rng = STRUCTURED[name].problem(), np.random.default_rng(0)
    A, terms = problem.A, problem.penalty.terms
    matrix = A.to_sparse().toarray()
    for eta in (1e-3, 1.0, 1e3):
        w = rng.standard_normal(A.p) * 10 ** rng.uniform(-3, 3, A.p) * (rng.random(A.p) < 0.3)
        dual, etas = StepRule.of(A, terms).steps(A, w, eta)
        spare = np.diag(etas) - terms.scale * matrix.T @ (dual[:, None] * matrix)
        assert np.linalg.eigvalsh(spare)[0] >= -1e-12 * etas.max()
        assert len(set(zip(A.groups, dual, strict=True))) == A.n_groups
        assert (dual > 0).all()
        is_general = isinstance(problem.structure, tg.structure.Linear)
        assert is_general or (np.ptp(dual) > 0) == (terms.smoothness == 0)


def test_rows_whose_entries_cancel_keep_uniform_steps():
    cosines = tg.structure.Linear(scipy.fft.dct(np.eye(64), norm="ortho"))
    problem = tg.TVProblem(None, np.ones(64), 0, 0, 1.0, structure=cosines)
    assert not StepRule.of(problem.A, problem.penalty.terms).is_local


def test_local_steps_save_inner_steps_on_a_volume(monkeypatch):
    monkeypatch.setattr(costs, "_LONGEST_FACTORISATION", 0)
    instance, counts = subjects(np.ones((12,) * 3, bool), 60, 0.03, (1.0, 0.0, 1.0), 0, 0), []
    original = step.Splitting.advance

    def counted(self, n_steps):
        counts[-1] += n_steps * self.n_inner
        return original(self, n_steps)

    monkeypatch.setattr(step.Splitting, "advance", counted)
    for loosest in (local_steps._LOOSEST_BOUND, 0.0):  # the second forces uniform steps
        counts.append(0)
        monkeypatch.setattr(local_steps, "_LOOSEST_BOUND", loosest)
        assert tg.solve(instance.problem()).converged
    assert 0 < counts[0] < 0.7 * counts[1]


@pytest.mark.parametrize("p", [400, 3000])  # the larger has a working set, without any rows
def test_a_support_that_the_structure_does_not_read(p, monkeypatch):
    monkeypatch.setattr(costs, "_LONGEST_FACTORISATION", 0)
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, p))
    X[:, :10] += rng.standard_normal((100, 1))
    y = X[:, :10] @ rng.uniform(1, 3, 10)
    A = scipy.sparse.diags_array([1.0, -2.0, 1.0], offsets=[10, 11, 12], shape=(p - 12, p))
    result = tg.solve(tg.TVProblem(X, y, 60.0, 0.0, 5.0, structure=tg.structure.Linear(A)))
    lasso = tg.solve(tg.LassoProblem(X, y, 60.0), tol=1e-10)
    assert result.route == ("primal-dual",)
    assert not lasso.coef[10:].any()
    assert result.lower_bound <= lasso.value == pytest.approx(result.value, rel=1e-6)
