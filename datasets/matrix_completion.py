from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.atomic import matrix_completion
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Simulated completion of a low-rank matrix, on the nuclear-norm ball."""

    name = "matrix-completion"
    parameters = {
        "n_rows": [30],
        "n_columns": [40],
        "rank": [3],
        "observed": [0.4],
        "noise": [0.1],
        "radius": [0.9],
    }
    test_parameters = {
        "n_rows": [5],
        "n_columns": [6],
        "rank": [1],
    }

    def build(self, seed: int) -> Instance:
        shape = self.n_rows, self.n_columns
        return matrix_completion(shape, self.rank, self.observed, self.noise, self.radius, seed)
