from typing import Any

import numpy as np
import scipy.sparse

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import ForeignSolver
from tightgap.simulate.instance import N_FOLDS, Instance

CALL = """
suppressMessages(library(glmnet))
version <- as.character(packageVersion("glmnet"))

glmnet.control(fdev = 0, devmax = 1)  # or a path would end early

# A path's sparse answer is made dense when it is written out, which is off the clock.
registerS3method("as.double", "betas", function(x, ...) {
  as.double(do.call(rbind, lapply(unclass(x), as.matrix)))
})

solve <- function(data, tol) {
  family <- c("gaussian", "mgaussian", "binomial", "poisson", "multinomial")[data$family]
  several <- family %in% c("mgaussian", "multinomial")
  is_cv <- !is.null(data[["folds"]])
  call <- if (is_cv) function(...) cv.glmnet(..., foldid = data$folds) else glmnet
  fit <- suppressWarnings(call(
    data[["X"]], data$y,
    family = family, offset = data[["offset"]],
    type.multinomial = if (data$is_grouped == 1) "grouped" else "ungrouped",
    alpha = data$alpha, lambda = data$strengths, intercept = data$fit_intercept == 1,
    lower.limits = data$lower, standardize = FALSE,
    type.gaussian = if (data$covariance == 1) "covariance" else "naive",
    type.logistic = if (data$modified_newton == 1) "modified.Newton" else "Newton",
    thresh = tol^2,  # it bounds the squares of the updates
    maxit = 1e7
  ))
  if (is_cv) return(fit$glmnet.fit$beta[, which.min(fit$cvm)])
  if (data$is_path == 1) return(structure(if (several) fit$beta else list(fit$beta), class = "betas"))
  last <- function(beta) beta[, ncol(beta)]
  if (several) sapply(fit$beta, last) else last(fit$beta)
}
"""

# The worker takes only numbers. These index `family` in CALL, where least squares is 1, or 2 with tasks.
_FAMILIES = {"logistic": 3, "poisson": 4, "multinomial": 5}


def _has_constant_column(X: Any) -> bool:
    """Zero columns do not count, since their coefficients are zero anyway."""
    low, high = X.min(axis=0), X.max(axis=0)
    if scipy.sparse.issparse(X):
        low, high = low.toarray(), high.toarray()
    return bool(((low == high) & (high != 0)).any())


def _cross_validation(instance: Instance) -> dict[str, Any]:
    """Give cv.glmnet the strengths and the folds of LassoCV, so that both choose the same alpha."""
    n = len(instance.y)
    sizes = [len(fold) for fold in np.array_split(np.arange(n), N_FOLDS)]
    strengths = instance.problem().max_strength() / n * np.geomspace(1, 1e-3, 100)
    return {"strengths": strengths, "folds": np.repeat(np.arange(1, N_FOLDS + 1), sizes)}


class Solver(ForeignSolver):
    """R's glmnet (Friedman, Hastie and Tibshirani, 2010): n_steps strengths lead to the wanted one.

    A cross-validation is a call of cv.glmnet.

    It updates by covariance below 500 columns, and along a path on a tall, dense X. covariance=True
    does so on any tall X. modified_newton=True bounds the Hessian on a logistic or multinomial path.
    """

    name = "glmnet"
    install_line = "apt-get install r-cran-glmnet"
    parameters = {"n_steps": [1], "covariance": [None], "modified_newton": [False]}
    handles = (
        peers.ELASTIC_NET,
        peers.MULTITASK | {"sparse X"},
        peers.PATH | {"sparse X"},
        peers.LOGISTIC | peers.ELASTIC_NET,
        peers.CV,
        peers.NET_PATH,
        peers.MULTITASK_PATH,
        peers.LOGISTIC_PATH,
        peers.POISSON,
        peers.MULTINOMIAL | {"lasso", "group"},
    )
    language, source = "R", CALL
    test_config = {"dataset": {"name": "sensing"}}

    @classmethod
    def interpreter(cls) -> str:
        return "Rscript"

    def obstacle(self, instance: Instance) -> str | None:
        has_classes = instance.loss_name in ("logistic", "multinomial")
        if self.modified_newton and not (has_classes and instance.strengths is not None):
            return "modified_newton applies only to a logistic or multinomial path"
        if not instance.options.get("fit_intercept") and _has_constant_column(instance.X):
            return "it leaves out a constant column, even without an intercept"
        if instance.task == "cv" and self.n_steps != 1:
            return "n_steps does not apply to a cross-validation"
        return peers.repeated_path(instance, n_steps=self.n_steps != 1)

    def arguments(self, instance: Instance) -> dict[str, Any]:
        options, y, (n, p) = instance.options, instance.y, instance.X.shape
        fit_intercept = options.get("fit_intercept", False)
        # It scales y to unit size and lambda with it, which changes the ridge's share.
        is_squared = instance.loss_name == "squared"
        size = np.sqrt(np.mean((y - fit_intercept * y.mean()) ** 2)) if is_squared else 1.0
        l1, l2 = options["l1"], options.get("l2", 0.0) * size
        is_path = instance.strengths is not None
        by_default = p < 500 or (
            not instance.is_one_solve and n > p and not scipy.sparse.issparse(instance.X)
        )
        arguments = {
            "alpha": l1 / (l1 + l2),
            "strengths": (l1 + l2) / n * peers.approach(instance, self.n_steps),
            "fit_intercept": fit_intercept,
            "family": _FAMILIES.get(instance.loss_name, y.ndim),
            "is_grouped": instance.kind == "group",
            "is_path": is_path,
            "lower": 0.0 if options.get("positive") else -np.inf,
            "covariance": by_default if self.covariance is None else self.covariance and n > p,
            "modified_newton": self.modified_newton,
        }
        if options.get("offset") is not None:
            arguments["offset"] = options["offset"]
        return arguments | (_cross_validation(instance) if instance.task == "cv" else {})
