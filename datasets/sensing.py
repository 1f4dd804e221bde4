from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance
from tightgap.simulate.sensing import compressed_sensing


class Dataset(InstanceDataset):
    """Simulated compressed sensing, as in the polyatomic Frank-Wolfe paper. A Lasso."""

    name = "sensing"
    parameters = {
        "p": [2048],
        "k": [16],
        "oversampling": [16],
        "reg": [0.1],
        "psnr_db": [20.0],
    }
    test_parameters = {
        "p": [64],
        "k": [3],
    }

    def build(self, seed: int) -> Instance:
        return compressed_sensing(**self._parameters, seed=seed)
