from tightgap.benchmark.plugins import InstanceDataset
from tightgap.benchmark.real_data import grey_levels
from tightgap.simulate.imaging import restoration
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """A real photograph from scikit-image, with a simulated blur or holes. X is an operator."""

    name = "restoration"
    needs = ("skimage", "pywt")
    install_line = "pip install scikit-image PyWavelets"
    requirements = ["pip::scikit-image", "pip::PyWavelets"]
    parameters = {
        "source": ["camera"],
        "size": [64],
        "damage": ["blur"],
        "prior": ["wavelets"],
        "noise": [0.01],
        "strength": [0.005],
    }
    test_parameters = {"size": [24]}

    def build(self, seed: int) -> Instance:
        image = grey_levels(self.source, self.size)
        return restoration(image, self.damage, self.prior, self.noise, self.strength, seed)
