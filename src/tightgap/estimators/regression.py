"""What makes an estimator a regressor."""

from typing import Any

import numpy as np
from sklearn.base import RegressorMixin

from tightgap.estimators.base import Answer, LinearModel
from tightgap.estimators.inputs import Samples
from tightgap.kernels.jit import Array


class Regressor(RegressorMixin, LinearModel):
    """The loss ‖y - Xw - b‖² / 2n, with the shapes of scikit-learn's `ElasticNet`."""

    _errors_name = "mse_path_"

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

    @staticmethod
    def _errors(predictions: Array, y: Array) -> Array:
        """Overwrite predictions, whose last axis is that of the alphas, with their errors."""
        predictions -= y[..., None]
        return np.square(predictions, predictions)

    def predict(self, X: Any) -> Array:
        """Predict the targets with the fitted linear model.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, with the same features as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
            The predictions, `X @ coef_.T + intercept_`.
        """
        return self._linear(X)
