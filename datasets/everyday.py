import numpy as np
from sklearn.datasets import load_diabetes

from tightgap.benchmark.plugins import InstanceDataset
from tightgap.benchmark.real_data import gene_expression
from tightgap.simulate.everyday import dense_table, everyday, texts
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """An estimator's fit, a cross-validation or a path, with an intercept and X stored by row.

    The table is simulated, as "dense" or "text", or real: "diabetes", "NCI60" or "tissue".
    """

    name = "everyday"
    parameters = {
        "task": ["fit"],
        "table": ["dense"],
        "n": [200],
        "p": [30],
        "k": [10],
        "correlation": [0.5],
        "reg": [0.01],
    }

    def build(self, seed: int) -> Instance:
        if self.table == "dense":
            X, y = dense_table(self.n, self.p, self.k, self.correlation, seed)
        elif self.table == "text":
            X, y = texts(self.n, self.p, self.k, seed)
        elif self.table == "diabetes":
            X, y = load_diabetes(return_X_y=True)
        else:
            genes = gene_expression(self.table, "lasso", self.reg)
            X, y = np.ascontiguousarray(genes.X), genes.y
        return everyday(X, y, self.task, self.reg)
