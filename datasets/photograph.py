from tightgap.benchmark.plugins import InstanceDataset
from tightgap.benchmark.real_data import photograph
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """A real photograph from scikit-image, with simulated noise. TV denoising."""

    name = "photograph"
    needs = ("skimage",)
    install_line = "pip install scikit-image"
    requirements = ["pip::scikit-image"]
    parameters = {
        "source": ["camera"],
        "size": [64],
        "variation": ["isotropic"],
        "noise": [0.1],
        "tv": [0.05],
    }
    test_parameters = {"size": [8]}

    def build(self, seed: int) -> Instance:
        return photograph(**self._parameters, seed=seed)
