"""scikit-learn estimators. They follow its names and its scaling, with 1/n on the loss."""

from tightgap.estimators.cross_validated import (
    ElasticNetCV,
    ElasticNetTVCV,
    GroupLassoCV,
    LassoCV,
    MultiTaskElasticNetCV,
    MultiTaskLassoCV,
)
from tightgap.estimators.logistic import (
    GroupLogisticRegression,
    GroupLogisticRegressionCV,
    SparseLogisticRegression,
    SparseLogisticRegressionCV,
    TVLogisticRegression,
    TVLogisticRegressionCV,
)
from tightgap.estimators.paths import enet_path, lasso_path
from tightgap.estimators.plain import (
    ElasticNet,
    ElasticNetTV,
    GroupLasso,
    Lasso,
    MultiTaskElasticNet,
    MultiTaskLasso,
)
from tightgap.estimators.plots import plot_cv, plot_path

__all__ = [
    "ElasticNet",
    "ElasticNetCV",
    "ElasticNetTV",
    "ElasticNetTVCV",
    "GroupLasso",
    "GroupLassoCV",
    "GroupLogisticRegression",
    "GroupLogisticRegressionCV",
    "Lasso",
    "LassoCV",
    "MultiTaskElasticNet",
    "MultiTaskElasticNetCV",
    "MultiTaskLasso",
    "MultiTaskLassoCV",
    "SparseLogisticRegression",
    "SparseLogisticRegressionCV",
    "TVLogisticRegression",
    "TVLogisticRegressionCV",
    "enet_path",
    "lasso_path",
    "plot_cv",
    "plot_path",
]
