"""Where a solve on a path starts: on the line through the answers at the last two strengths."""

from typing import NamedTuple

from tightgap.kernels.jit import Array

# There is no extrapolation if the strength falls by more than this multiple of its last fall.
_LONGEST_MOVE = 2.0


class Iterate(NamedTuple):
    """The variables z, θ and c = Xᵀθ of a design, and the multipliers. The coefficients are factors · z."""

    z: Array
    theta: Array
    c: Array
    alpha: Array

    def with_dual_times(self, share: float) -> "Iterate":
        """Return the iterate with θ and c scaled."""
        return self._replace(theta=share * self.theta, c=share * self.c)


class Predictor:
    """Remembers the strength of the last solve, and the answer that came before that solve."""

    def __init__(self, strength: float) -> None:
        self._strength = strength
        self._earlier: tuple[float, Iterate] | None = None

    def start(self, answer: Iterate, strength: float) -> Iterate:
        """Return the first iterate at a new strength, given the `answer` of the last solve.

        Along a path, θ is about proportional to the strength, so θ over the strength is what is extrapolated.
        """
        last, earlier = self._strength, self._earlier
        is_next = strength < last and bool(answer.z.any())
        self._strength, self._earlier = strength, (last, answer) if is_next else None
        if not is_next:
            return answer
        scaled = answer.with_dual_times(strength / last)
        if earlier is None or (share := (last - strength) / (earlier[0] - last)) > _LONGEST_MOVE:
            return scaled
        before = earlier[1].with_dual_times(strength / earlier[0])
        return Iterate(*(a + share * (a - b) for a, b in zip(scaled, before, strict=True)))
