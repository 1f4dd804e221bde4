"""Each penalty's problem. A plain estimator, its CV twin and their classifiers share one."""

from typing import Any

import numpy as np
import scipy.sparse

import tightgap as tg
from tightgap import validate
from tightgap.estimators.base import Answer, LinearModel, NamedPenalty
from tightgap.estimators.inputs import Samples
from tightgap.kernels.jit import Array
from tightgap.linear.tiled.view import View
from tightgap.problems.base import Problem


def _split(strength: float, l1_ratio: float) -> dict[str, Any]:
    l1 = strength * l1_ratio
    return {"l1": l1, "l2": strength - l1}


def _with_zeros(X: Any, is_zeroed: Array) -> Any:
    """Return X with some columns set to zero. Unlike dropping them, that keeps the others' numbers."""
    if isinstance(X, View):
        return X.with_zeros(is_zeroed)
    if scipy.sparse.issparse(X):
        kept = scipy.sparse.diags_array(1.0 - is_zeroed)
        return validate.sparse_matrix(X, allow_complex=False) @ kept
    validate.require_finite("X", X)
    return np.where(is_zeroed, 0, X)


class L1Penalty(LinearModel):
    """l1_ratio Σ weights[j] |w_j| + ½ (1 - l1_ratio) ‖w‖²."""

    weights: Any
    positive: bool
    _ratios: tuple[str, ...] = ("l1_ratio",)

    def _finite_weights(self, p: int) -> tuple[Array, Array]:
        """Return the weights with 1 for infinity, and where that was."""
        weights = validate.numeric("weights", self.weights)
        is_out = weights == np.inf
        return validate.non_negative("weights", np.where(is_out, 1.0, weights), p), is_out

    def _validated(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        data = super()._validated(X, y, sample_weight)
        if self.weights is not None and (is_out := self._finite_weights(data.X.shape[1])[1]).any():
            return data._replace(X=_with_zeros(data.X, is_out))
        return data

    def _answer(self, *arguments: Any, **options: Any) -> Answer:
        """The loss does not see a column of zeros, so the solver need not leave it at exactly zero."""
        answer = super()._answer(*arguments, **options)
        if self.weights is not None:
            answer.coef[..., self._finite_weights(answer.coef.shape[-1])[1]] = 0.0
        return answer

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        weights = None if self.weights is None else self._finite_weights(X.shape[1])[0]
        strengths = _split(strength, shared.pop("l1_ratio", 1.0))
        return tg.LassoProblem(X, y, weights=weights, positive=self.positive, **strengths, **shared)


class GroupPenalty(LinearModel):
    """l1_ratio ((1 - within_ratio) Σ weights[g] ‖w_g‖ + within_ratio ‖w‖₁) + ½ (1 - l1_ratio) ‖w‖²."""

    groups: Any
    weights: Any
    positive: bool
    _ratios: tuple[str, ...] = ("l1_ratio", "within_ratio")

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        options = {"groups": self.groups, "weights": self.weights, "positive": self.positive}
        strengths = _split(strength, shared.pop("l1_ratio"))
        strengths["l1_within"] = strengths["l1"] * shared.pop("within_ratio")
        strengths["l1"] -= strengths["l1_within"]
        return tg.GroupLassoProblem(X, y, **strengths, **options, **shared)


class MultiTaskPenalty(LinearModel):
    """l1_ratio Σ_j ‖W_j‖ + ½ (1 - l1_ratio) ‖W‖², where W_j is a feature's row over the tasks."""

    _ratios: tuple[str, ...] = ("l1_ratio",)
    _multi_output = True

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        if y.ndim != 2:
            other = type(self).__name__.removeprefix("MultiTask")
            raise ValueError(f"y must have one column per task. For mono-task outputs, use {other}")
        strengths = _split(strength, shared.pop("l1_ratio", 1.0))
        return tg.GroupLassoProblem(X, y, **strengths, **shared)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.single_output = False
        return tags


class TVPenalty(NamedPenalty):
    """tv_ratio S(w) + (1 - tv_ratio) (l1_ratio ‖w‖₁ + ½ (1 - l1_ratio) ‖w‖²).

    S(w) is (1 - smoothness_ratio) TV(w) + smoothness_ratio · ½‖Aw‖².
    """

    structure: Any
    unpenalized: Any
    positive: bool
    _ratios: tuple[str, ...] = ("l1_ratio", "tv_ratio", "smoothness_ratio")
    _is_one_vs_rest, _reads_in_pieces = True, False

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        structured = strength * shared.pop("tv_ratio")
        strengths = _split(strength - structured, shared.pop("l1_ratio"))
        strengths["smoothness"] = structured * shared.pop("smoothness_ratio")
        strengths["tv"] = structured - strengths["smoothness"]
        options = {"structure": self.structure, "unpenalized": self.unpenalized}
        return tg.TVProblem(X, y, positive=self.positive, **strengths, **options, **shared)
