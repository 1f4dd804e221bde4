from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from tightgap import validate
from tightgap.benchmark.plugins import InstanceDataset
from tightgap.benchmark.real_data import gene_expression
from tightgap.simulate.everyday import dense_table, spline_table, texts
from tightgap.simulate.instance import Instance, as_labels
from tightgap.simulate.paths import as_path
from tightgap.simulate.responses import as_counts

# The parameters that each table has no use for.
_UNUSED: dict[str, Sequence[str]] = {
    "dense": (),
    "splines": ("n_tasks",),
    "text": ("correlation", "n_tasks"),
    **dict.fromkeys(("NCI60", "tissue"), ("n", "p", "k", "correlation", "n_tasks")),
}


class Dataset(InstanceDataset):
    """A path of 100 strengths with an intercept: elastic net, groups, several tasks, classes or counts.

    The table is simulated, as "dense", "splines" or "text", or real: "NCI60" or "tissue". X is
    stored by row.
    """

    name = "paths"
    parameters = {
        "table": ["dense"],
        "n": [200],
        "p": [30],
        "k": [3],
        "correlation": [0.5],
        "group_size": [1],
        "n_tasks": [1],
        "l1_ratio": [1.0],
        "loss": ["squared"],
        "reg": [0.01],
        "grouped": [False],
    }

    def _table(self, seed: int) -> tuple[Any, Any]:
        if self.table in ("NCI60", "tissue"):
            genes = gene_expression(
                self.table, "group" if self.loss == "multinomial" else "lasso", self.reg
            )
            # The samples of tiny classes belong to no column of y, and are left out.
            rows = (genes.y > 0).any(axis=1) if genes.y.ndim == 2 else slice(None)
            return np.ascontiguousarray(genes.X[rows]), genes.y[rows]
        if self.table == "text":
            return texts(self.n, self.p, self.k, seed)
        shared = self.n, self.p, self.k, self.correlation, seed, self.group_size
        if self.table == "splines":
            return spline_table(*shared)
        return dense_table(*shared, self.n_tasks)

    def build(self, seed: int) -> Instance:
        validate.integer("group_size", self.group_size, 1)
        for name in _UNUSED[validate.one_of("table", self.table, _UNUSED)]:
            if getattr(self, name) not in cast(list, self.parameters[name]):
                raise ValueError(f"{name} does not apply to table={self.table!r}")
        has_tasks, is_multinomial = (
            validate.integer("n_tasks", self.n_tasks, 1) > 1,
            self.loss == "multinomial",
        )
        if has_tasks and self.loss in ("logistic", "poisson"):
            raise ValueError(f"n_tasks does not apply to loss={self.loss!r}")
        if is_multinomial and not (has_tasks or self.table in ("NCI60", "tissue")):
            raise ValueError(
                "loss='multinomial' needs a real table, or a dense one with n_tasks classes"
            )
        if validate.flag("grouped", self.grouped) and not is_multinomial:
            raise ValueError("grouped applies only to loss='multinomial'")
        if validate.number("reg", self.reg, positive=True) > 1:
            raise ValueError(f"reg must be at most 1 on a path, got {self.reg!r}")
        X, y = self._table(seed)
        if self.loss != "squared":
            y = as_counts(y, seed) if self.loss == "poisson" else as_labels(y)
        return as_path(X, y, self.reg, self.group_size, self.l1_ratio, self.loss, self.grouped)
