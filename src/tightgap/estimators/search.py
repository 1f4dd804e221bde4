"""Choosing alpha and the ratios by cross-validation, along warm-started paths."""

import itertools
import numbers
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse
from sklearn import get_config
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping, process_routing
from sklearn.utils.parallel import Parallel, delayed

from tightgap import validate
from tightgap.estimators import splits
from tightgap.estimators.base import LinearModel, Ratios, with_bar
from tightgap.estimators.compatibility import is_verbose
from tightgap.estimators.grid import grid
from tightgap.estimators.inputs import Samples, ratio
from tightgap.folds import can_subtract, errors_by_subtraction
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import serial_blas
from tightgap.linear.matrix import nonzero_rows

# times the error before: a step that gains more suggests that further steps would too
_STILL_FALLING = 0.9


class _Candidate(NamedTuple):
    """Ratios with their alphas. `whole` is their problem on all rows, at alpha = 1."""

    ratios: Ratios
    alphas: Array
    whole: Any


def _choices(name: str, value: Any) -> list[float]:
    listed = isinstance(value, list | tuple | range) or np.ndim(value) > 0
    if not (values := list(value) if listed else [value]):
        raise ValueError(f"{name} must be a number or a list of numbers, got an empty list")
    return [ratio(name, each) for each in values]


def _is_partition(train: Array, test: Array, n: int) -> bool:
    return bool((np.bincount(np.append(train, test), minlength=n) == 1).all())


def _for_solving(data: Samples, rows: Array) -> Samples:
    """Copy some rows. A wide X is read a column at a time."""
    part = data.take(rows)
    if not scipy.sparse.issparse(part.X) and len(part.X) < part.X.shape[1]:
        return part._replace(X=np.asfortranarray(part.X))
    return part


def _warn_if_cut_short(errors: Array, eps: float) -> None:
    """No grid that is set in advance suits every mix of TV, ℓ1 and ridge."""
    if errors.size > 1 and errors[-1] < _STILL_FALLING * errors[:-1].min():
        warnings.warn(
            f"the best alpha is the least that was tried, and the error is still falling: from "
            f"{errors[-2]:.3g} to {errors[-1]:.3g} in the last step. Lower eps={eps:g}, or pass alphas",
            UserWarning,
            stacklevel=3,
        )


