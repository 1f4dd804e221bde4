from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance
from tightgap.simulate.mri import mri


class Dataset(InstanceDataset):
    """Simulated multi-coil MRI of a complex phantom. X is an operator.

    The prior is periodic anisotropic TV or, with PyWavelets installed, sparse wavelets.
    """

    name = "mri"
    parameters = {
        "size": [64],
        "n_coils": [8],
        "acceleration": [4],
        "prior": ["tv"],
        "noise": [0.01],
        "strength": [0.005],
    }
    test_parameters = {"size": [8], "n_coils": [2]}

    def build(self, seed: int) -> Instance:
        return mri(**self._parameters, seed=seed)
