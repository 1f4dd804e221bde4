"""Peers that run in another interpreter: R, or the Python of another environment.

The worker holds the data in its own memory and times the call itself, so that the peer pays for
nothing that its own users would not. `workers/` has the other side, for each language.
"""

import atexit
import contextlib
import subprocess
import tempfile
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import scipy.sparse

from tightgap.benchmark.plugins.calls import PeerSolver
from tightgap.simulate.instance import Instance

_SERVERS = {"python": "serve.py", "R": "serve.R"}
_REPLY = "tightgap:"  # starts the lines that are meant for us, among whatever a library prints


class _Worker:
    """An interpreter that has read a plugin's source. It is kept, since it takes seconds to start."""

    def __init__(self, interpreter: str, language: str, source: str) -> None:
        self.scratch = tempfile.TemporaryDirectory(prefix="tightgap-")
        self.folder = Path(self.scratch.name)
        (self.folder / "source").write_text(source, encoding="utf-8")
        server = Path(__file__).with_name("workers") / _SERVERS[language]
        self.process: Any = subprocess.Popen(
            [interpreter, str(server)],
            cwd=self.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        atexit.register(self.close)

    def ask(self, request: str) -> str:
        """Send a line, and return the reply. If the worker ends instead, raise what it printed."""
        with contextlib.suppress(BrokenPipeError):
            print(request, file=self.process.stdin, flush=True)
        printed = []
        for line in self.process.stdout:
            if line.startswith(_REPLY):
                return line.removeprefix(_REPLY)
            printed.append(line.strip())
        self.close()
        raise RuntimeError(" ".join(printed[-3:]) or f"it ended with {self.process.returncode}")

    def load(self, arrays: dict[str, Any]) -> None:
        """Replace the worker's data."""
        for name, array in arrays.items():
            np.save(self.folder / f"{name}.npy", array)
        self.ask(f"load {' '.join(arrays)}")
        for name in arrays:
            (self.folder / f"{name}.npy").unlink()

    def close(self) -> None:
        """End the worker, and remove its files."""
        self.process.kill()
        with contextlib.suppress(BrokenPipeError), self.process:
            self.scratch.cleanup()


_workers: dict[tuple[str, str, str], _Worker] = {}


class ForeignSolver(PeerSolver):
    """A peer whose `source`, in `language`, defines `solve(data, tol)` and returns coefficients.

    `data` holds X and y as the dataset stores them, and the numbers or arrays from `arguments`.
    """

    language: ClassVar[str]  # "python" or "R"
    source: ClassVar[str]

    @classmethod
    def interpreter(cls) -> str:
        """Return the program that runs the source."""
        raise NotImplementedError

    def arguments(self, instance: Instance) -> dict[str, Any]:
        """Return the call's other arguments."""
        raise NotImplementedError

    @classmethod
    def _worker(cls) -> _Worker:
        """Return a worker that is alive."""
        key = cls.interpreter(), cls.language, cls.source
        if key not in _workers or _workers[key].process.poll() is not None:
            _workers[key] = _Worker(*key)
        return _workers[key]

    @classmethod
    def _probe(cls) -> None:
        try:
            cls._worker().load({})
        except (OSError, RuntimeError) as error:
            raise ImportError(error) from None

    def rehearse(self) -> None:
        arrays, X = {"y": self.instance.y, **self.arguments(self._inputs())}, self.instance.X
        if scipy.sparse.issparse(X):
            X = X.tocsc()
            arrays |= {"X_data": X.data, "X_indices": X.indices, "X_indptr": X.indptr}
            arrays["X_shape"] = X.shape
        else:
            arrays["X"] = X
        if self.language == "R":  # it has one type of number, and stores matrices by column
            arrays = {name: np.asfortranarray(a, dtype="<f8") for name, a in arrays.items()}
        self._worker().load(arrays)
        super().rehearse()

    def _timed(self, tol: float) -> tuple[dict[str, Any], float]:
        worker = self._worker()
        seconds = float(worker.ask(f"solve {tol!r}"))
        coef = np.fromfile(worker.folder / "coef").reshape(self.instance.coef_shape, order="F")
        return {"coef": coef}, seconds

    def _release(self) -> None:
        super()._release()
        self._worker().load({})
