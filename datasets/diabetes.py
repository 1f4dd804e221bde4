from sklearn.datasets import load_diabetes

from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance, penalised


class Dataset(InstanceDataset):
    """The real diabetes data of Efron, Hastie, Johnstone and Tibshirani (2004). A Lasso."""

    name = "diabetes"
    parameters = {"reg": [0.01], "fit_intercept": [True]}

    def build(self, seed: int) -> Instance:
        X, y = load_diabetes(return_X_y=True)
        return penalised("lasso", X, y, self.reg, fit_intercept=self.fit_intercept)
