from dataclasses import replace

from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance
from tightgap.simulate.sensing import correlated_groups


class Dataset(InstanceDataset):
    """A simulated Lasso with correlated columns, of any shape."""

    name = "correlated"
    parameters = {"n": [1000], "p": [200], "k": [20], "correlation": [0.7], "reg": [0.01]}
    test_parameters = {"n": [40], "p": [20], "k": [3]}

    def build(self, seed: int) -> Instance:
        singles = correlated_groups(
            self.n, self.p, 1, self.k, self.correlation, self.reg, seed=seed
        )
        return replace(singles, kind="lasso", options={"l1": singles.options["l1"]})
