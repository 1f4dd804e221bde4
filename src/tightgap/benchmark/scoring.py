"""How the Objective scores an answer. It believes no solver."""

import json
from typing import Any

import numpy as np

from tightgap.benchmark.names import FAMILIES
from tightgap.benchmark.peers import PEERS
from tightgap.benchmark.pictures import picture
from tightgap.benchmark.plugins import unusable_options
from tightgap.benchmark.provenance import versions
from tightgap.kernels.threads import thread_limit
from tightgap.methods.registry import METHODS
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.matrix import nonzero_rows
from tightgap.simulate.instance import Instance

SUMMARY_VERSION = 1


class Scorer:
    """Scores answers on a problem of its own, which no solver sees."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.problem = instance, instance.problem()

    def metrics(self, coef: Any, failure: str | None = None, **offers: Any) -> dict[str, float]:
        """Return the result columns. A non-finite answer counts as a failure, and scores as zero."""
        problem, truth = self.problem, self.instance.truth
        failed = failure is not None or not np.abs(coef).max() < 1e150
        if failed:
            coef, offers = np.zeros(self.instance.coef_shape), {}
        certificate = problem.certify(coef, **offers)
        support = nonzero_rows(np.asarray(coef))
        metrics = {
            "value": certificate.value,
            "lower_bound": certificate.lower_bound,
            "gap": certificate.gap,
            "relative_gap": certificate.gap / (certificate.value or 1.0),
            "floor": problem.design.floor,
            "support_size": support.size,
            "failed": int(failed),
        }
        if isinstance(problem, AtomicProblem) and offers.get("decomposition") is not None:
            metrics["support_size"] = int(np.count_nonzero(offers["decomposition"][0]))
        if truth is not None:
            true_support = nonzero_rows(truth)
            shared = np.intersect1d(support, true_support).size
            metrics["error"] = float(np.linalg.norm(coef - truth) / (np.linalg.norm(truth) or 1.0))
            metrics["support_recovery"] = 2 * shared / (support.size + true_support.size or 1)
        return metrics

    def summary(self, coef: Any, failure: str | None = None, **offers: Any) -> str:
        """Return, as JSON, what the pages need beyond the columns."""
        instance, problem = self.instance, self.problem
        family = (
            type(problem.atoms).__name__ if isinstance(problem, AtomicProblem) else problem.kind
        )
        if failure is None and not np.abs(coef).max() < 1e150:
            failure = "it diverged"
        applies = {name: method.why_not(problem) is None for name, method in METHODS.items()}
        applies |= {name: peer.why_not(instance) is None for name, peer in PEERS.items()}
        return json.dumps(
            {
                "version": SUMMARY_VERSION,
                "family": FAMILIES.get(family, family),
                "shape": [problem.design.n, problem.design.n_all],
                "minimum": instance.minimum,
                "applies": applies,
                "unusable_options": unusable_options(instance),
                "failure": failure,
                "picture": None
                if failure
                else picture(instance, coef, offers.get("decomposition")),
                "threads": thread_limit(),
                "versions": versions(),
            }
        )
