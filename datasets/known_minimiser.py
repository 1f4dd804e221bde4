from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance
from tightgap.simulate.known_minimiser import known_minimiser


class Dataset(InstanceDataset):
    """The CONESTA paper's simulated 1-D design, whose minimiser is known. TV on a chain."""

    name = "known-minimiser"
    parameters = {
        "n": [200],
        "p": [200],
        "dispersion": [1.0],
        "sparsity": [0.725],
        "snr": [1.0],
        "l1": [0.618],
        "l2": [0.382],
        "tv": [1.618],
    }
    test_parameters = {
        "n": [15],
        "p": [20],
    }

    def build(self, seed: int) -> Instance:
        return known_minimiser(**self._parameters, seed=seed)
