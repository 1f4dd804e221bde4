from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.imaging import interferometry
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Simulated point sources, seen by a simulated radio array. X is a complex operator."""

    name = "interferometry"
    needs = ("finufft",)
    requirements = ["pip::finufft"]
    parameters = {
        "size": [128],
        "n_antennas": [20],
        "n_times": [30],
        "k": [40],
        "kind": ["lasso"],
        "reg": [0.02],
    }
    test_parameters = {"size": [16], "n_antennas": [6], "n_times": [4], "k": [3]}

    def build(self, seed: int) -> Instance:
        return interferometry(**self._parameters, seed=seed)
