from typing import Any

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.kernels.threads import thread_limit
from tightgap.simulate.instance import Instance
from tightgap.structure import Grid


class Solver(PeerSolver):
    """prox_tv (Barbero and Sra, 2018): denoising a signal, or an image with anisotropic TV."""

    name = "prox-tv"
    needs = ("prox_tv",)
    install_line = "apt-get install liblapacke-dev && pip install prox_tv"
    requirements = ["pip::prox_tv"]
    parameters = {"method_1d": ["hybridtautstring"], "method_2d": ["dr"], "threads": [None]}
    handles = ({"tv", "sparse X", "Graph structure"},)
    test_config = {"dataset": {"name": "photograph", "variation": "anisotropic"}}

    def obstacle(self, instance: Instance) -> str | None:
        structure = instance.options.get("structure")
        if structure is not None and not (isinstance(structure, Grid) and structure.mask.ndim <= 2):
            return "its graph must be that of an image"
        return peers.denoising_obstacle(instance)

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        self.n_threads = self.threads or thread_limit()

    def solve(self, instance: Instance, tol: float) -> Any:
        import prox_tv

        noisy, tv = peers.as_image(instance), instance.options["tv"]
        if noisy.ndim == 1:
            return {"coef": prox_tv.tv1_1d(noisy, tv, method=self.method_1d), "exhausted": True}
        steps = round(3 * tol**-0.25)  # it takes no tolerance: a third more steps each time
        return prox_tv.tv1_2d(noisy, tv, self.n_threads, steps, self.method_2d).ravel()
