from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.atomic import wavelet_signal
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Simulated measurements of a test signal, with parent-child groups of Haar coefficients."""

    name = "wavelet-signal"
    needs = ("pywt",)
    install_line = "pip install PyWavelets"
    requirements = ["pip::PyWavelets"]
    parameters = {
        "signal": ["Piece-Polynomial"],
        "n": [300],
        "p": [1024],
        "noise": [0.01],
        "radius": [1.1],
    }
    test_parameters = {
        "n": [20],
        "p": [64],
    }

    def build(self, seed: int) -> Instance:
        return wavelet_signal(**self._parameters, seed=seed)
