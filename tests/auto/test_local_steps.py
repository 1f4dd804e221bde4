"""The primal-dual engine's step sizes for each group and column."""

import numpy as np
import pytest
import scipy.fft
from reference import CASES, GENERAL

import tightgap as tg
from tightgap.auto import costs
from tightgap.auto.primal_dual import step
from tightgap.auto.primal_dual.local_steps import LocalSteps, local_steps, uniform_step
from tightgap.simulate.brain import subjects

STRUCTURED = {name: case for name, case in (CASES | GENERAL).items() if case.options.get("tv")}


def uniform(A, terms, w, eta):
    return LocalSteps(np.full(A.n_rows, uniform_step(A, terms, eta)), np.full(A.p, eta))


@pytest.mark.parametrize("name", STRUCTURED)
def test_the_steps_are_stable_and_equal_within_a_group(name):
    problem, rng = STRUCTURED[name].problem(), np.random.default_rng(0)
    A, terms = problem.A, problem.penalty.terms
    matrix = A.to_sparse().toarray()
    for eta in (1e-3, 1.0, 1e3):
        w = rng.standard_normal(A.p) * 10 ** rng.uniform(-3, 3, A.p) * (rng.random(A.p) < 0.3)
        dual, etas = local_steps(A, terms, w, eta)
        spare = np.diag(etas) - terms.scale * matrix.T @ (dual[:, None] * matrix)
        assert np.linalg.eigvalsh(spare)[0] >= -1e-12 * etas.max()
        assert len(set(zip(A.groups, dual, strict=True))) == A.n_groups
        assert (dual > 0).all()


def test_rows_whose_entries_cancel_keep_uniform_steps():
    cosines = tg.structure.Linear(scipy.fft.dct(np.eye(64), norm="ortho"))
    problem = tg.TVProblem(None, np.ones(64), 0, 0, 1.0, structure=cosines)
    assert (local_steps(problem.A, problem.penalty.terms, np.arange(64.0), 2.0).etas == 2.0).all()


def test_local_steps_save_inner_steps_on_a_volume(monkeypatch):
    monkeypatch.setattr(costs, "_LONGEST_FACTORISATION", 0)
    instance, counts = subjects(np.ones((12,) * 3, bool), 60, 0.03, (1.0, 0.0, 1.0), 0, 0), []
    original = step.Splitting._prox

    def counted(self, *arguments):
        counts[-1] += self.n_inner
        return original(self, *arguments)

    monkeypatch.setattr(step.Splitting, "_prox", counted)
    for rule in (local_steps, uniform):
        counts.append(0)
        monkeypatch.setattr(step, "local_steps", rule)
        assert tg.solve(instance.problem()).converged
    assert 0 < counts[0] < 0.7 * counts[1]
