from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance
from tightgap.simulate.sensing import correlated_groups


class Dataset(InstanceDataset):
    """A simulated group or multitask Lasso with correlated columns."""

    name = "correlated-groups"
    parameters = {
        "n": [100],
        "p": [1000],
        "group_size": [5],
        "n_active": [5],
        "correlation": [0.7],
        "reg": [0.1],
        "n_tasks": [1],
    }
    test_parameters = {
        "n": [20],
        "p": [40],
        "n_active": [2],
    }

    def build(self, seed: int) -> Instance:
        return correlated_groups(**self._parameters, seed=seed)
