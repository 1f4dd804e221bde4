"""What makes an estimator a classifier."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import log_expit, log_softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from tightgap import validate
from tightgap.estimators.base import Answer, NamedPenalty
from tightgap.estimators.inputs import Samples
from tightgap.kernels.jit import Array


def _classes(y: Array) -> tuple[Array, Array]:
    """Return the sorted labels, and each row's place among them."""
    try:
        classes = np.unique(y)
    except TypeError as error:
        raise ValueError(f"y must hold labels of one type, with none missing: {error}") from None
    if classes.size == 1:
        raise ValueError(f"y must hold two classes or more, got one class, {classes.tolist()[0]!r}")
    if classes.size == 2:
        return classes, (y == classes[1]).astype(np.intp)
    check_classification_targets(y)
    return classes, np.searchsorted(classes, y)


def _class_factors(class_weight: Any, labels: list[Any], totals: Array) -> Array:
    """Return the factor on each class's sample weights, which add up to `totals`."""
    if isinstance(class_weight, str) and class_weight == "balanced":
        return np.divide(totals.mean(), totals, np.ones(totals.size), where=totals > 0)
    if not isinstance(class_weight, Mapping):
        raise ValueError(f"class_weight must be None, 'balanced' or a dict, got {class_weight!r}")
    # A key that is not a label may be a class that these rows lack, if all labels have theirs.
    unknown = [key for key in class_weight if key not in labels]
    if unknown and len(class_weight) - len(unknown) < len(labels):
        raise ValueError(f"class_weight names {unknown}, but the classes of y are {labels}")
    factors = [class_weight.get(label, 1.0) for label in labels]
    return np.array([validate.number("class_weight", each, positive=True) for each in factors])


class Classifier(ClassifierMixin, NamedPenalty):
    """The mean logistic or multinomial loss, with the shapes of scikit-learn's `LogisticRegression`."""

    class_weight: Any
    _has_labels, _errors_name, _errors_label = True, "log_loss_path_", "log loss"
    _is_one_vs_rest = (
        False  # whether each of more than two classes is a logistic problem of its own
    )

    def _validated(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        """Labels become places in `classes_`, and class weights join the rows' own."""
        data = super()._validated(X, y, sample_weight)
        (self.classes_, codes), weights = _classes(data.y), data.sample_weight
        if self.class_weight is not None:
            totals = np.bincount(codes, weights)
            factors = _class_factors(self.class_weight, self.classes_.tolist(), totals)[codes]
            weights = factors if weights is None else factors * weights
        return data._replace(y=codes, sample_weight=weights)

    def _tasks(self, target: Samples) -> tuple[int, ...]:
        return () if self._is_one_vs_rest or self.classes_.size == 2 else self.classes_.shape

    def _loss(self, data: Samples) -> str:
        return "multinomial" if self._tasks(data) else "logistic"

    def _targets(self, data: Samples) -> list[Samples]:
        count = self.classes_.size
        if not (totals := np.bincount(data.y, data.sample_weight, count)).all():
            where = " of non-zero sample_weight" * bool(totals.argmin() in data.y)
            label = self.classes_.tolist()[totals.argmin()]
            raise ValueError(f"y must hold every class, but the class {label!r} has no rows{where}")
        if self._is_one_vs_rest and count > 2:
            return [data._replace(y=(data.y == k).astype(np.intp)) for k in range(count)]
        return [data]

    def _store(self, answers: list[Answer], data: Samples) -> None:
        coefs, intercepts, gaps, n_iters = zip(*answers, strict=True)
        self.coef_, self.intercept_ = np.vstack(coefs), np.hstack(intercepts)
        self.dual_gap_, self.n_iter_ = (
            np.array(gaps) if len(gaps) > 1 else gaps[0],
            np.array(n_iters),
        )

    def _log_probabilities(self, scores: Array) -> Array:
        """The second axis is that of the classes. For two classes, the scores have only the second's."""
        if scores.shape[1] == 1:
            return log_expit(np.concatenate([-scores, scores], axis=1))
        return log_softmax(log_expit(scores) if self._is_one_vs_rest else scores, axis=1)

    def _errors(self, predictions: Array, y: Array) -> Array:
        if predictions.shape[1] == 1:  # this spares the other class's probabilities
            return -log_expit((2 * y - 1)[:, None] * predictions[:, 0])
        return -self._log_probabilities(predictions)[np.arange(len(y)), y]

    def decision_function(self, X: Any) -> Array:
        """Compute the linear scores, `X @ coef_.T + intercept_`.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, with the same features as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
            For two classes, the log odds of `classes_[1]`. Otherwise a score for each class, which is
            highest for the most probable.
        """
        scores = self._linear(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: Any) -> Array:
        """Predict the most probable class of each sample.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, with the same features as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            Labels from `classes_`. A tie goes to the earlier class.
        """
        scores = self.decision_function(X)
        return self.classes_[
            (scores > 0).astype(np.intp) if scores.ndim == 1 else scores.argmax(axis=1)
        ]

    def predict_proba(self, X: Any) -> Array:
        """Estimate the probability of each class.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, with the same features as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The probabilities, with the columns in the order of `classes_`.
        """
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: Any) -> Array:
        """Estimate the logarithm of the probability of each class.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, with the same features as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The log probabilities, with the columns in the order of `classes_`. They stay finite
            even where a probability underflows to zero.
        """
        return self._log_probabilities(self._linear(X))