class CrossValidated(LinearModel):
    """Fits at the alpha and ratios whose mean error over the folds is least."""

    __metadata_request__fit = {"groups": UNUSED}  # the splitter asks for them
    alphas: Any
    eps: float
    cv: Any
    n_jobs: int | None
    _errors: Callable[[Array, Array], Array]
    _errors_name: str

    def _candidate(self, data: Samples, ratios: Ratios) -> _Candidate:
        whole = self._build(data, 1.0, ratios)
        return _Candidate(ratios, grid(whole, self.alphas, self.eps), whole)

    def _fold_errors(
        self, candidate: _Candidate, data: Samples, train: Array, test: Array
    ) -> Array:
        """Return the mean error on one fold's test rows, for each alpha.

        A fold is a path on a copy of its training rows. For a tall X, `folds.py` spares that copy.
        """
        ratios, alphas, whole = candidate
        is_usual = self.method == "auto" and self.max_iter != 0 and alphas[-1] > 0
        if is_usual and can_subtract(whole) and _is_partition(train, test, len(data.y)):
            held = self._build(_for_solving(data, test), 1.0, ratios)
            if (found := errors_by_subtraction(whole, held, alphas, self.tol)) is not None:
                return found
        try:
            unit = self._build(_for_solving(data, train), 1.0, ratios)
        except ValueError as error:  # all the rows together have passed
            raise ValueError(f"cv gave training rows that cannot be fitted: {error}") from None
        results, (X, y, weights, _) = self._along(unit, alphas), data.take(test)
        used = nonzero_rows(np.any([result.coef != 0 for result in results], axis=0))
        coefs = np.stack([result.coef[used] for result in results], axis=-1)
        predictions = X[:, used] @ coefs.reshape(used.size, y[0].size * alphas.size)
        predictions = predictions.reshape(*y.shape, -1)
        predictions += np.stack([result.intercept for result in results], axis=-1)
        errors = self._errors(predictions, y).reshape(len(y), -1, alphas.size)
        return np.average(errors, 0, weights).mean(axis=0)

    def _run(self, jobs: list[Any]) -> list[Array]:
        shown = is_verbose(self.verbose)
        pool = Parallel(self.n_jobs, prefer="threads", return_as="generator" if shown else "list")
        return list(with_bar(pool(jobs), shown, desc=type(self).__name__, total=len(jobs)))

    def _splitter_options(self, sample_weight: Any, params: dict[str, Any]) -> dict[str, Any]:
        given = {name: value for name, value in params.items() if value is not None}
        if get_config()["enable_metadata_routing"]:
            routed = process_routing(self, "fit", sample_weight=sample_weight, **given)
            return dict(routed.splitter.split) if given and hasattr(routed, "splitter") else {}
        if others := sorted(given.keys() - {"groups"}):
            raise ValueError(
                f"passing {', '.join(others)} to fit is only supported if "
                "enable_metadata_routing=True, which sklearn.set_config sets"
            )
        return given

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, groups: Any = None, **params: Any
    ) -> Self:
        """Choose `alpha_` by cross-validation, and refit the model on all rows.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n_samples, n_features)
            The training data. It is never changed.
        y : array of shape (n_samples,) or (n_samples, n_targets)
            The targets or, for a classifier, the labels.
        sample_weight : float or array of shape (n_samples,), default=None
            A factor on each row's loss, in the fits and in their errors.
        groups : array of shape (n_samples,), default=None
            A label for each row. Rows that share a label stay in one fold.
        **params : dict
            Metadata for the splitter, if scikit-learn's metadata routing is on.

        Returns
        -------
        self
            The fitted estimator.
        """
        options = self._splitter_options(sample_weight, {"groups": groups, **params})
        choices = [_choices(name, getattr(self, name)) for name in self._ratios]
        data = self._validated(X, y, sample_weight)
        validate.number("tol", self.tol)
        candidates = [
            self._candidate(data, dict(zip(self._ratios, values, strict=True)))
            for values in itertools.product(*choices)
        ]
        folds = splits.folds(self.cv, data, self._loss == "logistic", options)
        job = delayed(self._fold_errors)
        with serial_blas:
            found = self._run([job(each, data, *fold) for each in candidates for fold in folds])
        errors = np.reshape(found, (len(candidates), len(folds), -1)).swapaxes(1, 2)
        chosen, step = divmod(int(errors.mean(axis=2).argmin()), errors.shape[1])
        ratios, alphas, whole = candidates[chosen]

        axes = [len(values) for values in choices if len(values) > 1]
        setattr(self, self._errors_name, errors.reshape(*axes, *errors.shape[1:]))
        self.alpha_, self.alphas_ = float(alphas[step]), alphas
        if axes and isinstance(self.alphas, numbers.Integral):
            self.alphas_ = np.reshape([each.alphas for each in candidates], (*axes, -1))
        for name, value in ratios.items():
            setattr(self, f"{name}_", value)

        if "tv_ratio" in ratios and isinstance(self.alphas, numbers.Integral):
            _warn_if_cut_short(errors[chosen].mean(axis=1), self.eps)

        problem = self._at(whole, self.alpha_)
        self._store([self._answer(problem, self._solve(problem), data)], data)
        return self

    def get_metadata_routing(self) -> MetadataRouter:
        """Route `groups`, and whatever else the splitter asks for, to the splitter."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        if (splitter := splits.group_splitter(self.cv, self._loss == "logistic")) is None:
            return router
        mapping = MethodMapping().add(caller="fit", callee="split")
        return router.add(splitter=splitter, method_mapping=mapping)
