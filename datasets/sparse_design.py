from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance
from tightgap.simulate.sensing import sparse_design


class Dataset(InstanceDataset):
    """A simulated Lasso whose X is a sparse matrix."""

    name = "sparse-design"
    parameters = {
        "n": [500],
        "p": [5000],
        "n_entries": [50000],
        "k": [30],
        "reg": [0.05],
    }
    test_parameters = {
        "n": [20],
        "p": [50],
        "n_entries": [200],
        "k": [3],
    }

    def build(self, seed: int) -> Instance:
        return sparse_design(**self._parameters, seed=seed)
