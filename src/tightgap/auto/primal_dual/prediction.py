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

        Along a path, θ is about proportional to the strength. So each answer's θ is first scaled to the new
        strength, and the scaled answers are then extrapolated.
        """
        last, earlier = self._strength, self._earlier
        continues_path = strength < last and bool(answer.z.any())
        self._strength, self._earlier = strength, (last, answer) if continues_path else None
        if not continues_path:
            return answer
        latest = answer.with_dual_times(strength / last)
        if earlier is None:
            return latest
        earlier_strength, earlier_answer = earlier
        if (move := (last - strength) / (earlier_strength - last)) > _LONGEST_MOVE:
            return latest
        before = earlier_answer.with_dual_times(strength / earlier_strength)
        return Iterate(*(a + move * (a - b) for a, b in zip(latest, before, strict=True)))
