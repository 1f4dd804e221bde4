from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.brain import ball_mask, subjects
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Simulated subjects on a hollow ball, which needs no template. 2-D or 3-D TV."""

    name = "shell"
    parameters = {
        "diameter": [10],
        "ndim": [3],
        "n": [60],
        "reg": [0.03],
        "l2_ratio": [1.0],
        "tv_ratio": [1.0],
        "isotropic": [True],
        "loss": ["squared"],
    }
    test_parameters = {
        "diameter": [4],
        "n": [10],
    }

    def build(self, seed: int) -> Instance:
        mask = ball_mask(self.diameter, self.ndim)
        ratios = 1.0, self.l2_ratio, self.tv_ratio
        return subjects(
            mask, self.n, self.reg, ratios, seed=seed, isotropic=self.isotropic, loss=self.loss
        )
