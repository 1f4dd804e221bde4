import numpy as np

from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.brain import subjects
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Simulated subjects on a whole cube, with l1 + TV and no covariates: nilearn's problem."""

    name = "box"
    parameters = {"side": [10], "n": [100], "reg": [0.03], "tv_ratio": [1.0]}
    test_parameters = {"side": [3], "n": [10]}

    def build(self, seed: int) -> Instance:
        mask = np.ones((self.side,) * 3, dtype=bool)
        return subjects(mask, self.n, self.reg, (1.0, 0.0, self.tv_ratio), 0, seed)
