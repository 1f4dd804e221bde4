import numpy as np

from tightgap import validate
from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance, penalised
from tightgap.simulate.responses import as_counts
from tightgap.simulate.sensing import correlated_groups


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
        kind = validate.one_of("kind", self.kind, ("lasso", "group", "tv"))
        base = correlated_groups(self.n, self.p, 5, self.k, 0.5, 1.0, seed=seed)
        options = {"groups": base.options["groups"]} if kind == "group" else {}
        if validate.flag("exposure", self.exposure):
            options["offset"] = np.log(np.random.default_rng([seed, 1]).uniform(0.5, 5.0, self.n))
        y = as_counts(base.y, seed, options.get("offset", 0.0))
        return penalised(kind, base.X, y, self.reg, loss="poisson", fit_intercept=True, **options)
