"""What all estimators share: scikit-learn's scaling, the solves, and the fitted attributes.

An estimator is made of three parts: a penalty from `penalties.py`, `Regressor` or `Classifier`,
and `OneAlpha` or `CrossValidated`.
"""

import inspect
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse
import sklearn.exceptions
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

import tightgap as tg
from tightgap import validate
from tightgap.estimators import inputs
from tightgap.estimators.compatibility import check_steering, is_verbose
from tightgap.estimators.inputs import Samples
from tightgap.kernels.jit import Array
from tightgap.problems.base import Problem
from tightgap.problems.path import Path
from tightgap.registry import select
from tightgap.result import Result, warn_as
from tightgap.solve import follow

Ratios = dict[str, float]  # how alpha is shared between a penalty's terms, by parameter name
# An answer stays in float64 if float32 would add more than this share of the objective at zero.
_HARMLESS_SHARE = 1e-3
# Rounding may also add this share of ‖y‖², since the objective at zero vanishes for a constant y.
_HARMLESS_SHARE_OF_Y = 1e-13


def _fits_float32(coef: Array, intercept: Any) -> bool:
    return bool(np.abs(np.append(coef, intercept)).max() <= float(np.finfo(np.float32).max))


def _harmless_rise(problem: Problem) -> float:
    """Return how much rounding an answer to float32 may add to its objective."""
    at_zero, y_squared = problem.value(problem.zero()), problem.design.whole_y_squared
    return _HARMLESS_SHARE * at_zero + _HARMLESS_SHARE_OF_Y * y_squared


class ConvergenceWarning(tg.ConvergenceWarning, sklearn.exceptions.ConvergenceWarning):
    """A filter for either library's warning catches this one."""


def with_bar(items: Iterable[Any], is_shown: bool, **settings: Any) -> Iterable[Any]:
    """Show a progress bar while the items are consumed."""
    if not is_shown:
        return items
    from tqdm.auto import tqdm

    return tqdm(items, **settings)


class Answer(NamedTuple):
    """A result in scikit-learn's terms: tasks × features, and the gap of the scaled objective."""

    coef: Array
    intercept: Any
    gap: float
    n_iter: int


