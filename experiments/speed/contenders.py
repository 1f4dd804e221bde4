"""The race's contenders. Each runs in a process of its own, which is killed if it takes too long."""

import io
import json
import logging
import multiprocessing
import select
import subprocess
import sys
import time
import warnings
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from threadpoolctl import ThreadpoolController

import tightgap as tg
from tightgap.benchmark.peers import PEERS, features
from tightgap.simulate.instance import Instance

Timed = tuple[float, Any]  # seconds and coefficients


def _call(name: str, instance: Instance, request: dict[str, Any]) -> Any:
    if name == "auto":
        return tg.solve(instance.problem(), **request).coef
    return PEERS[name](instance, **request)["coef"]


def _warm_up(name: str, instance: Instance) -> None:
    """Import and compile: `auto` on the instance itself, a peer on a corner of it."""
    if name != "auto":
        corner, options = instance.X[:20, :40], dict(instance.options)
        options |= {key: options[key][:40] for key in ["groups"] if options.get(key) is not None}
        options |= {"structure": None} if instance.kind == "tv" else {}
        if "l1" in options:
            options["l1"] = 0.1 * np.abs(corner.T @ instance.y[:20]).max() + 1e-9
        layout = corner if scipy.sparse.issparse(corner) else corner.copy(order="K")
        instance = Instance(instance.kind, layout, instance.y[:20], options)
    _call(name, instance, {"tol": 1e-6})


def _serve(name: str, pipe: Connection) -> None:
    warnings.simplefilter("ignore")
    logging.disable()
    sys.stdout = io.StringIO()  # spgl1 prints
    while True:
        request = pipe.recv()
        if isinstance(request, Instance):
            instance = request
            _warm_up(name, instance)
            pools = ThreadpoolController()
            pipe.send(None)
            continue
        with pools.limit(limits=request.pop("threads")):
            began = time.perf_counter()
            coef = _call(name, instance, request)
            elapsed = time.perf_counter() - began
        pipe.send((elapsed, coef))


class Contender:
    """`auto`, or one of `PEERS`. Its process lives from case to case, and so stays compiled."""

    def __init__(self, name: str, threads: list[int]) -> None:
        self.name, self.process, self.loaded = name, None, None
        own = PEERS[name].settings if name in PEERS else ({},)
        self.settings = [{**settings, "threads": count} for settings in own for count in threads]

    def applies(self, instance: Instance) -> bool:
        """Say whether it can solve the instance."""
        if self.name == "cvxpy":  # elsewhere it is a hundred times slower than the other peers
            return instance.kind == "tv"
        return self.name == "auto" or PEERS[self.name].why_not(instance) is None

    def run(self, instance: Instance, request: dict[str, Any], timeout: float) -> Timed | None:
        """Time one call; None if it did not end in time."""
        if self.process is None:
            context = multiprocessing.get_context("spawn")
            self.pipe, theirs = context.Pipe()
            self.process = context.Process(target=_serve, args=(self.name, theirs), daemon=True)
            self.process.start()
        if self.loaded is not instance:
            self.pipe.send(instance)
            self.pipe.recv()
            self.loaded = instance
        self.pipe.send(request)
        if self.pipe.poll(timeout + 5 * (self.name == "skglm")):  # it is slow to start again
            return self.pipe.recv()
        self.close()
        return None

    def close(self) -> None:
        """End the process."""
        if self.process is not None:
            self.process.kill()
        self.process = self.loaded = None


class Adelie(Contender):
    """adelie, through the Python of another environment."""

    def __init__(self, python: Path, scratch: Path, threads: list[int]) -> None:
        super().__init__("adelie", threads)
        self.python, self.path = python, str(scratch / "problem.npz")
        self.settings = [{**settings, "n_steps": k} for settings in self.settings for k in (1, 8)]

    def applies(self, instance: Instance) -> bool:
        able = {"lasso", "group", "groups", "l2", "sparse X", "several tasks", "fit_intercept"}
        return features(instance) <= able

    def _start(self, instance: Instance) -> None:
        X, options, problem = instance.X, instance.options, instance.problem()
        groups = options.get("groups")
        starts = (
            np.arange(X.shape[1]) if groups is None else np.unique(groups, return_index=True)[1]
        )
        arrays = {"y": instance.y, "starts": starts, "reg": options["l1"] / problem.max_strength()}
        arrays |= {key: options.get(key, 0) for key in ("l1", "l2", "fit_intercept")}
        if scipy.sparse.issparse(X):
            scipy.sparse.save_npz(self.path + ".X.npz", X)
        else:
            arrays["X"] = X
        np.savez(self.path, **arrays)
        command = [
            str(self.python),
            "-Wignore",
            str(Path(__file__).with_name("adelie_worker.py")),
            self.path,
        ]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.loaded = instance

    def run(self, instance: Instance, request: dict[str, Any], timeout: float) -> Timed | None:
        if self.loaded is not instance:
            self.close()
            self._start(instance)
            timeout += 10
        print(json.dumps(request), file=self.process.stdin, flush=True)
        if select.select([self.process.stdout], [], [], timeout)[0]:
            return float(self.process.stdout.readline()), np.load(self.path + ".coef.npy")
        self.close()
        return None
