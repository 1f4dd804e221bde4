from collections.abc import Sequence
from typing import cast

import numpy as np
from sklearn.datasets import load_diabetes

from tightgap import validate
from tightgap.benchmark.plugins import InstanceDataset
from tightgap.benchmark.real_data import gene_expression
from tightgap.simulate.everyday import dense_table, everyday, texts
from tightgap.simulate.instance import Instance

# The parameters that each table has no use for.
_UNUSED: dict[str, Sequence[str]] = {
    "dense": (),
    "text": ("correlation",),
    **dict.fromkeys(("diabetes", "NCI60", "tissue"), ("n", "p", "k", "correlation")),
}


class Dataset(InstanceDataset):
    """An estimator's fit, a cross-validation or a path, with an intercept and X stored by row.

    The table is simulated, as "dense" or "text", or real: "diabetes", "NCI60" or "tissue".
    """

    name = "everyday"
    parameters = {
        "task": ["fit"],
        "table": ["dense"],
        "n": [200],
        "p": [30],
        "k": [10],
        "correlation": [0.5],
        "reg": [0.01],
    }

    def _require_defaults(self, names: Sequence[str], where: str) -> None:
        for name in names:
            if getattr(self, name) not in cast(list, self.parameters[name]):
                raise ValueError(f"{name} does not apply to {where}")

    def build(self, seed: int) -> Instance:
        validate.one_of("table", self.table, _UNUSED)
        self._require_defaults(_UNUSED[self.table], f"table={self.table!r}")
        if self.task == "cv":
            self._require_defaults(["reg"], "task='cv', which chooses it")
        if self.table == "dense":
            X, y = dense_table(self.n, self.p, self.k, self.correlation, seed)
        elif self.table == "text":
            X, y = texts(self.n, self.p, self.k, seed)
        elif self.table == "diabetes":
            X, y = load_diabetes(return_X_y=True)
        else:
            genes = gene_expression(self.table, "lasso", self.reg)
            X, y = np.ascontiguousarray(genes.X), genes.y
        return everyday(X, y, self.task, self.reg)
