from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.denoising import trend
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """A simulated piecewise polynomial, with simulated noise. Trend filtering."""

    name = "trend"
    parameters = {"n": [1000], "order": [2], "tv": [5.0], "noise": [0.3]}
    test_parameters = {"n": [30]}

    def build(self, seed: int) -> Instance:
        return trend(**self._parameters, seed=seed)
