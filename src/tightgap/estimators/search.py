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
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import serial_blas
from tightgap.methods.auto.sparse.folds import held_out_errors, shares_moments, small_group_path

_STILL_FALLING = (
    0.9  # times the error before: a step that gains more suggests that others would too
)


class _Candidate(NamedTuple):
    """Ratios with their alphas. `whole` is their problem on all rows, if the folds can share it."""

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

    def _allows_shortcuts(self, alphas: Array) -> bool:
        """Say whether `auto` may solve a fold's alphas together, as it may in `tg.path`."""
        return self.method == "auto" and self.max_iter != 0 and alphas[-1] > 0

    def _candidate(self, data: Samples, ratios: Ratios) -> _Candidate:
        whole = self._build(data, 1.0, ratios)
        alphas = grid(whole, self.alphas, self.eps)
        is_shared = self._allows_shortcuts(alphas) and shares_moments(whole)
        return _Candidate(ratios, alphas, whole if is_shared else None)

    def _fold_errors(
        self, candidate: _Candidate, data: Samples, train: Array, test: Array
    ) -> Array:
        """Return the mean error on one fold's test rows, for each alpha."""
        ratios, alphas, whole = candidate
        if whole is not None and _is_partition(train, test, len(data.y)):
            held = self._build(_for_solving(data, test), 1.0, ratios)
            if (found := held_out_errors(whole, held, alphas, self.tol)) is not None:
                return found
        part = _for_solving(data, train)
        try:
            unit = self._build(part, 1.0, ratios)
        except ValueError as error:  # all the rows together have passed
            raise ValueError(f"cv gave training rows that cannot be fitted: {error}") from None
        answers = self._allows_shortcuts(alphas) and small_group_path(unit, alphas, self.tol)
        if not answers:
            results = self._along(unit, part, alphas, ratios)
            answers = [(result.coef, result.intercept) for result in results]
        coefs, offsets = (np.stack(each, axis=-1) for each in zip(*answers, strict=True))
        X, y, weights, _ = data.take(test)
        predictions = (X @ coefs.reshape(len(coefs), -1)).reshape(*y.shape, -1)
        predictions += offsets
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
        """Set `alphas_`, the errors on each fold and the best `alpha_`, then refit on all rows.

        `groups` labels the rows: those that share a label stay in one fold. `params` are routed to
        the splitter, if scikit-learn's metadata routing is on.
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

        if whole is None:
            problem = self._build(data, self.alpha_, ratios)
        else:
            problem = self._at(whole, data, self.alpha_, ratios)
        self._store([self._answer(problem, self._solve(problem), data)], data)
        return self

    def get_metadata_routing(self) -> MetadataRouter:
        """Route `groups`, and whatever else the splitter asks for, to the splitter."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        if (splitter := splits.group_splitter(self.cv, self._loss == "logistic")) is None:
            return router
        mapping = MethodMapping().add(caller="fit", callee="split")
        return router.add(splitter=splitter, method_mapping=mapping)
