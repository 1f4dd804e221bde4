from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.denoising import left_hemisphere, surface_map
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """A simulated noisy map on the left hemisphere of fsaverage5. TV on a mesh."""

    name = "cortex"
    needs = ("nilearn",)
    requirements = ["pip::nilearn"]
    parameters = {"level": [5], "tv": [0.2], "noise": [0.5]}
    test_parameters = {"level": [1]}

    def build(self, seed: int) -> Instance:
        return surface_map(left_hemisphere(self.level), self.tv, self.noise, seed)
