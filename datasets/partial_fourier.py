from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.imaging import partial_fourier
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Simulated spikes, seen through some rows of a Fourier or cosine transform. X is an operator."""

    name = "partial-fourier"
    parameters = {
        "p": [4096],
        "n": [512],
        "k": [30],
        "transform": ["fourier"],
        "kind": ["lasso"],
        "reg": [0.02],
    }
    test_parameters = {"p": [64], "n": [24], "k": [3]}

    def build(self, seed: int) -> Instance:
        return partial_fourier(**self._parameters, seed=seed)
