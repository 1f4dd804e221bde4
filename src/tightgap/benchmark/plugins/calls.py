"""Solvers that are one call, made afresh at each tolerance: other libraries, and `auto`."""

import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

from benchopt.stopping_criterion import INFINITY
from threadpoolctl import ThreadpoolController

from tightgap.benchmark import template
from tightgap.benchmark.criterion import next_tolerance
from tightgap.benchmark.features import refusal
from tightgap.benchmark.plugins.timed import TimedSolver, as_answer
from tightgap.benchmark.repeats import Row, stopwatch
from tightgap.simulate.instance import Instance
from tightgap.solve import DEFAULT_MAX_ITER


class CallSolver(TimedSolver):
    """The base class of a solver that is one call, made afresh at each tolerance.

    A subclass implements `solve`, and the whole call is timed. A parameter named `threads` limits
    the threads of BLAS and OpenMP during the call.
    """

    iteration_limit, time_limit = None, None  # the run's, for a call that can honour them
    _libraries: ThreadpoolController | None = None
    called_at: float | None = INFINITY  # the tolerance of the latest call

    def solve(self, instance: Instance, tol: float) -> Any:
        """Solve the problem from scratch, to a tolerance.

        The whole call is timed, and its warnings are silenced. The call must not modify X.

        Parameters
        ----------
        instance : Instance
            The problem, as `X`, `y` and `options`.
        tol : float
            The tolerance to pass to the library, in the library's own sense. Successive calls
            get tolerances from 0.1 downwards, a factor of √10 apart.

        Returns
        -------
        array-like or dict
            The coefficients, of shape `instance.coef_shape`, or a dict of the keyword arguments
            of `certify`. The dict may also hold `iterations`, a count for the plots and the gate,
            and `exhausted=True` if no tighter tolerance would help.
        """
        raise NotImplementedError

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        """Convert groups or a structure to the library's format, and store the result on `self`.

        This optional step runs before the calls to `solve`. It is not timed, just as building
        tightgap's own structures is not, and it therefore receives neither X nor y.

        Parameters
        ----------
        options : dict
            The arguments of the problem's class, other than X and y.
        n_columns : int
            The number of columns of X.
        """

    def _thread_limits(self) -> AbstractContextManager[Any]:
        """Looking for libraries empties the processor's caches, so that is done once."""
        if (threads := self._parameters.get("threads")) is None:
            return nullcontext()
        self._libraries = self._libraries or ThreadpoolController()
        return self._libraries.limit(limits=threads)

    def _timed(self, tol: float) -> tuple[dict[str, Any], float]:
        """Return the answer of one call, and its seconds."""
        instance = self._inputs()
        with warnings.catch_warnings(), self._thread_limits():
            warnings.simplefilter("ignore")  # the objective judges convergence
            with stopwatch() as elapsed:
                returned = self.solve(instance, tol)
                seconds = elapsed()
        return as_answer(returned), seconds

    def rehearse(self) -> None:
        self.latest: dict[str, Any] | None = None
        self.translate(self._inputs().options, self.instance.shape[1])
        self._timed(next_tolerance(INFINITY))
        self._libraries = None  # the call may have loaded more

    def _sample(self, callback: Any) -> None:
        """Log a row for each call, as benchopt's own sampling by tolerance would."""
        self.called_at = tolerance = INFINITY
        self.exhausted = False
        self.time_limit = callback.stopping_criterion.timeout
        columns: Row = {"sampling_strategy": "Tolerance", "time": 0.0}

        def call() -> None:
            self.latest, columns["time"] = self._timed(tolerance)
            columns["iterations"] = self.latest.pop("iterations", None)
            self.exhausted = self.latest.pop("exhausted", False)

        while True:
            callback.time_iter, callback.next_stopval = columns["time"], callback.it
            callback.start()
            goes_on = callback()
            callback.curve[-1].update(columns, stop_val=self.called_at)
            if not goes_on:
                return
            self.iteration_limit = int(callback.curve[-1].get("p_obj_max_iter", DEFAULT_MAX_ITER))
            self.called_at = tolerance = next_tolerance(tolerance)
            self._attempt(call)

    def _retime(self, rows: list[Row]) -> list[float]:
        return [self._timed(row["stop_val"])[1] for row in rows]

    def _release(self) -> None:
        super()._release()
        self._libraries = None

    def _latest_answer(self) -> dict[str, Any] | None:
        return self.latest


