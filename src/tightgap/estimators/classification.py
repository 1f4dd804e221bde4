"""What makes an estimator a classifier of two classes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit, log_expit
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from tightgap import validate
from tightgap.estimators.base import Answer, NamedPenalty
from tightgap.estimators.inputs import Samples
from tightgap.kernels.jit import Array


def _two_classes(y: Array) -> Array:
    try:
        classes = np.unique(y)
    except TypeError as error:
        raise ValueError(f"y must hold labels of one type, with none missing: {error}") from None
    if classes.size == 1:
        raise ValueError(f"y must hold two classes, got one class, {classes.tolist()[0]!r}")
    if classes.size > 2:
        check_classification_targets(y)
        raise ValueError(
            f"Only binary classification is supported, but y has {classes.size} classes. "
            "Wrap the estimator in sklearn.multiclass.OneVsRestClassifier"
        )
    return classes


def _class_factors(class_weight: Any, labels: list[Any], totals: Array) -> Array:
    """Return the factor on each class's sample weights, which add up to `totals`."""
    if isinstance(class_weight, str) and class_weight == "balanced":
        return np.divide(totals.mean(), totals, np.ones(2), where=totals > 0)
    if not isinstance(class_weight, Mapping):
        raise ValueError(f"class_weight must be None, 'balanced' or a dict, got {class_weight!r}")
    # A key that is not a label may be a class that these rows lack, if both labels have theirs.
    unknown = [key for key in class_weight if key not in labels]
    if unknown and len(class_weight) - len(unknown) < 2:
        raise ValueError(f"class_weight names {unknown}, but the classes of y are {labels}")
    factors = [class_weight.get(label, 1.0) for label in labels]
    return np.array([validate.number("class_weight", each, positive=True) for each in factors])


class Classifier(ClassifierMixin, NamedPenalty):
    """The mean logistic loss, with the shapes of scikit-learn's `LogisticRegression`."""

    class_weight: Any
    _loss = "logistic"
    _errors_name = "log_loss_path_"

    def _validated(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        """The second class becomes 1 and the first -1, and class weights join the rows' own."""
        data = super()._validated(X, y, sample_weight)
        self.classes_ = _two_classes(data.y)
        codes, weights = (data.y == self.classes_[1]).astype(np.intp), data.sample_weight
        if self.class_weight is not None:
            totals = np.bincount(codes, weights)
            factors = _class_factors(self.class_weight, self.classes_.tolist(), totals)[codes]
            weights = factors if weights is None else factors * weights
        return data._replace(y=2.0 * codes - 1, sample_weight=weights)

    def _store(self, answers: list[Answer], data: Samples) -> None:
        coef, intercept, self.dual_gap_, n_iter = answers[0]
        self.coef_, self.intercept_ = coef[None], np.array([intercept])
        self.n_iter_ = np.array([n_iter])

    @staticmethod
    def _errors(predictions: Array, y: Array) -> Array:
        """Return the logistic loss of log odds, whose last axis is that of the alphas."""
        return -log_expit(y[:, None] * predictions)

    def decision_function(self, X: Any) -> Array:
        """Compute the log odds of `classes_[1]`.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, with the same features as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            The log odds, which are positive where `classes_[1]` is the more probable class.
        """
        return self._linear(X)[:, 0]

    def predict(self, X: Any) -> Array:
        """Predict the more probable class of each sample.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, with the same features as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            Labels from `classes_`. A tie goes to `classes_[0]`.
        """
        is_second = self.decision_function(X) > 0
        return self.classes_[is_second.astype(np.intp)]

    def _log_odds(self, X: Any) -> Array:
        scores = self.decision_function(X)
        return np.column_stack([-scores, scores])

    def predict_proba(self, X: Any) -> Array:
        """Estimate the probability of each class.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, with the same features as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, 2)
            The probabilities, with the columns in the order of `classes_`.
        """
        return expit(self._log_odds(X))

    def predict_log_proba(self, X: Any) -> Array:
        """Estimate the logarithm of the probability of each class.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, with the same features as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, 2)
            The log probabilities, with the columns in the order of `classes_`. They stay finite
            even where a probability underflows to zero.
        """
        return log_expit(self._log_odds(X))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
