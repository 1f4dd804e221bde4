from collections.abc import Iterator
from typing import Any

from tightgap import validate
from tightgap.benchmark.plugins import MethodSolver
from tightgap.methods.proximal.ista import proximal_gradient
from tightgap.simulate.instance import Instance


class Solver(MethodSolver):
    """Accelerated proximal gradient descent (Beck and Teboulle, 2009).

    With `free_lipschitz`, its step is computed off the clock, as some papers do. That is unfair.
    """

    name = "fista"
    parameters = {
        "restart": [False],
        "free_lipschitz": [False],
    }

    def options(self) -> dict[str, Any]:
        return {"restart": self.restart}

    def rehearse(self) -> None:
        if validate.flag("free_lipschitz", self.free_lipschitz):
            self.step = 1 / (self.instance.problem().loss.lipschitz or 1.0)
        super().rehearse()

    def iterate(self, instance: Instance) -> Iterator[Any]:
        if not self.free_lipschitz:
            return super().iterate(instance)
        problem: Any = instance.problem()
        self.problem, restart = problem, validate.flag("restart", self.restart)
        return proximal_gradient(problem, problem.zero(), True, restart, self.step)
