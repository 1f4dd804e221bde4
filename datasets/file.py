from typing import Any

from tightgap.benchmark.plugins import InstanceDataset
from tightgap.benchmark.provenance import file_digest
from tightgap.benchmark.user_data import from_files
from tightgap.simulate.instance import Instance


class Dataset(InstanceDataset):
    """Your own data: -d "file[path='my data.csv',target='y']". It is skipped without a path."""

    name = "file"
    parameters = {
        "path": [None],
        "target": [None],
        "kind": [None],
        "reg": [None],
        "tau": [None],
        "l2_ratio": [None],
        "tv_ratio": [None],
        "fit_intercept": [False],
        "loss": [None],
        "delta": [None],
        "groups": [None],
        "mask": [None],
        "max_bytes": [None],
        "encoding": [None],
        "decimal": [None],
        "row_names": [None],
        "y": [None],
        "drop": [None],
        "header": [True],
        "n_features": [None],
        "zero_based": [None],
    }

    def build(self, seed: int) -> Instance | None:
        return None if self.path is None else from_files(**self._parameters)

    def _get_state(self) -> dict[str, Any]:
        """Put the files' contents into benchopt's cache key, so that an edit forces a new run."""
        paths = self.path, self.y, self.groups, self.mask
        return {"digests": [file_digest(path) for path in paths if path]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The digests serve only as that key."""
