from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance
from tightgap.simulate.sensing import sparse_recovery


class Dataset(InstanceDataset):
    """Simulated sparse recovery, as in the forward-backward paper. On the l1 ball."""

    name = "sparse-recovery"
    parameters = {
        "n": [80],
        "p": [500],
        "k": [20],
        "noise": [0.1],
        "radius": [1.1],
    }
    test_parameters = {
        "n": [20],
        "p": [40],
        "k": [3],
    }

    def build(self, seed: int) -> Instance:
        return sparse_recovery(**self._parameters, seed=seed)
