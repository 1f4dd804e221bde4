import numpy as np

from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance, with_noise
from tightgap.simulate.sensing import correlated_groups


class Dataset(InstanceDataset):
    """Simulated non-negative least squares, with correlated columns."""

    name = "non-negative"
    parameters = {"n": [1000], "p": [200], "k": [20], "correlation": [0.7]}
    test_parameters = {"n": [40], "p": [20], "k": [3]}

    def build(self, seed: int) -> Instance:
        base = correlated_groups(self.n, self.p, 1, self.k, self.correlation, 1.0, seed=seed)
        truth = np.abs(np.asarray(base.truth))
        y = with_noise(np.random.default_rng([seed, 1]), base.X @ truth, 12)
        return Instance("lasso", base.X, y, {"l1": 0.0, "positive": True}, truth)
