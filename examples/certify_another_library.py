"""
Certify another library's answer
================================

Bound how far scikit-learn's Lasso is from the minimum, at each of several tolerances.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Lasso

import tightgap as tg

X, y = load_diabetes(return_X_y=True)
alpha = 0.01

# scikit-learn divides the loss by n, and tightgap's problems do not.
problem = tg.LassoProblem(X, y, l1=len(y) * alpha, fit_intercept=True)
tolerances, gaps = [1e-2, 1e-4, 1e-6, 1e-8, 1e-10], []
for tol in tolerances:
    model = Lasso(alpha=alpha, tol=tol, max_iter=100_000).fit(X, y)
    certificate = problem.certify(model.coef_, model.intercept_)
    gaps.append(certificate.gap / certificate.value)
    print(f"tol={tol:g}: at most {gaps[-1]:.1e} above the minimum")

figure, axis = plt.subplots(figsize=(5, 3.5), layout="constrained")
axis.loglog(tolerances, gaps, "o-")
axis.set(xlabel="scikit-learn's tol", ylabel="certified relative gap")
figure.savefig("certify_another_library.png")
