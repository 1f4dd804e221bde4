<%
    keys = ", ".join(interface.keys)
    is_tv = benchmark.startswith("tv")
    has_intercept = "fit_intercept" in interface.keys
%>\
from benchopt import BaseSolver
from benchopt.stopping_criterion import SufficientProgressCriterion

import numpy as np
% if benchmark == "tv_2d":
from scipy.sparse.linalg import LinearOperator
% endif
import tightgap as tg


% if is_tv:
def is_identity(A, shape):
    """Say whether A leaves a random signal exactly as it is."""
    probe = np.random.default_rng(0).standard_normal(shape)
    return np.array_equal(A @ probe, probe)


% endif
class Solver(BaseSolver):
    """tightgap's `auto`, stopped at a certified relative duality gap.

    `tightgap export` wrote this file. Validating the data and building the
    problem are part of `run`, and so are timed. Compilation is not.
    """

    name = "tightgap"
    # For `benchopt install`, add `requirements` with tightgap's git address.
    # An exact inner solver can give the same answer at several tolerances.
    stopping_criterion = SufficientProgressCriterion(
        patience=8, strategy="tolerance"
    )

    def set_objective(self, ${keys}):
        self.arguments = ${keys}

    def get_next(self, stop_val):
        return max(min(stop_val / 10**0.5, 0.1), 1e-12)

    def pre_run_hook(self, tol):
        # This call is not timed. It compiles whatever the timed one needs.
        self.run(tol)

    def run(self, tol):
        ${keys} = self.arguments
        # benchopt's first call, at a huge tolerance, is for the start.
        limits = dict(tol=tol) if tol < 1 else dict(tol=1.0, max_iter=0)
% if is_tv:
        loss = tg.losses.Huber(delta) if data_fit == "huber" else "squared"
% endif
% if benchmark in ("lasso", "lasso_path"):
        problem = tg.LassoProblem(
            X, y, ${"lmbd" if benchmark == "lasso" else "min(lambdas)"}, fit_intercept=fit_intercept
        )
% elif benchmark == "elastic_net":
        strength = len(y) * lmbda
        problem = tg.LassoProblem(
            X, y, l1_ratio * strength, l2=(1 - l1_ratio) * strength,
            fit_intercept=fit_intercept,
        )
% elif benchmark == "logreg_l1":
        problem = tg.LassoProblem(X, y, lmbd, loss="logistic")
% elif benchmark == "nnls":
        problem = tg.LassoProblem(
            X, y, 0.0, positive=True, fit_intercept=fit_intercept
        )
% elif benchmark == "tv_1d":
        X = None if is_identity(A, A.shape[1]) else A
        problem = tg.TVProblem(X, y, l1=0.0, l2=0.0, tv=reg, loss=loss)
% elif benchmark == "tv_2d":
        X = None
        if not is_identity(A, y.shape):  # A acts on whole images
            X = LinearOperator(
                (y.size, y.size), dtype=float,
                matvec=lambda u: (A @ u.reshape(y.shape)).ravel(),
                rmatvec=lambda r: (A.T @ r.reshape(y.shape)).ravel(),
            )
        grid = tg.structure.Grid(
            np.ones(y.shape, dtype=bool), isotropic=isotropy == "isotropic"
        )
        problem = tg.TVProblem(
            X, y.ravel(), l1=0.0, l2=0.0, tv=reg, structure=grid, loss=loss
        )
% endif
% if benchmark == "lasso_path":
        results = tg.path(problem, lambdas, **limits)
        self.answer = np.array([result.coef for result in results]).T
        if fit_intercept:
            intercepts = [result.intercept for result in results]
            self.answer = np.vstack([self.answer, intercepts])
% else:
        result = tg.solve(problem, **limits)
        self.answer = ${"result.coef.reshape(y.shape)" if benchmark == "tv_2d" else "np.asarray(result.coef)"}
% if has_intercept:
        if fit_intercept:
            self.answer = np.append(self.answer, result.intercept)
% endif
% endif

    def get_result(self):
        return ${"dict(%s=self.answer)" % interface.result if takes_a_dict else "self.answer"}
