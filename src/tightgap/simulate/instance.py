"""A problem's arguments, together with what is known about its answer."""

import copy
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.losses.huber import Huber
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import Problem
from tightgap.problems.blocks import GroupLassoProblem, LassoProblem
from tightgap.problems.shapes import image_mask, is_image
from tightgap.problems.tv import TVProblem
from tightgap.result import ConvergenceWarning, Result
from tightgap.solve import path, solve

CLASSES: dict[str, Any] = {
    cls.kind: cls for cls in (LassoProblem, GroupLassoProblem, AtomicProblem, TVProblem)
}
N_FOLDS = 5  # of a cross-validation


@dataclass
class Instance:
    """What a benchmark dataset provides.

    Parameters
    ----------
    kind : {"lasso", "group", "atomic", "tv"}
        The class of the problem.
    X : array, sparse matrix, operator or None
        The design, as that class takes it.
    y : ndarray of shape (n,) or (n, n_tasks)
        The targets. For "tv", any second axis holds channels, and with X=None and a `Grid`, y may be
        an image.
    options : dict
        The other arguments of that class. On a path, they are those of its last strength.
    truth : ndarray, optional
        The coefficients that generated y, in the shape of an answer, if they are known.
    minimum : float, optional
        The optimal value, if it is known.
    frequencies : tuple of two ndarrays, optional
        The true frequencies and amplitudes, for `Frequencies` atoms.
    basis : matrix, optional
        The matrix that turns coefficients into a signal worth plotting.
    task : {"solve", "fit", "cv", "path"}, default "solve"
        What is timed. "fit" is an estimator's fit and "cv" its cross-validation, both for a Lasso
        with an intercept. "path" is for a Lasso or a group Lasso, with any loss.
    strengths : ndarray, optional
        The falling values of l1 on a path. The answer has a last axis for them.
    scales_l2 : bool, default False
        Whether l2 keeps its ratio to l1 along the path, as in an elastic net with a fixed
        `l1_ratio`. Otherwise l2 is the same at every strength.

    Examples
    --------
    >>> import numpy as np
    >>> import tightgap as tg
    >>> from tightgap.simulate.instance import Instance
    >>> X, y = np.eye(3), np.array([3.0, -2.0, 0.5])
    >>> instance = Instance("lasso", X, y, {"l1": 1.0})
    >>> tg.solve(instance.problem()).coef.round(6).tolist()
    [2.0, -1.0, 0.0]

    The answer to a path has a column for each strength.

    >>> path = Instance("lasso", X, y, {"l1": 1.0}, task="path", strengths=np.array([3.0, 1.0]))
    >>> path.coef_shape
    (3, 2)
    >>> path.proved_bound(1e-9).round(6).tolist()
    [6.625, 4.125]
    """

    kind: str
    X: Any
    y: Array
    options: dict[str, Any]
    truth: Array | None = None
    minimum: float | None = None
    frequencies: tuple[Array, Array] | None = field(default=None, repr=False)
    basis: Any = field(default=None, repr=False)
    task: str = "solve"
    strengths: Array | None = field(default=None, repr=False)
    scales_l2: bool = False
    _bounds: dict[float, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def coef_shape(self) -> tuple[int, ...]:
        """The shape of an answer."""
        along = () if self.strengths is None else self.strengths.shape
        tasks = (
            (int(self.y.max()) + 1,) if self.loss_name == "multinomial" else np.shape(self.y)[1:]
        )
        return (len(self.y) if self.X is None else self.X.shape[1], *tasks, *along)

    @property
    def image_mask(self) -> Array | None:
        """The grid's mask if y and the answer are images on that grid, and otherwise None."""
        return image_mask(self.X, self.y, self.options.get("structure"))

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of X. For an image, both entries count the cells of the mask."""
        n = len(self.y) if (mask := self.image_mask) is None else int(mask.sum())
        return n, n if self.X is None else self.X.shape[1]

    def as_rows(self, values: Any) -> Array:
        """Return an answer or y with one row for each cell of the mask, if the instance is an image.

        Parameters
        ----------
        values : array-like
            An answer, the truth or y.

        Returns
        -------
        ndarray
            The cells within the mask, or all the values as they are if y is not an image.
        """
        values, mask = np.asarray(values), self.image_mask
        return values[mask] if mask is not None and is_image(mask, values) else values

    @property
    def is_one_solve(self) -> bool:
        """Whether any solver of its kind can take it on."""
        return self.task in ("solve", "fit")

    @property
    def loss_name(self) -> str:
        """The name of the loss, which is "huber" for any threshold."""
        loss = self.options.get("loss", "squared")
        return "huber" if isinstance(loss, Huber) else loss

    @property
    def is_logistic(self) -> bool:
        """Whether y holds labels, for the logistic loss."""
        return self.loss_name == "logistic"

    def problem(self) -> Problem:
        """Build and validate the problem afresh."""
        validate.one_of("kind", self.kind, CLASSES)
        return CLASSES[self.kind](self.X, self.y, **self.options)

    def path_problems(self) -> Iterator[Problem]:
        """Yield the problem at each strength of a path."""
        if self.strengths is None:
            raise ValueError("only a path has a problem for each strength")
        problem = self.problem()
        for l1 in self.strengths.tolist():
            yield problem.with_strength(
                l1, l1 * problem.l2 / problem.l1 if self.scales_l2 else None
            )

    def for_solver(self) -> "Instance":
        """Return a copy of the problem's arguments, without what is known about its answer."""
        X, y, options, strengths = copy.deepcopy((self.X, self.y, self.options, self.strengths))
        return _SolversCopy(
            self.kind, X, y, options, task=self.task, strengths=strengths, scales_l2=self.scales_l2
        )

    def proved_bound(self, tol: float) -> Any:
        """Return a lower bound within `tol` of the minimum, or as near as ten minutes get.

        For a path, return one for each strength.
        """
        if tol not in self._bounds:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                if self.strengths is None:
                    self._bounds[tol] = solve(self.problem(), tol=tol, max_time=600).lower_bound
                else:
                    self._bounds[tol] = np.array([r.lower_bound for r in self._solved_path(tol)])
        return self._bounds[tol]

    def _solved_path(self, tol: float) -> Iterator[Result]:
        if self.strengths is not None and not self.scales_l2:
            yield from path(self.problem(), self.strengths, tol=tol)
            return
        result = None
        for problem in self.path_problems():  # `path` would hold l2 fixed
            yield (result := solve(problem, tol=tol, start=result))


class _SolversCopy(Instance):
    def for_solver(self) -> Instance:
        return self


def penalised(
    kind: str,
    X: Any,
    y: Array,
    reg: float,
    truth: Array | None = None,
    ratios: tuple[float, float, float] = (1.0, 1.0, 1.0),
    **options: Any,
) -> Instance:
    """Return an instance whose strength is `reg` times the least l1 that gives zero.

    For "tv", (l1, l2, tv) are that strength times `ratios`. An `l1_within` is given as its ratio to l1.
    """
    reg = validate.number("reg", reg)
    unit = {"l1": 1.0, "l2": 1.0, "tv": 1.0} if kind == "tv" else {"l1": 1.0}
    probe: Any = Instance(kind, X, y, {**unit, **options}).problem()
    top = probe.max_strength()
    strengths = {name: reg * top * ratio for name, ratio in zip(unit, ratios, strict=False)}
    if "l1_within" in options:
        options["l1_within"] *= strengths["l1"]
    return Instance(kind, X, y, {**strengths, **options}, truth)


def on_the_ball(X: Any, y: Array, reg: float, truth: Array | None = None) -> Instance:
    """Return the problem on the ℓ1 ball that has the same solution as the Lasso at `reg`."""
    return as_ball(penalised("lasso", X, y, reg, truth))


def as_ball(lasso: Instance) -> Instance:
    """Return the problem on the ℓ1 ball that has the same solution as a Lasso with only an l1."""
    coef = solve(lasso.problem(), tol=1e-9).coef
    return replace(lasso, kind="atomic", options={"tau": float(np.abs(coef).sum())})


def as_labels(scores: Array) -> Array:
    """Return 1 for the higher half of the scores, and 0 for the rest.

    If the scores have a column for each class, return the class whose centred score is highest.
    """
    if scores.ndim == 2:
        return (scores - scores.mean(axis=0)).argmax(axis=1).astype(float)
    return (scores > np.median(scores)).astype(float)


def with_noise(rng: np.random.Generator, signal: Array, snr_db: float) -> Array:
    """Add white Gaussian noise whose norm is `snr_db` decibels below the signal's."""
    noise = rng.standard_normal(signal.shape)
    if np.iscomplexobj(signal):
        noise = noise + 1j * rng.standard_normal(signal.shape)
    return signal + noise * (np.linalg.norm(signal) / np.linalg.norm(noise) * 10 ** (-snr_db / 20))
