"""A fold's results along its path, stored sparsely, and their predictions on the test rows."""

from typing import Any, NamedTuple, Self

import numpy as np

from tightgap.estimators.base import Answer
from tightgap.estimators.inputs import Samples
from tightgap.kernels.jit import Array
from tightgap.linear.matrix import nonzero_rows, scale_rows
from tightgap.linear.tiled.view import View
from tightgap.result import Result


class FoldFit(NamedTuple):
    """A fold's result at one alpha. Only the rows of w that are `used` are kept, since p may be millions."""

    used: Array
    rows: Array
    intercept: Any
    gap: float
    n_iter: int

    @classmethod
    def of(cls, result: Result) -> Self:
        """Keep the non-zero rows of a result's coefficients."""
        used = nonzero_rows(result.coef)
        return cls(used, result.coef[used], result.intercept, result.gap, result.n_iter)

    def answer(self, part: Samples) -> Answer:
        """Return the fit with all its coefficients, in the units of the fold's training rows `part`."""
        coef = np.zeros((part.X.shape[1], *self.rows.shape[1:]))
        coef[self.used] = self.rows
        return Answer(
            part.to_user_units(coef).T, self.intercept, self.gap / part.weight(), self.n_iter
        )


def path_predictions(fits: list[FoldFit], factors: Array | None, X: Any) -> Array:
    """Return Xw + b along a path, as rows × tasks × alphas. Only the columns in use are read."""
    used, places = np.unique(np.concatenate([fit.used for fit in fits]), return_inverse=True)
    intercepts = np.stack([fit.intercept for fit in fits], axis=-1)
    coefs = np.zeros((used.size, *intercepts.shape))
    steps = np.arange(len(fits)).repeat([fit.used.size for fit in fits])
    coefs[places, ..., steps] = np.concatenate([fit.rows for fit in fits])
    coefs = scale_rows(
        None if factors is None else factors[used], coefs.reshape(used.size, intercepts.size)
    )
    products = (
        X.matrix().batch_matvec(used, coefs.T).T if isinstance(X, View) else X[:, used] @ coefs
    )
    products += intercepts.ravel()
    return products.reshape(X.shape[0], -1, len(fits))
