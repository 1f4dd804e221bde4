import numpy as np

from tightgap import validate
from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance, penalised
from tightgap.simulate.responses import as_counts, grouped_table


class Dataset(InstanceDataset):
    """Simulated counts with uneven exposures, for the Poisson loss with an offset and an intercept.

    `kind` is "lasso", "group" or "tv". Groups, and the runs of columns that explain y, are of five columns.
    """

    name = "counts"
    parameters = {
        "kind": ["lasso"],
        "n": [500],
        "p": [200],
        "k": [4],
        "reg": [0.05],
        "exposure": [True],
    }
    test_parameters = {"n": [30], "p": [20], "k": [1]}

    def build(self, seed: int) -> Instance:
        base, options = grouped_table(self.kind, self.n, self.p, self.k, seed)
        if validate.flag("exposure", self.exposure):
            options["offset"] = np.log(np.random.default_rng([seed, 1]).uniform(0.5, 5.0, self.n))
        y = as_counts(base.y, seed, options.get("offset", 0.0))
        return penalised(
            self.kind, base.X, y, self.reg, loss="poisson", fit_intercept=True, **options
        )
