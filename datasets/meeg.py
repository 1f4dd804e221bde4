from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.instance import Instance
from tightgap.simulate.meeg import evoked_response, lead_field


class Dataset(InstanceDataset):
    """Simulated M/EEG sources on a computed 151 × 5124 lead field. A multitask Lasso."""

    name = "meeg"
    needs = ("mne", "nilearn")
    requirements = ["pip::mne", "pip::nilearn"]
    parameters = {
        "n_times": [20],
        "n_sources": [10],
        "reg": [0.3],
        "snr_db": [12.0],
    }
    test_parameters = {
        "n_times": [2],
    }

    def build(self, seed: int) -> Instance:
        return evoked_response(lead_field()[0], **self._parameters, seed=seed)
