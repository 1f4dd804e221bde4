from pathlib import Path
from typing import Any, cast

import numpy as np

from tightgap.benchmark.plugins import InstanceDataset
from tightgap.benchmark.provenance import file_digest
from tightgap.simulate.genotypes import genotypes
from tightgap.simulate.instance import Instance, as_labels
from tightgap.simulate.paths import as_path
from tightgap.validate import one_of


class Dataset(InstanceDataset):
    """A path of 100 strengths with an intercept, on genotypes that stay in int8.

    They are simulated, unless `path` names an .npz file with the arrays X and y.
    """

    name = "genotypes"
    parameters = {
        "n": [2000],
        "p": [20000],
        "k": [50],
        "reg": [0.1],
        "loss": ["squared"],
        "path": [None],
    }
    test_parameters = {"n": [40], "p": [60], "k": [3]}

    def _from_file(self) -> tuple[Any, Any]:
        if any(getattr(self, name) not in cast(list, self.parameters[name]) for name in "npk"):
            raise ValueError("n, p and k do not apply to a file")
        with np.load(Path(self.path).expanduser()) as file:
            if not {"X", "y"} <= set(file) or (X := file["X"]).dtype != np.int8:
                raise ValueError(f"{self.path} must hold an int8 array X, and an array y")
            return X, file["y"].astype(float)

    def build(self, seed: int) -> Instance:
        X, y = genotypes(self.n, self.p, self.k, seed) if self.path is None else self._from_file()
        is_logistic = one_of("loss", self.loss, ("squared", "logistic")) == "logistic"
        return as_path(X, as_labels(y) if is_logistic else y, self.reg, loss=self.loss)

    def _get_state(self) -> dict[str, Any]:
        """Put the file's contents into benchopt's cache key, so that an edit forces a new run."""
        return {"digest": None if self.path is None else file_digest(self.path)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The digest serves only as that key."""
