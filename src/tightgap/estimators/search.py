"""Choosing alpha and the ratios by cross-validation, along warm-started paths."""

import copy
import itertools
import numbers
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from sklearn import config_context, get_config
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping, process_routing

from tightgap import validate
from tightgap.estimators import selection, splits
from tightgap.estimators.base import LinearModel, Ratios, with_bar
from tightgap.estimators.compatibility import is_verbose
from tightgap.estimators.fold_fits import FoldFit, path_predictions
from tightgap.estimators.fold_threads import StopSignal, default_n_jobs
from tightgap.estimators.grid import grid
from tightgap.estimators.inputs import Samples, ratio
from tightgap.estimators.selection import Outcome
from tightgap.folds import can_subtract, errors_by_subtraction
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import serial_blas
from tightgap.linear.lockstep import in_lockstep
from tightgap.linear.tiled.sources import showing_passes
from tightgap.linear.tiled.view import View
from tightgap.problems.base import Problem

# times the error before: a step that gains more suggests that further steps would too
_STILL_FALLING = 0.9


class _Candidate(NamedTuple):
    """Ratios with their alphas. `wholes` has each target's problem on all rows, at alpha = 1."""

    ratios: Ratios
    alphas: Array
    wholes: list[Any]


def _choices(name: str, value: Any) -> list[float]:
    listed = isinstance(value, list | tuple | range) or np.ndim(value) > 0
    if not (values := list(value) if listed else [value]):
        raise ValueError(f"{name} must be a number or a list of numbers, got an empty list")
    return [ratio(name, each) for each in values]


def _is_partition(train: Array, test: Array, n: int) -> bool:
    return bool((np.bincount(np.append(train, test), minlength=n) == 1).all())


def _for_solving(data: Samples, rows: Array) -> Samples:
    """Return some rows. A wide array is copied by column, which is how it will be read."""
    part = data.take(rows)
    if isinstance(part.X, np.ndarray) and len(part.X) < part.X.shape[1]:
        return part._replace(X=np.asfortranarray(part.X))
    return part


def _with_config(config: dict[str, Any], job: Callable[[], Any]) -> Any:
    """scikit-learn's configuration belongs to a thread, so a new thread must be given it.

    scikit-learn's own `Parallel` passes the configuration on too. But it also resets the warning filters,
    which all threads share.
    """
    with config_context(**config):
        return job()


def _warn_if_cut_short(errors: Array, eps: float) -> None:
    """Warn if the smallest alpha is best, and the error is still falling there."""
    if errors.size > 1 and errors[-1] < _STILL_FALLING * errors[:-1].min():
        warnings.warn(
            f"the best alpha is the least that was tried, and the error is still falling: from "
            f"{errors[-2]:.3g} to {errors[-1]:.3g} in the last step. Lower eps={eps:g}, or pass alphas",
            UserWarning,
            stacklevel=3,
        )


