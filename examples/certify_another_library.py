"""Find out how far from optimal another library's answer can be."""

from sklearn.datasets import load_diabetes
from sklearn.linear_model import Lasso

import tightgap as tg

X, y = load_diabetes(return_X_y=True)
alpha = 0.01

# scikit-learn divides the loss by n, and tightgap's problems do not.
problem = tg.LassoProblem(X, y, l1=len(y) * alpha, fit_intercept=True)
for tol in (1e-2, 1e-10):
    model = Lasso(alpha=alpha, tol=tol, max_iter=100_000).fit(X, y)
    certificate = problem.certify(model.coef_, model.intercept_)
    print(f"tol={tol:g}: at most {certificate.gap / certificate.value:.1e} above the minimum")
