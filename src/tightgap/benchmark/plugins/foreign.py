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
    """The base class of a peer that runs in R, or in the Python of another environment.

    Set `name`, `handles`, `language` and `source`, and implement `interpreter` and `arguments`.
    A worker process holds the data and times each call itself, so the transfer is not timed.

    Parameters
    ----------
    **parameters : dict
        One value for each key of the class's `parameters`. benchopt creates the solver, and
        sets each value as an attribute.

    Attributes
    ----------
    language : {"python", "R"}
        The language of `source`. A Python environment needs NumPy and SciPy.
    source : str
        Code that defines `solve(data, tol)`, which returns the coefficients. `data` is a dict,
        or a list in R, that holds "X", "y" and the entries from `arguments`. A sparse X arrives
        in CSC format. In R, all values are doubles. If the code fails to load, the solver is
        skipped with its `install_line`. The code may set `version` to its library's version, as text.
        The report lists that version, and benchopt's cache is keyed on it.

    See Also
    --------
    PeerSolver : The parent class, which describes `name`, `handles` and `install_line`.

    Examples
    --------
    >>> from tightgap.benchmark.plugins import ForeignSolver
    >>> class Solver(ForeignSolver):
    ...     name, install_line = "my-glmnet", "apt-get install r-cran-glmnet"
    ...     handles = [{"lasso"}]
    ...     language = "R"
    ...     source = '''
    ...         library(glmnet)
    ...         solve <- function(data, tol) {
    ...           fit <- glmnet(data$X, data$y, lambda = data$strength, thresh = tol^2,
    ...                         intercept = FALSE, standardize = FALSE)
    ...           fit$beta[, 1]
    ...         }
    ...     '''
    ...
    ...     @classmethod
    ...     def interpreter(cls):
    ...         return "Rscript"
    ...
    ...     def arguments(self, instance):
    ...         return {"strength": instance.options["l1"] / len(instance.y)}

    benchopt starts the worker. The arguments can be checked without R:

    >>> import numpy as np
    >>> from tightgap.simulate.instance import Instance
    >>> Solver().arguments(Instance("lasso", np.eye(2), np.ones(2), {"l1": 1.0}))
    {'strength': 0.5}
    """

    language: ClassVar[str]  # "python" or "R"
    source: ClassVar[str]

    @classmethod
    def interpreter(cls) -> str:
        """Name the program that runs `source`.

        Returns
        -------
        str
            A command on the PATH, such as "Rscript", or the absolute path of an executable.
        """
        raise NotImplementedError

    def arguments(self, instance: Instance) -> dict[str, Any]:
        """Compute the entries of the worker's `data`, other than X and y.

        This step is not timed.

        Parameters
        ----------
        instance : Instance
            The problem, as `X`, `y` and `options`.

        Returns
        -------
        dict of str to number or ndarray
            The values to send to the worker. Each key becomes a file name and a word of a
            request, so use plain identifiers.
        """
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

    def _library_version(self) -> str | None:
        return self._worker().ask("version").strip() or None

    def _get_state(self) -> dict[str, Any]:
        return {"version": self._library_version() if self.is_installed(quiet=True) else None}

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
