import threading
from functools import partial

import pytest

from tightgap.linear.lockstep import in_lockstep, submit


class Passes:
    def __init__(self):
        self.log = []

    def double(self, requests):
        self.log.append(("double", sorted(requests)))
        return [2 * each for each in requests]

    def negate(self, requests):
        self.log.append(("negate", sorted(requests)))
        return [-each for each in requests]

    def fail(self, requests):
        raise KeyboardInterrupt


@pytest.mark.parametrize("n_at_once", [1, 3])
def test_jobs_share_each_pass_and_an_urgent_request_catches_up(n_at_once):
    passes = Passes()

    def job(k):
        value = submit(passes.negate, k, urgency=1) if k == 2 else k
        for _ in range(k):
            value = submit(passes.double, value)
        return value

    assert list(in_lockstep([partial(job, k) for k in range(4)], n_at_once)) == [0, 2, -8, 24]
    assert passes.log == [
        ("negate", [2]),
        ("double", [-2, 1, 3]),
        ("double", [-4, 6]),
        ("double", [12]),
    ]


def test_a_thread_that_cannot_start_ends_the_others(monkeypatch):
    start, started = threading.Thread.start, []

    def start_two(thread):
        if len(started) == 2:
            raise RuntimeError("can't start new thread")
        started.append(start(thread))

    monkeypatch.setattr(threading.Thread, "start", start_two)
    with pytest.raises(RuntimeError, match="new thread"):
        list(in_lockstep([partial(submit, Passes().double, 1)] * 4, 1))


def test_a_failure_of_a_job_or_of_a_pass_is_raised_and_leaves_no_thread():
    passes = Passes()
    patient = partial(submit, passes.double, 1)
    with pytest.raises(ZeroDivisionError):
        list(in_lockstep([patient, lambda: 1 / 0], 1))
    with pytest.raises(KeyboardInterrupt):
        list(in_lockstep([patient, partial(submit, passes.fail, 1, 1)], 1))
    assert not any(thread.name.startswith("tightgap-fold") for thread in threading.enumerate())
