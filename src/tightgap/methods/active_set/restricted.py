"""A block-penalised problem on some of its blocks, solved by ISTA or FISTA."""

from collections.abc import Generator

import numpy as np

from tightgap.kernels import restricted
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.products import inner
from tightgap.kernels.programs import WORK_PER_CALL
from tightgap.linear.spectrum import dense_largest_eigenvalue, largest_eigenvalue
from tightgap.losses.squared import Parabola
from tightgap.methods.proximal.ista import proximal_gradient
from tightgap.problems.blocks import BlockProblem


class Restricted:
    """A least-squares problem with every block outside `blocks` held at zero, in compiled code."""

    def __init__(self, problem: BlockProblem, blocks: Array) -> None:
        design, self.problem = problem.design, problem
        self.penalty, self.columns = problem.penalty.restricted(blocks)
        k, n = self.columns.size, design.n
        self.linear = design.correlation[self.columns].reshape(k, -1)
        height = design.n_entries / design.n_all
        self.loss: restricted.Loss
        if k <= min(max(2 * height, 100), 4000):
            self.loss = restricted.GramLoss(design.column_gram(self.columns), self.linear)
            lipschitz = dense_largest_eigenvalue(self.loss.gram)
        else:
            if problem.penalty.n_tasks == 1 or design.sweep_work(self.columns).scattered:
                columns = design.columns(self.columns)
                self.loss = restricted.ColumnLoss(columns, design.padded(design.y, columns))
            else:
                self.loss = restricted.DenseLoss(design.take(self.columns), design.y.reshape(n, -1))
            unloaded = self.loss._replace(y=np.zeros_like(self.loss.y))
            if isinstance(unloaded, restricted.ColumnLoss):
                unloaded = unloaded._replace(y=unloaded.y[:1])
            else:
                unloaded = unloaded._replace(y=np.zeros((n, 1)))
            lipschitz = largest_eigenvalue(
                lambda v: -restricted.correlate(unloaded, v.reshape(k, 1)).ravel(), k
            )
        self.step = 1 / (lipschitz or 1.0)
        self.work = self.linear.size * min(k, 2 * height + 1)

    def relative_gap(self, w: Array) -> float:
        """Return this problem's duality gap over its value. It only steers the inner loop."""
        penalty, y_squared = self.penalty, self.problem.design.y_squared
        c = restricted.correlate(self.loss, w)
        along_y = y_squared - inner(w, self.linear)
        squared = max(along_y - inner(w, c), 0.0)
        value, norms = 0.5 * squared + penalty.value(w), penalty.dual_norms(c)
        strengths = penalty.weights, penalty.l1, penalty.l2
        bound = Parabola(along_y, squared).elastic_net(norms, norms, 0.0, *strengths)
        return 1 - bound / value if value else 0.0

    def run(
        self,
        start: Array,
        accelerate: bool,
        n_steps: int,
        gap: float | None = None,
        min_change: float = EPS,
    ) -> Generator[None, None, Array]:
        """Take up to `n_steps` from `start`, and return coefficients for all blocks.

        Stops sooner at a relative `gap`, or when a step's relative size is at most `min_change`.
        """
        w = start[self.columns].reshape(self.linear.shape)
        z, t, done = w.copy(), float(accelerate), 0
        penalty = self.penalty.compiled(), self.penalty.l1, self.penalty.l2
        while True:
            count = min(n_steps - done, 1 + int(WORK_PER_CALL / (self.work + 1000)))
            if gap is not None:
                count = min(count, 10 + done // 4)
            t, still = restricted.proximal_steps(
                self.loss, w, z, t, *penalty, self.step, count, min_change
            )
            done += count
            if still or done == n_steps or (gap is not None and self.relative_gap(w) <= gap):
                break
            yield None
        full = np.zeros_like(start)
        full[self.columns] = w.reshape(-1, *start.shape[1:])
        return full


class RestrictedByProducts:
    """As `Restricted`, for any loss and any X, a product at a time."""

    def __init__(self, problem: BlockProblem, blocks: Array) -> None:
        penalty, self.columns = problem.penalty.restricted(blocks)
        self.part = problem.with_parts(problem.loss.on_columns(self.columns), penalty)
        self.step = 1 / (self.part.loss.lipschitz or 1.0)

    def run(
        self,
        start: Array,
        accelerate: bool,
        n_steps: int,
        gap: float | None = None,
        min_change: float = EPS,
    ) -> Generator[None, None, Array]:
        """As `Restricted.run`."""
        part, w, due = self.part, start[self.columns], 10
        steps = proximal_gradient(part, part.point(w), accelerate, step=self.step)
        for done, point in zip(range(1, n_steps + 1), steps, strict=False):
            is_still = np.linalg.norm(point.w - w) <= min_change * np.linalg.norm(w)
            w = point.w
            if gap is not None and done >= due:
                certificate, due = part.score(point), done + 10 + done // 4
                is_still |= certificate.gap <= gap * certificate.value
            if is_still:
                break
            yield None
        full = np.zeros_like(start)
        full[self.columns] = w
        return full


def restrict(problem: BlockProblem, blocks: Array) -> Restricted | RestrictedByProducts:
    """Return the quicker of the two that applies."""
    is_compiled = problem.loss.is_squared and problem.design.is_stored
    return (Restricted if is_compiled else RestrictedByProducts)(problem, blocks)
