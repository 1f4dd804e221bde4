from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance, penalised
from tightgap.simulate.responses import grouped_table, with_outliers


class Dataset(InstanceDataset):
    """A simulated regression in which a `share` of y has gross errors, for Huber's loss with an intercept.

    `kind` is "lasso", "group" or "tv". Groups, and the runs of columns that explain y, are of five columns.
    """

    name = "outliers"
    parameters = {
        "kind": ["lasso"],
        "n": [200],
        "p": [1000],
        "k": [4],
        "reg": [0.1],
        "share": [0.1],
    }
    test_parameters = {"n": [30], "p": [20], "k": [1]}

    def build(self, seed: int) -> Instance:
        base, options = grouped_table(self.kind, self.n, self.p, self.k, seed)
        y, loss = with_outliers(base.y, self.share, seed)
        return penalised(
            self.kind, base.X, y, self.reg, base.truth, loss=loss, fit_intercept=True, **options
        )