class PeerSolver(CallSolver):
    """The base class of a benchmark solver that calls another library.

    Subclass it as `Solver` in a file of the benchmark's `solvers/` folder. Set `name` and
    `handles`, and implement `solve`, which is called afresh at each tolerance and timed as a
    whole. Overriding `obstacle` and `translate` is optional.

    Parameters
    ----------
    **parameters : dict
        One value for each key of the class's `parameters`. benchopt creates the solver, and
        sets each value as an attribute. A parameter named `threads` limits the threads of BLAS
        and OpenMP.

    Attributes
    ----------
    name : str
        The name by which benchopt selects and labels the solver.
    parameters : dict of str to list, default={}
        The values of each parameter that benchopt runs by default.
    handles : sequence of set of str, default=({"lasso"},)
        The sets of features that the library supports together. Each set holds a kind of
        problem, such as "lasso", and features such as "l2", "fit_intercept" or "sparse X".
        An instance is skipped unless one set holds all of its features. docs/extending.md lists
        the features.
    needs : tuple of str, default=()
        The modules to import first. If one is missing, the plugin is skipped.
    install_line : str, default=""
        The command to print when the plugin is skipped for a missing module. If the string is
        empty, the advice is `pip install` followed by `needs`.

    See Also
    --------
    ForeignSolver : A peer that runs in R, or in the Python of another environment.
    IterativeSolver : A solver that yields its iterates during a single run.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.benchmark.plugins import PeerSolver
    >>> from tightgap.simulate.instance import Instance
    >>> class Solver(PeerSolver):
    ...     name = "my-library"
    ...     needs, install_line = ("sklearn",), "pip install scikit-learn"
    ...     handles = [{"lasso", "sparse X"}]
    ...
    ...     def solve(self, instance, tol):
    ...         from sklearn.linear_model import lasso_path
    ...
    ...         X, y, l1 = instance.X, instance.y, instance.options["l1"]
    ...         return lasso_path(X, y, alphas=[l1 / len(y)], tol=tol)[1][:, 0]
    >>> X, y = np.eye(2), np.array([3.0, 0.5])
    >>> Solver().solve(Instance("lasso", X, y, {"l1": 1.0}), tol=1e-6).round(2).tolist()
    [2.0, 0.0]
    >>> Solver().skip(Instance("lasso", X, y, {"l1": 1.0, "positive": True}), tol=1e-6)
    (True, 'its plugin does not handle: positive')
    """

    handles: ClassVar[Sequence[set[str]]] = ({"lasso"},)

    def __init_subclass__(cls) -> None:
        """Give a plugin that holds only the name of one of our peers that peer's call.

        Folders from the first release of `tightgap init` have such plugins.
        """
        super().__init_subclass__()
        has_no_call = cls.solve is CallSolver.solve and cls._timed is CallSolver._timed
        if has_no_call and vars(cls).get("name") in template.peer_files():
            shipped = template.peer(cls.name)
            cls.parameters = shipped.parameters | cls.parameters
            for key, value in vars(shipped).items():
                if not key.startswith("_") and key not in vars(cls):
                    setattr(cls, key, value)

    def obstacle(self, instance: Instance) -> str | None:
        """Give a reason to skip an instance although `handles` covers its features.

        Parameters
        ----------
        instance : Instance
            The problem, as `X`, `y` and `options`.

        Returns
        -------
        str or None
            The reason to skip the instance, or None to run it. The default is always None.
        """
        return None

    def skip(self, instance: Instance, tol: float) -> tuple[bool, str | None]:
        """Decide whether benchopt skips an instance, from `handles` and then `obstacle`.

        Parameters
        ----------
        instance : Instance
            The problem, as `X`, `y` and `options`.
        tol : float
            The relative gap at which the run would stop. The decision does not depend on it.

        Returns
        -------
        skip : bool
            Whether to skip the instance.
        reason : str or None
            The unsupported features or the obstacle. This is None if the instance is run, or if
            no set in `handles` holds its kind.
        """
        is_refused, why = refusal(instance, self.handles)
        why = why if is_refused else self.obstacle(instance)
        return is_refused or why is not None, why