class CrossValidated(LinearModel):
    """Fits at the alpha and ratios that do best on the rows which each fold holds out."""

    __metadata_request__fit = {"groups": UNUSED}  # the splitter asks for them
    alphas: Any
    eps: float
    cv: Any
    n_jobs: int | None
    scoring: Any
    rule: str
    _errors: Callable[[Array, Array], Array]  # from `path_predictions` and y, to rows × alphas
    _errors_name: str
    _errors_label: Any  # for a plot

    def _candidate(self, data: Samples, ratios: Ratios) -> _Candidate:
        """Several targets share the grid that starts highest."""
        wholes = [self._build(target, 1.0, ratios) for target in self._targets(data)]
        grids = [grid(whole, self.alphas, self.eps) for whole in wholes]
        return _Candidate(ratios, max(grids, key=lambda alphas: alphas[0]), wholes)

    def _may_subtract(self, candidate: _Candidate) -> bool:
        is_usual = self.method == "auto" and self.max_iter != 0 and candidate.alphas[-1] > 0
        is_plain = not self.standardize and self.scoring is None
        return is_usual and is_plain and can_subtract(candidate.wholes[0])

    def _by_subtraction(
        self, candidate: _Candidate, data: Samples, train: Array, test: Array
    ) -> Array | None:
        """Return a fold's errors without a copy of its training rows, if `folds.py` can."""
        ratios, alphas, (whole, *_) = candidate
        if not (self._may_subtract(candidate) and _is_partition(train, test, len(data.y))):
            return None
        held = self._build(_for_solving(data, test), 1.0, ratios)
        # `has_spare_thread` counts the threads within this context, so concurrent folds do not split.
        with serial_blas:
            return errors_by_subtraction(whole, held, alphas, self.tol)

    def _fold(
        self,
        candidate: _Candidate,
        data: Samples,
        scorer: Any,
        stop: StopSignal,
        train: Array,
        test: Array,
    ) -> Outcome | str:
        """Return a fold's errors and scores on its test rows, or the reason why the fold is unusable."""
        ratios, alphas, _ = candidate
        if (errors := self._by_subtraction(candidate, data, train, test)) is not None:
            return Outcome(errors)
        try:
            part = self._scaled(_for_solving(data, train))
            units = [self._build(target, 1.0, ratios) for target in self._targets(part)]
            for unit in units:  # at an alpha of zero there may be no minimum
                self._at(unit, alphas[-1])
        except ValueError as error:  # the problem on all rows was valid, so the fold is the cause
            return f"the training rows cannot be fitted: {error}"
        paths = [
            self._along(unit, alphas, keep=FoldFit.of, checkpoint=stop.check) for unit in units
        ]
        held = data.take(test)
        predictions = np.hstack([path_predictions(path, part.factors, held.X) for path in paths])
        errors = np.average(self._errors(predictions, held.y), 0, held.sample_weight)
        if scorer is None:
            return Outcome(errors)
        models = (self._fitted_copy(fits, part) for fits in zip(*paths, strict=True))
        try:
            scores = np.array([selection.score(scorer, model, held) for model in models])
        except ValueError as error:
            return f"the test rows cannot be scored, as they could with scoring=None: {error}"
        if not np.isfinite(scores).any():
            return "the test rows have no finite score"
        return Outcome(errors, scores)

    def _fitted_copy(self, fits: tuple[FoldFit, ...], part: Samples) -> Self:
        """Return a model for a scorer, from each target's fit. The test rows have no feature names."""
        model = copy.copy(self)
        model.__dict__.pop("feature_names_in_", None)
        model._store([fit.answer(part) for fit in fits], part)
        return model

    def _run(self, jobs: list[Any], X: Any, whole: Problem) -> list[Any]:
        """Run the folds. If X is on a disk or a cluster, they go in lockstep, to share each pass over X."""
        shown = is_verbose(self.verbose)
        jobs = [partial(_with_config, get_config(), job) for job in jobs]
        if isinstance(X, View) and not X.is_in_memory:
            found = in_lockstep(jobs, effective_n_jobs(self.n_jobs))
        else:
            n_jobs = default_n_jobs(whole, self.scoring) if self.n_jobs is None else self.n_jobs
            pool = Parallel(n_jobs, prefer="threads", return_as="generator" if shown else "list")
            found = pool(delayed(job)() for job in jobs)
        with showing_passes(shown):
            return list(with_bar(found, shown, desc=type(self).__name__, total=len(jobs)))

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
            The training data. It is never changed. Without TV, an array of small integers, a memory
            map, or an h5py, zarr or dask array is read in pieces, and never loaded whole.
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
        rule = validate.one_of("rule", self.rule, selection.RULES)
        scorer = selection.checked_scorer(self, self.scoring)
        data = self._scaled(self._validated(X, y, sample_weight))
        validate.number("tol", self.tol)
        candidates = [
            self._candidate(data, dict(zip(self._ratios, values, strict=True)))
            for values in itertools.product(*choices)
        ]
        folds = splits.folds(self.cv, data, self._has_labels, options)
        with serial_blas, StopSignal() as stop:
            jobs = [
                partial(self._fold, each, data, scorer, stop, *fold)
                for each in candidates
                for fold in folds
            ]
            # Folds that run at the same time would otherwise each compute XᵀX for all the rows.
            for each in filter(self._may_subtract, candidates):
                each.wholes[0].design.fine_moments()
            found = self._run(
                [partial(stop.run, job) for job in jobs], data.X, candidates[0].wholes[0]
            )
        by_candidate = [found[k : k + len(folds)] for k in range(0, len(found), len(folds))]
        outcomes = selection.usable_folds(by_candidate)
        if scorer is None and self._loss(data) == "poisson":
            selection.warn_of_overflow(by_candidate)

        axes = [len(values) for values in choices if len(values) > 1]
        errors = np.swapaxes([[each.errors for each in row] for row in outcomes], 1, 2)
        setattr(self, self._errors_name, errors.reshape(*axes, *errors.shape[1:]))
        if scorer is None:
            self.__dict__.pop("scores_path_", None)
            chosen, step = selection.choose(errors, rule)
        else:
            scores = np.array([[each.scores for each in row] for row in outcomes]).swapaxes(1, 2)
            self.scores_path_ = scores.reshape(*axes, *scores.shape[1:])
            chosen, step = selection.choose(-scores, rule)
        ratios, alphas, wholes = candidates[chosen]
        self.alpha_, self.alphas_ = float(alphas[step]), alphas
        if axes and isinstance(self.alphas, numbers.Integral):
            self.alphas_ = np.reshape([each.alphas for each in candidates], (*axes, -1))
        for name, value in ratios.items():
            setattr(self, f"{name}_", value)
        if "tv_ratio" in ratios and isinstance(self.alphas, numbers.Integral) and scorer is None:
            _warn_if_cut_short(errors[chosen].mean(axis=1), self.eps)

        problems = [self._at(whole, self.alpha_) for whole in wholes]
        self._store([self._answer(each, self._solve(each), data) for each in problems], data)
        return self

    def get_metadata_routing(self) -> MetadataRouter:
        """Route `groups`, and whatever else the splitter asks for, to the splitter."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        if (splitter := splits.group_splitter(self.cv, self._has_labels)) is None:
            return router
        mapping = MethodMapping().add(caller="fit", callee="split")
        return router.add(splitter=splitter, method_mapping=mapping)
