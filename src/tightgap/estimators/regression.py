"""What makes an estimator a regressor."""

from typing import Any

import numpy as np
from scipy.special import huber, kl_div
from sklearn.base import RegressorMixin

from tightgap.estimators.base import Answer, LinearModel
from tightgap.estimators.inputs import Samples
from tightgap.kernels.jit import Array
from tightgap.losses.huber import Huber


class Regressor(RegressorMixin, LinearModel):
    """The mean of a loss over the rows, with the shapes of scikit-learn's `ElasticNet`."""

    loss: Any = "squared"
    _errors_name = "mse_path_"

    def _loss(self, data: Samples) -> Any:
        if isinstance(self.loss, str) and self.loss not in ("squared", "poisson", "huber"):
            raise ValueError(
                f"loss must be 'squared', 'poisson' or tightgap.losses.Huber(delta), got {self.loss!r}. "
                "For classes, use a classifier"
            )
        return self.loss

    def _store(self, answers: list[Answer], data: Samples) -> None:
        coefs, intercepts, gaps, n_iters = zip(*answers, strict=True)
        if len(answers) == 1:
            self.coef_, self.intercept_, self.dual_gap_, self.n_iter_ = answers[0]
        else:
            self.coef_, self.dual_gap_, self.n_iter_ = np.array(coefs), np.array(gaps), [*n_iters]
        if not self.fit_intercept:
            self.intercept_ = 0.0
        elif self._separate_targets and data.y.ndim == 2:
            self.intercept_ = np.array(intercepts)

    @property
    def _errors_label(self) -> str:
        return {"squared": "squared error", "poisson": "deviance"}.get(
            self.loss, "2 × Huber's loss"
        )

    def _errors(self, predictions: Array, y: Array) -> Array:
        """Return twice the loss, which for least squares is the squared error."""
        y = y.reshape(len(y), -1, 1)
        if self.loss == "poisson":
            with np.errstate(over="ignore"):
                means = np.exp(predictions)
            return 2 * np.where(means < np.inf, kl_div(y, means), np.inf).mean(axis=1)
        predictions -= y
        if isinstance(self.loss, Huber):
            return 2 * huber(self.loss.delta, predictions).mean(axis=1)
        return np.einsum("ita,ita->ia", predictions, predictions) / y.shape[1]

    def predict(self, X: Any) -> Array:
        """Predict the targets with the fitted linear model.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, with the same features as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
            The predictions, `X @ coef_.T + intercept_`. With the Poisson loss they are the expected
            counts, which are the exponentials of those.
        """
        return np.exp(self._linear(X)) if self.loss == "poisson" else self._linear(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = isinstance(self.loss, str) and self.loss == "poisson"
        return tags
