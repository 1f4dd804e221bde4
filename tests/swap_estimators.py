"""A pytest plugin that runs scikit-learn's own tests on our estimators, in a process of its own.

    pytest -p swap_estimators --pyargs sklearn.linear_model.tests.test_coordinate_descent

It writes outcomes.json: each test's name, its outcome, whether it called our estimators, and any error.
"""

import functools
import json
from pathlib import Path

import pytest
import sklearn.linear_model
from threadpoolctl import threadpool_limits

from tightgap import estimators
from tightgap.estimators.base import LinearModel

outcomes, calls = [], []


def noting(function):
    @functools.wraps(function)
    def noted(*arguments, **options):
        calls.append(function)
        return function(*arguments, **options)

    return noted


def pytest_configure():
    for name in set(estimators.__all__) & set(sklearn.linear_model.__all__):
        ours = getattr(estimators, name)
        setattr(sklearn.linear_model, name, ours if isinstance(ours, type) else noting(ours))
    LinearModel._validated = noting(LinearModel._validated)  # every fit goes through it
    LinearModel.sparse_coef_ = property(noting(LinearModel.sparse_coef_.fget))


def pytest_collection_finish():
    """scikit-learn's conftest raises BLAS's threads to the cores, which crawls on a busy machine."""
    threadpool_limits(1)


def pytest_runtest_setup():
    calls.clear()


def pytest_runtest_logreport(report: pytest.TestReport):
    if report.when == "call" or not report.passed:
        name, why = report.nodeid.rpartition("::")[2], report.longreprtext[-600:]
        outcomes.append({"name": name, "outcome": report.outcome, "ours": bool(calls), "why": why})


def pytest_sessionfinish():
    Path("outcomes.json").write_text(json.dumps(outcomes))
