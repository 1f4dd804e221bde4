from typing import Any

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance


class Solver(PeerSolver):
    """scikit-image's denoiser with isotropic TV, by Chambolle's projection algorithm (2004)."""

    name = "scikit-image"
    needs = ("skimage.restoration",)
    install_line = "pip install scikit-image"
    requirements = ["pip::scikit-image"]
    handles = ({"tv", "sparse X", "Grid structure"},)
    test_config = {"dataset": {"name": "photograph"}}

    def obstacle(self, instance: Instance) -> str | None:
        return peers.denoising_obstacle(instance)

    def solve(self, instance: Instance, tol: float) -> Any:
        from skimage.restoration import denoise_tv_chambolle

        noisy, tv = peers.as_image(instance), instance.options["tv"]
        return denoise_tv_chambolle(noisy, weight=tv, eps=tol, max_num_iter=peers.MANY).ravel()
