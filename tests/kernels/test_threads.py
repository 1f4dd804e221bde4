"""The kernels use as many threads as they are allowed."""

import threading

import numba
import pytest
import threadpoolctl

from tightgap.kernels import threads


def _workers():
    seen = set()

    def work(start, stop):
        seen.add(threading.get_ident())
        threading.Event().wait(0.02)

    threads.split(work, 64, cost=1e9)
    return len(seen)


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two cores")
def test_thread_limits_are_respected():
    with threadpoolctl.threadpool_limits(2):
        assert _workers() == 2
        numba.set_num_threads(1)
        try:
            assert _workers() == 1
        finally:
            numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    with threadpoolctl.threadpool_limits(1):
        assert _workers() == 1
