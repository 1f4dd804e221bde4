import nilearn  # noqa: F401  (without it, benchopt marks this dataset "not installed")

from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.brain import grey_matter_mask, subjects
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Simulated subjects on the ICBM152 grey-matter mask, at a resolution in mm. 3-D TV."""

    name = "brain"
    requirements = ["pip::nilearn"]
    parameters = {
        "resolution": [8],
        "threshold": [0.5],
        "n": [199],
        "reg": [0.01],
        "l2_ratio": [1.0],
        "tv_ratio": [1.0],
    }
    test_parameters = {
        "resolution": [20],
        "n": [10],
    }

    def build(self, seed: int) -> Instance:
        mask = grey_matter_mask(self.resolution, self.threshold)
        return subjects(mask, self.n, self.reg, (1.0, self.l2_ratio, self.tv_ratio), seed=seed)
