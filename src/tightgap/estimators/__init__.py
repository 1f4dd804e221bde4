"""scikit-learn estimators. They follow its names and its scaling, with 1/n on the loss."""

from tightgap.estimators.cross_validated import ElasticNetTVCV, GroupLassoCV, LassoCV
from tightgap.estimators.plain import ElasticNet, ElasticNetTV, GroupLasso, Lasso, MultiTaskLasso

__all__ = [
    "ElasticNet",
    "ElasticNetTV",
    "ElasticNetTVCV",
    "GroupLasso",
    "GroupLassoCV",
    "Lasso",
    "LassoCV",
    "MultiTaskLasso",
]
