from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.atomic import sinusoids
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Simulated sinusoids at irregular times, as in the forward-backward paper."""

    name = "frequencies"
    parameters = {
        "n": [60],
        "k": [20],
        "horizon": [40.0],
        "noise": [0.0],
        "radius": [1.0],
        "phase": [True],
    }
    test_parameters = {
        "n": [12],
        "k": [2],
        "horizon": [15.0],
    }

    def build(self, seed: int) -> Instance:
        return sinusoids(**self._parameters, seed=seed)
