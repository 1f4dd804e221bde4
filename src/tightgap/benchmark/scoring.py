"""How the Objective scores an answer. It believes no solver."""

import json
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.benchmark import formulas
from tightgap.benchmark.accuracy import ACCURACIES
from tightgap.benchmark.features import departures, path_features, unusable_options
from tightgap.benchmark.names import FAMILIES
from tightgap.benchmark.pictures import picture
from tightgap.benchmark.provenance import versions
from tightgap.kernels.threads import thread_limit
from tightgap.linear.identity import is_identity
from tightgap.linear.matrix import nonzero_rows
from tightgap.points import Certificate
from tightgap.problems.atomic import AtomicProblem
from tightgap.registry import METHODS
from tightgap.simulate.instance import Instance
from tightgap.structure import Linear, Mesh, Trend

SUMMARY_VERSION = 1
_PATH_BOUNDS = 1e-10  # the tolerance of the bounds that a path is scored against
_ROUGH = 1e-2  # that of a bound which only shows the size of the minimum


class Scorer:
    """Scores answers on a problem of its own, which no solver sees.

    With a relative `accuracy` or an `absolute` one, rows get a `reference`: a lower bound that is
    much tighter.
    """

    def __init__(
        self, instance: Instance, accuracy: float | None = None, absolute: float | None = None
    ) -> None:
        if accuracy is not None and accuracy not in ACCURACIES:
            raise ValueError(f"accuracy must be None or one of {ACCURACIES}, got {accuracy!r}")
        if absolute is not None:
            validate.number("absolute", absolute, positive=True)
            if accuracy is not None:
                raise ValueError("accuracy and absolute both say where to stop: give one of them")
            if instance.strengths is not None:
                raise ValueError("absolute does not apply to a path, whose value is a ratio")
        self.instance, self.problem = instance, instance.problem()
        self.accuracy, self.absolute = accuracy, absolute

    def _reference(self) -> float | None:
        instance = self.instance
        if self.accuracy is not None:
            is_path = instance.strengths is not None
            return 1.0 if is_path else instance.proved_bound(self.accuracy / 100)
        if self.absolute is None:
            return None
        size = instance.minimum or instance.proved_bound(_ROUGH) or 1.0
        return instance.minimum or instance.proved_bound(min(self.absolute / size / 10, _ROUGH))

    def _certify(self, coef: Any, **offers: Any) -> Certificate:
        """A path's value is its worst ratio to a proved bound, so that 1 is a bound on that.

        Each strength's answer gets its best intercept.
        """
        instance = self.instance
        if instance.strengths is None:
            return self.problem.certify(coef, **offers)
        answers = np.moveaxis(validate.finite("coef", coef, instance.coef_shape), -1, 0)
        pairs = zip(instance.path_problems(), np.ascontiguousarray(answers), strict=True)
        values = np.array([problem.value_at(answer, None)[0] for problem, answer in pairs])
        return Certificate(float((values / instance.proved_bound(_PATH_BOUNDS)).max()), 1.0)

    def _judge(self, coef: Any, offers: dict[str, Any]) -> Certificate | str:
        """Return an answer's certificate, or what is wrong with it."""
        try:
            if np.shape(coef) == self.instance.coef_shape and not np.abs(coef).max() < 1e150:
                return "it diverged"
            return self._certify(coef, **offers)
        except (TypeError, ValueError) as error:
            return f"its answer is malformed: {error}"

    def metrics(self, coef: Any, failure: str | None = None, **offers: Any) -> dict[str, float]:
        """Return the result columns. A failure or a malformed answer scores as zero."""
        problem, truth = self.problem, self.instance.truth
        is_path = self.instance.strengths is not None
        certificate = failure or self._judge(coef, offers)
        failed = isinstance(certificate, str)
        if isinstance(certificate, str):
            coef, offers = np.zeros(self.instance.coef_shape), {}
            certificate = self._certify(coef)
        coef = self.instance.as_rows(coef)
        support = nonzero_rows(np.reshape(coef, (len(coef), -1)))
        metrics = {
            "value": certificate.value,
            "lower_bound": certificate.lower_bound,
            "gap": certificate.gap,
            "relative_gap": certificate.gap / (certificate.value or 1.0),
            "floor": 0.0 if is_path else problem.floor(certificate.value),
            "support_size": support.size,
            "failed": int(failed),
        }
        if (reference := self._reference()) is not None:
            metrics["reference"] = reference
        if isinstance(problem, AtomicProblem) and offers.get("decomposition") is not None:
            metrics["support_size"] = int(np.count_nonzero(offers["decomposition"][0]))
        if truth is not None:
            truth = self.instance.as_rows(truth)
            true_support = nonzero_rows(truth)
            shared = np.intersect1d(support, true_support).size
            metrics["error"] = float(np.linalg.norm(coef - truth) / (np.linalg.norm(truth) or 1.0))
            metrics["support_recovery"] = 2 * shared / (support.size + true_support.size or 1)
        return metrics

    def _family(self) -> str:
        key = self.problem.kind
        if self.instance.task == "path":
            key = max(path_features(self.instance))  # a loss comes before groups
            if np.ndim(self.instance.y) == 2:
                key = "multitask path"
        elif self.instance.task != "solve":
            key = "everyday"
        elif found := departures(self.instance) - {"offset", "complex"}:
            key = min(found)
        elif isinstance(self.problem, AtomicProblem):
            key = type(self.problem.atoms).__name__
        elif type(structure := self.instance.options.get("structure")) in (Linear, Mesh, Trend):
            key = type(structure).__name__
        elif key == "tv" and is_identity(self.instance.X):
            key = "denoising"
        return FAMILIES.get(key, key)

    def summary(self, coef: Any, failure: str | None = None, **offers: Any) -> str:
        """Return, as JSON, what the pages need beyond the columns."""
        instance, problem = self.instance, self.problem
        if failure is None and isinstance(judged := self._judge(coef, offers), str):
            failure = judged
        drawn = (
            None
            if failure or instance.task == "path"
            else picture(instance, coef, offers.get("decomposition"))
        )
        design = problem.design
        return json.dumps(
            {
                "version": SUMMARY_VERSION,
                "family": self._family(),
                "shape": list(instance.shape),
                "formula": formulas.formula(instance),
                "strengths": formulas.strengths(instance, problem),
                "fingerprint": [design.y_squared, design.curvature, *problem.score(problem.zero())],
                "minimum": instance.minimum,
                "applies": {
                    name: m.why_not(problem) is None and (instance.is_one_solve or name == "auto")
                    for name, m in METHODS.items()
                },
                "unusable_options": unusable_options(instance),
                "failure": failure,
                "picture": drawn,
                "threads": thread_limit(),
                "versions": versions(),
            }
        )