class LinearModel(BaseEstimator):
    """A penalty builds its problem for a strength, which is n · alpha."""

    coef_: Array
    intercept_: Any
    dual_gap_: Any
    n_iter_: Any
    fit_intercept: bool
    method: str
    tol: float
    max_iter: int | None
    verbose: bool | int
    standardize = False
    _ratios: tuple[str, ...] = ()  # the parameters that make up its `Ratios`
    _has_labels = False  # whether y holds classes
    _multi_output = False  # whether y may have several columns
    _separate_targets = False  # whether each of them is then a problem of its own
    _reads_in_pieces = True  # whether the problem can take X as a `View`, or needs X loaded

    def _share(self, arguments: dict[str, Any]) -> None:
        """Store a constructor's arguments. scikit-learn needs each one in its signature."""
        self.__dict__.update(arguments)
        self.__dict__.pop("self", None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give their defaults to the parameters that the release which pickled it did not have."""
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.default is not each.empty
        }
        super().__setstate__(defaults | state)

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        raise NotImplementedError

    def _build(self, data: Samples, alpha: float, ratios: Ratios) -> Any:
        shared = {"fit_intercept": self.fit_intercept, "sample_weight": data.sample_weight}
        strength = data.weight() * alpha
        return self._problem(
            data.matrix, data.y, strength, loss=self._loss(data), **ratios, **shared
        )

    def _loss(self, data: Samples) -> Any:
        """Return the `loss` argument of the problem on these rows."""
        return "squared"

    def _targets(self, data: Samples) -> list[Samples]:
        """Return the rows once for each problem that is solved on them, with that problem's y."""
        is_split = self._separate_targets and data.y.ndim == 2
        return [data._replace(y=y) for y in data.y.T] if is_split else [data]

    def _tasks(self, target: Samples) -> tuple[int, ...]:
        """Return the shape of one feature's coefficients, in a target's problem."""
        return target.y.shape[1:]

    def _scaled(self, data: Samples) -> Samples:
        return data.standardized() if validate.flag("standardize", self.standardize) else data

    def _validated(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        kinds = {"multi_output": self._multi_output, "has_labels": self._has_labels}
        data = inputs.samples(self, X, y, sample_weight, in_pieces=self._reads_in_pieces, **kinds)
        check_steering(vars(self), data)
        return data

    def _settings(self) -> dict[str, Any]:
        return {"method": self.method, "tol": self.tol, "max_iter": self.max_iter}

    def _solve(self, problem: Problem, start: Any = None, progress: bool = False) -> Result:
        with warn_as(ConvergenceWarning):
            return tg.solve(problem, start=start, progress=progress, **self._settings())

    @staticmethod
    def _at(unit: Problem, alpha: float) -> Problem:
        """Return the problem at alpha, with whatever has been computed for it at alpha = 1."""
        return unit.with_strength(alpha * unit.strength, alpha * unit.l2)

    def _along(self, unit: Problem, alphas: Array, **options: Any) -> list[Any]:
        """Solve at falling alphas, with the options of `follow`.

        Unlike in `tg.path`, the ridge falls with the other strengths.
        """
        with warn_as(ConvergenceWarning):
            return follow(Path.scaling(unit, alphas), **options, **self._settings())

    def _answer(
        self, problem: Problem, result: Result, data: Samples, is_warm: bool = False
    ) -> Answer:
        """Return the answer in X's units and precision. The gap covers the rounding of both conversions."""
        coef, intercept, gap = data.to_user_units(result.coef), result.intercept, result.gap
        if data.dtype == np.float32 and _fits_float32(coef, intercept):
            rounded = coef.astype(np.float32), np.float32(intercept)
            value, error = problem.value_at(data.to_problem_units(rounded[0]), rounded[1])
            if value - result.value <= _harmless_rise(problem):
                (coef, intercept), gap = rounded, max(gap, value + error - result.lower_bound)
        if data.factors is not None:
            gap += problem.rounding_effect(result.coef, result.value + gap)
        # scikit-learn's checks want a cold fit to count the pass that finds zero optimal.
        n_iter = result.n_iter if is_warm else max(result.n_iter, 1)
        return Answer(coef.T, intercept, gap / data.weight(), n_iter)

    def _store(self, answers: list[Answer], data: Samples) -> None:
        """Set the fitted attributes, from one answer or from one for each target."""
        raise NotImplementedError

    def _linear(self, X: Any) -> Array:
        check_is_fitted(self, "coef_")
        return inputs.new_rows(self, X) @ self.coef_.T + self.intercept_

    @property
    def sparse_coef_(self) -> scipy.sparse.csr_matrix:
        """`coef_` as a sparse matrix."""
        return scipy.sparse.csr_matrix(np.atleast_2d(self.coef_))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.multi_output = self._multi_output
        return tags


class NamedPenalty(LinearModel):
    """`SelectFromModel` reads `penalty`. Otherwise it recognises sparse estimators only by name."""

    @property
    def penalty(self) -> str:
        """The string "l1" if the penalty sets coefficients to zero, and otherwise "l2" or "tv".

        With "l1", `SelectFromModel` keeps the non-zero features, and not only those above the mean.
        """
        l1_ratio, tv_ratio = (
            getattr(self, f"{name}_", getattr(self, name, 0.0)) for name in ("l1_ratio", "tv_ratio")
        )
        if np.any(np.not_equal(l1_ratio, 0)) and np.any(np.not_equal(tv_ratio, 1)):
            return "l1"
        return "tv" if np.any(tv_ratio) else "l2"


class OneAlpha(LinearModel):
    """Fits at the alpha that it is given."""

    __metadata_request__fit = {"check_input": UNUSED}
    alpha: float
    warm_start: bool

    def _starts(self, targets: list[Samples]) -> list[Any]:
        """Return the last fit's coefficients for each target, if they are to be used."""
        last = getattr(self, "coef_", None)
        if not validate.flag("warm_start", self.warm_start) or last is None:
            return [None] * len(targets)
        p, tasks = targets[0].X.shape[1], self._tasks(targets[0])
        last = np.atleast_2d(validate.finite("warm_start's coef_", last))
        if last.shape != (count := tasks[0] if tasks else len(targets), p):
            raise ValueError(
                f"warm_start needs as many targets and features as in the last fit, {last.shape}, "
                f"got {count, p}. Set warm_start=False"
            )
        return [targets[0].to_problem_units(each) for each in ([last.T] if tasks else last)]

    def fit(self, X: Any, y: Any, sample_weight: Any = None, check_input: bool = True) -> Self:
        """Fit the model, and set `coef_`, `intercept_`, `n_iter_` and `dual_gap_`.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n_samples, n_features)
            The training data. It is never changed. Without TV, an array of small integers, a memory
            map, or an h5py, zarr or dask array is read in pieces, and never loaded whole.
        y : array of shape (n_samples,) or (n_samples, n_targets)
            The targets or, for a classifier, the labels.
        sample_weight : float or array of shape (n_samples,), default=None
            A factor on each row's loss.
        check_input : bool, default=True
            Accepted as in scikit-learn. The input is always checked, since the bound rests on it.

        Returns
        -------
        self
            The fitted estimator.
        """
        alpha, progress = validate.number("alpha", self.alpha), is_verbose(self.verbose)
        validate.flag("check_input", check_input)
        ratios = {name: inputs.ratio(name, getattr(self, name)) for name in self._ratios}
        data = self._scaled(self._validated(X, y, sample_weight))
        targets, answers = self._targets(data), []
        for target, start in zip(targets, self._starts(targets), strict=True):
            problem = self._build(target, alpha, ratios)
            if start is not None and not select(problem, self.method, {})[0].warm_starts:
                raise ValueError(f"warm_start cannot be honoured by method={self.method!r}")
            result = self._solve(problem, start, progress)
            answers.append(self._answer(problem, result, target, is_warm=start is not None))
        self._store(answers, data)
        return self
