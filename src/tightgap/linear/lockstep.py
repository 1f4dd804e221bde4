"""Lets several jobs, such as the folds of a cross-validation, share each pass over X.

Each job has a thread. A job that needs a pass leaves its request and waits. Once every job is waiting or
has ended, the calling thread makes one pass for all the requests of one kind. The jobs thus need no
knowledge of each other.
"""

import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, NamedTuple

from tightgap.limits import memory_limit

Serve = Callable[[list[Any]], list[Any]]  # from some requests to their answers, in one pass
_LARGEST_TEAM = 20  # jobs, each of which holds a working set while it waits


class _Waiting(NamedTuple):
    serve: Serve
    urgency: int
    request: Any
    answer: Future[Any]


class _Team(NamedTuple):
    """A job puts a `_Waiting` in the inbox for each request, and None when it ends."""

    inbox: queue.SimpleQueue[_Waiting | None]
    turns: threading.Semaphore  # a job holds one while it computes
    size: int
    ended: Future[None]  # is done once no more passes will be made


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


def submit(serve: Serve, request: Any, urgency: int = 0) -> Any:
    """Return the answer to a request, from a pass that is shared with the team's other jobs, if any.

    Requests with the same `serve` share a pass, and the greatest `urgency` is served first. Give an earlier
    step of a job a greater urgency. A job that lags then catches up, and shares the later step's pass.
    """
    if (team := _team.get()) is None:
        return serve([request])[0]
    team.inbox.put(waiting := _Waiting(serve, urgency, request, Future()))
    team.turns.release()
    try:
        wait([waiting.answer, team.ended], return_when=FIRST_COMPLETED)
        if not waiting.answer.done():
            raise CancelledError
        return waiting.answer.result()
    finally:
        team.turns.acquire()


def team_size() -> int:
    """Return how many jobs go in lockstep with this one, itself included."""
    return 1 if (team := _team.get()) is None else team.size


def memory_share() -> float:
    """Return this job's share of the memory limit. A team's jobs all hold their arrays at once."""
    return memory_limit() / team_size()


@contextmanager
def alone() -> Iterator[None]:
    """Have this job make its own passes. A job that waited while holding a lock could block the others."""
    token = _team.set(None)
    try:
        yield
    finally:
        _team.reset(token)


def _work(team: _Team, job: Callable[[], Any]) -> Any:
    _team.set(team)
    try:
        with team.turns:
            return None if team.ended.done() else job()
    finally:
        team.inbox.put(None)


def _serve_most_urgent(waiting: list[_Waiting]) -> None:
    """Make one pass, and take the requests that it answers off the list."""
    serve = max(waiting, key=lambda each: each.urgency).serve
    chosen = [each for each in waiting if each.serve == serve]
    for each, answer in zip(chosen, serve([each.request for each in chosen]), strict=True):
        each.answer.set_result(answer)
    waiting[:] = [each for each in waiting if not each.answer.done()]


def _serve_until_done(team: _Team) -> None:
    n_running, waiting = team.size, list[_Waiting]()
    while n_running:
        if len(waiting) == n_running:
            _serve_most_urgent(waiting)
        elif (message := team.inbox.get()) is None:
            n_running -= 1
        else:
            waiting.append(message)


def _run_team(jobs: list[Callable[[], Any]], n_at_once: int) -> list[Any]:
    team = _Team(queue.SimpleQueue(), threading.Semaphore(n_at_once), len(jobs), Future())
    with ThreadPoolExecutor(len(jobs), thread_name_prefix="tightgap-fold") as pool:
        try:
            futures = [pool.submit(copy_context().run, _work, team, job) for job in jobs]
            _serve_until_done(team)
        finally:  # after a failed pass or Ctrl-C, each job raises at its next request
            team.ended.set_result(None)
    return [future.result() for future in futures]


def in_lockstep(jobs: list[Callable[[], Any]], n_at_once: int) -> Iterator[Any]:
    """Yield the results of the jobs, of which `n_at_once` compute at a time."""
    for first in range(0, len(jobs), _LARGEST_TEAM):
        yield from _run_team(jobs[first : first + _LARGEST_TEAM], n_at_once)
