from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance

_FAMILIES = {"squared": "gaussian", "logistic": "binomial", "poisson": "poisson"}


def _with_categories(X: Any) -> pd.DataFrame | None:
    """Return X as its users hold it, if X is one-hot factors and then a few other columns."""
    if not scipy.sparse.issparse(X):
        return None
    X, n, columns, first = scipy.sparse.csc_array(X), X.shape[0], {}, 0
    while (last := np.searchsorted(X.indptr, X.indptr[first] + n)) <= X.shape[1]:
        block = X[:, first:last].tocsr()
        if (block.data != 1).any() or (np.diff(block.indptr) != 1).any():
            break
        columns[f"x{first}"], first = pd.Categorical(block.indices, range(last - first)), last
    if 2 * first < X.shape[1]:
        return None
    rest = X[:, first:].toarray().T
    return pd.DataFrame(columns | {f"x{first + j}": column for j, column in enumerate(rest)})


class Solver(PeerSolver):
    """glum: proximal Newton steps, with coordinate descent on each Hessian.

    It is made for a tall X, and keeps a p × p Hessian. On thousands of columns a call takes seconds to
    minutes and cannot be interrupted, hence `most_columns`. glum is fastest on categorical columns, so
    one-hot columns are converted to categories, off the clock.
    """

    name = "glum"
    needs = ("glum",)
    requirements = ["pip::glum"]
    parameters = {"most_columns": [2000], "threads": [None]}
    frame = None
    handles = (
        peers.ELASTIC_NET - {"positive"} | {"sample_weight", "logistic"},
        peers.PATH | peers.LOGISTIC_PATH,
        peers.POISSON,
    )

    def obstacle(self, instance: Instance) -> str | None:
        is_wide = instance.X.shape[1] > self.most_columns
        return f"X has more than most_columns={self.most_columns} columns" if is_wide else None

    def rehearse(self) -> None:
        self.frame = _with_categories(self.instance.X)
        super().rehearse()

    def solve(self, instance: Instance, tol: float) -> dict[str, Any]:
        from glum import GeneralizedLinearRegressor

        keywords = {"l1_ratio": 1.0} | peers.estimator_keywords(instance, tol)
        # Its tolerance is absolute, in the units of a gradient.
        keywords["gradient_tol"] = keywords.pop("tol") * keywords["alpha"]
        if instance.strengths is not None:
            keywords |= {"alpha": list(instance.strengths / len(instance.y)), "alpha_search": True}
        family = _FAMILIES[instance.loss_name]
        model = GeneralizedLinearRegressor(family=family, max_iter=1000, **keywords)
        y = np.asarray(instance.y == 1, float) if instance.is_logistic else instance.y
        X = peers.narrowed(instance.X) if self.frame is None else self.frame
        model.fit(X, y, instance.options.get("sample_weight"), instance.options.get("offset"))
        if instance.strengths is not None:
            return {"coef": model.coef_path_.T}
        return {"coef": model.coef_, "intercept": model.intercept_ if model.fit_intercept else None}
