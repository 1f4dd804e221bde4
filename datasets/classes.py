from tightgap import validate
from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.everyday import texts
from tightgap.simulate.instance import Instance, as_labels, penalised
from tightgap.simulate.sensing import correlated_groups


class Dataset(InstanceDataset):
    """Two simulated classes, with the logistic loss. The table is "dense" or tf-idf "text"."""

    name = "classes"
    parameters = {
        "table": ["dense"],
        "n": [200],
        "p": [1000],
        "k": [20],
        "group_size": [1],
        "reg": [0.05],
        "fit_intercept": [False],
    }
    test_parameters = {"n": [30], "p": [40], "k": [3]}

    def build(self, seed: int) -> Instance:
        if validate.one_of("table", self.table, ("dense", "text")) == "text":
            X, scores = texts(self.n, self.p, self.k, seed)
            X = X.tocsc()
        else:
            base = correlated_groups(self.n, self.p, self.group_size, self.k, 0.5, 1.0, seed=seed)
            X, scores = base.X, base.y
        options = {"loss": "logistic", "fit_intercept": self.fit_intercept}
        if self.group_size == 1:
            return penalised("lasso", X, as_labels(scores), self.reg, **options)
        return penalised("group", X, as_labels(scores), self.reg, groups=self.group_size, **options)
