from typing import Any

import joblib
import numpy as np
from benchopt import BaseObjective

from tightgap import validate
from tightgap.benchmark.plugins import Labelled
from tightgap.benchmark.provenance import code_digest
from tightgap.benchmark.scoring import Scorer
from tightgap.simulate.instance import Instance


class Objective(Labelled, BaseObjective):
    """Sparse least squares: the Lasso, the group Lasso, atomic-norm balls, and l1 + l2 + TV.

    Each dataset declares its problem. Every answer is scored here, with a true duality gap.
    """

    name = "tightgap"
    min_benchopt_version = "1.10"
    # Runs stop at the relative gap `tol`, after `max_iter` iterations or, if there is a relative
    # `accuracy` or an `absolute` one, that near to the minimum. `code` keeps benchopt's cache from
    # outliving an edit of the package or an upgrade of a peer.
    parameters = {
        "tol": [1e-9],
        "max_iter": [10_000],
        "accuracy": [None],
        "absolute": [None],
        "code": [code_digest()],
    }
    test_config = {
        "dataset": {"name": ["sensing", "correlated-groups", "sparse-recovery", "known-minimiser"]}
    }

    def skip(self, instance: Instance | None) -> tuple[bool, str | None]:
        return instance is None, "this dataset needs a path or a source"

    def set_data(self, instance: Instance) -> None:
        validate.number("tol", self.tol)
        validate.number("max_iter", self.max_iter)
        self.instance, self.scorer = instance, Scorer(instance, self.accuracy, self.absolute)

    def get_objective(self) -> dict[str, Any]:
        return {"instance": self.instance.for_solver(), "tol": self.tol}

    def evaluate_result(self, coef: Any, **offers: Any) -> dict[str, float]:
        return self.scorer.metrics(coef, **offers)

    def save_final_results(self, coef: Any, **offers: Any) -> str:
        return self.scorer.summary(coef, **offers)

    def get_one_result(self) -> dict[str, Any]:
        return {"coef": np.zeros(self.instance.coef_shape)}

    def _get_state(self) -> dict[str, Any]:
        """benchopt caches each call of a plain solver under a key that would leave the data out."""
        return {"dataset": joblib.hash(self._dataset)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The digest serves only as that key."""
