"""When folds run side by side without being asked to, and that they stop when the fit is abandoned."""

import threading
import time
import warnings
from concurrent.futures import CancelledError
from contextlib import nullcontext

import joblib
import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import tightgap as tg
from tightgap.auto.primal_dual.step import Splitting
from tightgap.estimators import ElasticNetTVCV, LassoCV, fold_threads
from tightgap.estimators.search import CrossValidated
from tightgap.kernels import threads

SIDE = 8
GRID = tg.structure.Grid(np.ones((SIDE, SIDE), bool))
SEARCH = {"alphas": [1.0, 0.5, 0.2], "cv": 3}
X = np.random.default_rng(0).standard_normal((30, SIDE**2))
y = X[:, :16].sum(axis=1)


@pytest.fixture
def workers(monkeypatch):
    """Allow two threads, count 64 columns as many, and collect the threads in which folds run."""
    found, fold = set(), CrossValidated._fold

    def recorded(*given):
        found.add(threading.current_thread())
        return fold(*given)

    monkeypatch.setattr(CrossValidated, "_fold", recorded)
    monkeypatch.setattr(fold_threads, "_FEWEST_COLUMNS", SIDE**2)
    for module in threads, fold_threads:
        monkeypatch.setattr(module, "thread_limit", lambda: 2)
    return found


@pytest.mark.parametrize("scoring", [None, "r2"])
def test_the_folds_of_a_large_tv_problem_run_in_threads(scoring, workers):
    model = ElasticNetTVCV(structure=GRID, scoring=scoring, **SEARCH).fit(X, y)
    assert 0 < len(workers) <= 2 and threading.current_thread() not in workers
    in_turn = ElasticNetTVCV(structure=GRID, scoring=scoring, n_jobs=1, **SEARCH).fit(X, y)
    assert model.alpha_ == in_turn.alpha_
    assert model.mse_path_ == pytest.approx(in_turn.mse_path_)


@pytest.mark.parametrize(
    "reason",
    [
        "n_jobs",
        "few columns",
        "no TV",
        "scorer",
        "operator",
        "config",
        "backend",
        "limit",
        "memory",
    ],
)
def test_folds_stay_in_the_calling_thread(reason, workers, monkeypatch):
    options = {
        "n_jobs": {"n_jobs": 1},
        "scorer": {"scoring": lambda model, X, y: model.score(X, y)},
        "operator": {
            "structure": tg.structure.Linear(aslinearoperator(scipy.sparse.eye_array(64)))
        },
    }.get(reason, {})
    model = ElasticNetTVCV(**{"structure": GRID, **SEARCH, **options})
    if reason == "few columns":
        monkeypatch.setattr(fold_threads, "_FEWEST_COLUMNS", SIDE**2 + 1)
    if reason == "limit":
        monkeypatch.setattr(threads, "thread_limit", lambda: 1)
    if reason == "memory":
        monkeypatch.setattr(fold_threads, "memory_limit", lambda: 20 * X.nbytes)
    config = {"config": {"n_jobs": 1}, "backend": {"backend": "loky"}}.get(reason)
    with joblib.parallel_config(**config) if config else nullcontext():
        (LassoCV(**SEARCH) if reason == "no TV" else model).fit(X, y)
    assert workers == {threading.current_thread()}


def test_folds_in_threads_leave_the_warning_filters_alone(workers, monkeypatch):
    fold, filters, seen = CrossValidated._fold, warnings.filters, []

    def watched(*given):
        seen.append(warnings.filters is filters)
        return fold(*given)

    monkeypatch.setattr(CrossValidated, "_fold", watched)
    ElasticNetTVCV(structure=GRID, **SEARCH).fit(X, y)
    assert seen == [True] * 3


def test_a_fold_stops_within_a_solve_after_another_fold_has_failed(monkeypatch):
    has_started, signals, errors = threading.Event(), [], []
    fold, advance = CrossValidated._fold, Splitting.advance

    def held_up(*given):
        has_started.set()
        deadline = time.monotonic() + 60
        while not signals[0]._is_set and time.monotonic() < deadline:
            time.sleep(0.01)
        return advance(*given)

    def failing_or_late(*given):
        *_, signal, _, test = given
        signals.append(signal)
        if 0 in test:
            assert has_started.wait(60)
            raise MemoryError
        try:
            return fold(*given)
        except CancelledError as error:
            errors.append(error)

    monkeypatch.setattr(CrossValidated, "_fold", failing_or_late)
    monkeypatch.setattr(Splitting, "advance", held_up)
    with pytest.raises(MemoryError):
        ElasticNetTVCV(structure=GRID, alphas=[0.5], cv=2, n_jobs=2).fit(X, y)
    assert len(errors) == 1 and not threads.serial_blas.users
