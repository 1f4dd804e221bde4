from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.imaging import blurred_spikes
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Simulated points of light under a Gaussian blur. X is an operator."""

    name = "blurred-spikes"
    parameters = {"size": [32], "k": [10], "width": [2.0], "kind": ["lasso"], "reg": [0.01]}
    test_parameters = {"size": [8], "k": [2], "width": [1.0]}

    def build(self, seed: int) -> Instance:
        return blurred_spikes(**self._parameters, seed=seed)
