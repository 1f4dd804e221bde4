from tightgap.benchmark.plugins import InstanceDataset
from tightgap.benchmark.real_data import spectra
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Real infrared spectra from chemotools: mixtures (Cabaneros Lopez et al.), or coffees. TV."""

    name = "spectra"
    needs = ("chemotools.datasets",)
    install_line = "pip install chemotools"
    requirements = ["pip::chemotools"]
    parameters = {"source": ["fermentation"], "reg": [0.01], "l2_ratio": [1.0], "tv_ratio": [1.0]}

    def build(self, seed: int) -> Instance:
        return spectra(**self._parameters)
