from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance, penalised
from tightgap.simulate.sensing import correlated_groups


class Dataset(InstanceDataset):
    """A simulated sparse-group Lasso with correlated columns. l1_within is l1 times `within`."""

    name = "sparse-groups"
    parameters = {
        "n": [200],
        "p": [2000],
        "group_size": [10],
        "n_active": [5],
        "correlation": [0.5],
        "reg": [0.1],
        "within": [0.3],
    }
    test_parameters = {"n": [20], "p": [40], "n_active": [2]}

    def build(self, seed: int) -> Instance:
        shape = self.n, self.p, self.group_size, self.n_active
        base = correlated_groups(*shape, self.correlation, 1.0, seed=seed)
        options = {"groups": base.options["groups"], "l1_within": self.within}
        return penalised("group", base.X, base.y, self.reg, base.truth, **options)
