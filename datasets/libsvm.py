from tightgap.benchmark.plugins import InstanceDataset
from tightgap.benchmark.real_data import libsvm
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """A real LIBSVM set, downloaded by libsvmdata. A Lasso. It is skipped without a source."""

    name = "libsvm"
    needs = ("libsvmdata",)
    requirements = ["pip::libsvmdata"]
    parameters = {"source": [None], "reg": [0.01], "fit_intercept": [False]}

    def build(self, seed: int) -> Instance | None:
        return None if self.source is None else libsvm(**self._parameters)
