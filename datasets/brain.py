from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.brain import grey_matter_mask, subjects
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Simulated subjects on the ICBM152 grey-matter mask, at a resolution in mm. 3-D TV.

    With the logistic loss, they are patients and controls.
    """

    name = "brain"
    needs = ("nilearn",)
    requirements = ["pip::nilearn"]
    parameters = {
        "resolution": [8],
        "threshold": [0.5],
        "n": [199],
        "reg": [0.01],
        "l2_ratio": [1.0],
        "tv_ratio": [1.0],
        "isotropic": [True],
        "loss": ["squared"],
    }
    test_parameters = {
        "resolution": [20],
        "n": [10],
    }

    def build(self, seed: int) -> Instance:
        mask = grey_matter_mask(self.resolution, self.threshold)
        ratios = 1.0, self.l2_ratio, self.tv_ratio
        return subjects(
            mask, self.n, self.reg, ratios, seed=seed, isotropic=self.isotropic, loss=self.loss
        )
